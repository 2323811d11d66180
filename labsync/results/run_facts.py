"""What run files say of themselves, and what is amiss in pooling them."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime

from labsync.base.phrases import counted, listed
from labsync.base.units import format_duration
from labsync.protocol.schema import parse_protocol
from labsync.results.findings import About
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event

INTERIM = (
    "These results are interim: the run is unfinished. Looking after each pair and stopping at "
    "p < 0.05 gives false alarms in 19 % of runs."
)
_MERGED_DAYS = "Runs of different days name no cell, and were taken to be of the same electrodes."
_UNLIKE = "Runs that differ in their settings are pooled; see the warnings."


def run_name(run: RunReader, runs: Sequence[RunReader]) -> str:
    alike = sum(other.path.name == run.path.name for other in runs)
    return str(run.path) if alike > 1 else run.path.name


def about_runs(runs: Sequence[RunReader]) -> About:
    facts, notes, warnings = [], [], list(_unlike(runs))
    doubts = [_UNLIKE] if warnings else []
    if merged := _merged_across_days(runs):
        doubts.append(_MERGED_DAYS)
        warnings.append(
            f"Runs of {listed(merged)} use the same electrode numbers and name no cell, so their "
            "trials were averaged as repeats of the same pairs. If the electrodes were renewed in "
            'between, that is wrong: analyse the runs apart, and set cell = "…" in future.'
        )
    for run in runs:
        header, name, events = run.header, run_name(run, runs), run.events()
        prefix = f"{name}: " if len(runs) > 1 else ""
        recorded = format_duration(run.sample_count / run.rate_hz)
        started = header.started[:16].replace("T", " ") + ", blind" * header.blind
        facts.append((
            name,
            f"Started {started}, {run.status}. Rig: {header.rig_name}. {recorded} of "
            f"{counted(header.electrodes, 'electrode')} at {run.rate_hz:g} Hz. Seed {header.seed}.",
        ))  # fmt: skip
        warnings += [prefix + text for text in _troubles(run, events)]
        notes += [prefix + text for text in _journal(events, run.rate_hz)]
    notes += _shared_electrodes(runs)
    if any(run.header.kind == "experiment" and run.status != "finished" for run in runs):
        doubts.append(INTERIM)
    title = listed(dict.fromkeys(run.header.name for run in runs))
    if len(runs) > 1:
        title += f" ({len(runs)} runs pooled)"
    simulated = runs[0].header.simulated
    return About(title, simulated, tuple(facts), tuple(notes), tuple(warnings), tuple(doubts))


def _journal(events: Sequence[Event], rate_hz: float) -> Iterator[str]:
    for event in events:
        recorded = format_duration(event.sample / rate_hz)
        if event.kind == "note":
            yield f"Note at {recorded}: {event.text}"
        elif event.kind in ("look", "unblind"):
            when = datetime.fromtimestamp(event.time)
            yield f"At {recorded} ({when:%Y-%m-%d %H:%M}): {event.text}"


def _merged_across_days(runs: Sequence[RunReader]) -> list[str]:
    """The days of measured runs whose pairs are merged only because the rig is the same."""
    days: dict[Hashable, set[str]] = defaultdict(set)
    for run in runs:
        header = run.header
        if not header.simulated and header.cell in ("", header.rig_name):
            for electrodes in {frozenset(trial.pair.electrodes) for trial in run.trials()}:
                days[header.cell, electrodes].add(header.started[:10])
    return sorted({day for some in days.values() if len(some) > 1 for day in some})


def _shared_electrodes(runs: Sequence[RunReader]) -> Iterator[str]:
    pairs = {(run.header.cell, *sorted(pair.electrodes)) for run in runs for pair in run.pairs()}
    uses = Counter((cell, electrode) for cell, *electrodes in pairs for electrode in electrodes)
    if shared := sum(count > 1 for count in uses.values()):
        yield (
            f"Some electrodes ({shared}) serve in more than one pair. The tests take such pairs "
            "to be independent all the same."
        )


def _unlike(runs: Sequence[RunReader]) -> Iterator[str]:
    """Settings that make equal amplitudes in two runs different experiments."""
    potentials = {s.potential_v for run in runs for s in run.segments() if s.kind == "trial"}
    if len(potentials) > 1:
        volts = listed(f"{potential_v:g} V" for potential_v in sorted(potentials))
        yield f"Trials at different potentials are pooled: {volts}."
    rates = sorted({run.header.requested_rate_hz for run in runs})
    if len(rates) > 1:
        yield (
            f"Runs at different rates are pooled: {listed(f'{rate:g} Hz' for rate in rates)}. "
            "At the same amplitude, slower white noise acts more strongly."
        )
    texts = {run.header.protocol_text: str(run.path) for run in runs if run.header.protocol_text}
    if len(texts) > 1:
        noises = [parse_protocol(text, source).value.noise for text, source in texts.items()]
        if len({(one.distribution, one.correlation_time, one.burst_shape) for one in noises}) > 1:
            yield "Runs whose noise differs in distribution or correlation time are pooled."


def _troubles(run: RunReader, events: Sequence[Event]) -> Iterator[str]:
    ending = run.ending
    if run.header.kind != "experiment":
        yield f"This is a run of the kind “{run.header.kind}”, which has no trials to test."
    elif ending.status != "finished":
        state = {"running": "is still running", "failed": "failed"}.get(
            ending.status, f"was {ending.status}"
        )
        yield f"The run {state}, so only its complete trials are analysed. {ending.reason}".strip()
    if spoilt := [s for s in run.segments() if s.kind == "trial" and s.outcome == "invalid"]:
        reasons = " ".join(dict.fromkeys(segment.reason for segment in spoilt))
        yield f"Not analysed: {counted(len(spoilt), 'incomplete trial')}. {reasons}".strip()
    if gaps := [event for event in events if event.kind == "gap"]:
        lost = format_duration(sum(gap.lost_s for gap in gaps))
        yield f"The recording has {counted(len(gaps), 'gap')}, of about {lost} in all."
    if looks := sum(event.kind in ("look", "unblind") for event in events):
        yield f"The blind run was looked at {counted(looks, 'time')} before its end; see the notes."
