"""What run files say of themselves, and what is amiss in pooling them."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.base.units import format_duration
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.results.declaration import declaration_of
from labsync.results.feedback_record import feedback_record
from labsync.results.findings import About
from labsync.results.run_methods import run_methods
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event

_INTERIM = "The run is unfinished, so its tests are interim."
_PEEKING = "Looking after each pair and stopping at p < 0.05 gives false alarms in 19 % of runs."
_MERGED_DAYS = "Runs of different days name no cell, and were taken to be of the same electrodes."
_FEEDBACK = "The feedback did not couple exactly as was asked; see the warnings."
_UNLIKE = "Runs that differ in their settings are pooled; see the warnings."


def run_name(run: RunReader, runs: Sequence[RunReader]) -> str:
    alike = sum(other.path.name == run.path.name for other in runs)
    return str(run.path) if alike > 1 else run.path.name


def scans_potential(runs: Sequence[RunReader]) -> bool:
    return any(len(_potentials(run)) > 1 for run in runs)


def _potentials(run: RunReader) -> set[float]:
    return {segment.potential_v for segment in run.segments() if segment.kind == "trial"}


def _protocols(runs: Sequence[RunReader]) -> list[Protocol]:
    """Each once. One that no longer parses costs the results only their description."""
    protocols = []
    for text in dict.fromkeys(filter(None, (run.header.protocol_text for run in runs))):
        with suppress(InputError):
            protocols.append(parse_protocol(text).value)
    return protocols


def about_runs(runs: Sequence[RunReader]) -> About:
    protocols = _protocols(runs)
    facts, notes, warnings = [], [], list(_unlike(runs, protocols))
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
    declaration = declaration_of(runs)
    if any(run.header.kind == "experiment" and run.status != "finished" for run in runs):
        doubts.append(_INTERIM if declaration else f"{_INTERIM} {_PEEKING}")
    title = listed(dict.fromkeys(run.header.name for run in runs))
    if len(runs) > 1:
        title += f" ({len(runs)} runs pooled)"
    return About(
        title,
        runs[0].header.simulated,
        tuple(facts),
        tuple(notes),
        tuple(warnings),
        tuple(doubts),
        methods=tuple(run_methods(runs, protocols)),
        coupling_unit=listed({one.coupling_unit: None for one in protocols if one.couplings}),
        declaration=declaration,
    )


def with_feedback(about: About, runs: Sequence[RunReader]) -> About:
    """Finding what leaked reads samples, so this is apart from the rest."""
    for run in runs:
        if record := feedback_record(run):
            name = run_name(run, runs)
            prefix = f"{name}: " if len(runs) > 1 else ""
            about = replace(
                about,
                notes=(*about.notes, prefix + record.note),
                warnings=(*about.warnings, *(prefix + text for text in record.warnings)),
                doubts=tuple(dict.fromkeys([*about.doubts, *[_FEEDBACK] * bool(record.warnings)])),
                methods=tuple(dict.fromkeys([*about.methods, record.note])),
                feedback=(*about.feedback, (name, record)),
            )
    return about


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


def _unlike(runs: Sequence[RunReader], protocols: Sequence[Protocol]) -> Iterator[str]:
    """Settings that make equal amplitudes in two runs different experiments."""
    potentials = {potential_v for run in runs for potential_v in _potentials(run)}
    if len(potentials) > 1 and not scans_potential(runs):
        volts = listed(f"{potential_v:g} V" for potential_v in sorted(potentials))
        yield f"Trials at different potentials are pooled: {volts}."
    rates = sorted({run.header.requested_rate_hz for run in runs})
    if len(rates) > 1:
        yield (
            f"Runs at different rates are pooled: {listed(f'{rate:g} Hz' for rate in rates)}. "
            "At the same amplitude, slower white noise acts more strongly."
        )
    noises = [protocol.noise for protocol in protocols]
    if len({(one.distribution, one.correlation_time, one.burst_shape) for one in noises}) > 1:
        yield "Runs whose noise differs in distribution or correlation time are pooled."
    if len({protocol.feedback is None for protocol in protocols}) > 1:
        yield "Runs coupled by resistors and by feedback are pooled."
    if len({protocol.coupling_unit for protocol in protocols if protocol.couplings}) > 1:
        yield "Scans whose couplings are in different units are pooled."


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
