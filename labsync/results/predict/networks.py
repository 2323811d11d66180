"""Who is coupled to whom in each group, as values, sentences and a table."""

from collections.abc import Iterator, Sequence

from labsync.analysis.coupling_map import infer_coupling
from labsync.analysis.flags import percent
from labsync.base.phrases import TextTable, counted, listed
from labsync.results.predict.predicted import Link, Network, Verdict
from labsync.results.predict.stretches import Material

_MOST_NAMED_LINKS = 16


def infer_network(material: Material) -> Network | None:
    """None if its record is too short."""
    if (found := infer_coupling(material.stretches)) is None:
        return None
    row, names = material.row, material.row.trial.channels
    has_model = all(flag.kind != "unclear phase" for flag in row.measures.all_flags)

    def link(i: int, j: int) -> Link:
        verdict: Verdict = "undecided"
        if has_model and (found.coupled[i, j] or found.uncoupled[i, j]):
            verdict = "coupled" if found.coupled[i, j] else "not coupled"
        sizes = (float(matrix[i, j]) for matrix in (found.strength, found.low, found.high))
        return Link(names[j], names[i], verdict, *sizes)

    links = tuple(link(i, j) for j in range(len(names)) for i in range(len(names)) if i != j)
    return Network(row.pair, row.label, names, found.cycles, found.least, links)


def network_findings(networks: Sequence[Network]) -> Iterator[str]:
    """Pairs that act on each other, as they should, share one sentence."""
    plain = [
        one for one in networks if [link.verdict for link in one.links] == ["coupled", "coupled"]
    ]
    if len(plain) > 1:
        yield f"The two electrodes act on each other in {counted(len(plain), 'pair')}."
    for one in networks:
        if len(plain) <= 1 or one not in plain:
            yield f"{one.label}: {_wiring(one)}"


def _wiring(network: Network) -> str:
    place = network.channels.index
    coupled = [(link.source, link.target) for link in network.links if link.verdict == "coupled"]
    named = [
        f"{source} {'↔' if (target, source) in coupled else '→'} {target}"
        for source, target in coupled
        if (target, source) not in coupled or place(source) < place(target)
    ]
    text = f"coupled are {listed(named)}." if named else "no link was found."
    if len(named) > _MOST_NAMED_LINKS:
        text = f"{len(coupled)} of the {len(network.links)} possible links were found."
    if bounds := [link.high_per_s for link in network.links if link.verdict == "undecided"]:
        text += f" Undecided: {len(bounds)} of {len(network.links)} directed links"
        found = [link.strength_per_s for link in network.links if link.verdict == "coupled"]
        if max(bounds) < max(found, default=0):
            return f"{text}, each below {percent(max(bounds) / max(found))} of the strongest."
        text += ". A longer record helps, best with uncorrelated noise."
    return text


def links_table(networks: Sequence[Network]) -> TextTable:
    """Without the links that were ruled out."""
    return ("from", "to", "strength (1/s)", "95 % interval", "verdict"), [
        (
            link.source,
            link.target,
            f"{link.strength_per_s:.4f}",
            f"{link.low_per_s:.4f} to {link.high_per_s:.4f}",
            link.verdict,
        )
        for network in networks
        for link in network.links
        if link.verdict != "not coupled"
    ]
