"""The results of one run, or of several pooled."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from labsync.base.arrays import Signal
from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.base.progress import Progress, no_progress
from labsync.base.units import format_duration
from labsync.protocol.schema import parse_protocol
from labsync.results.findings import About, Results
from labsync.results.measuring import analyse_trials, summarise
from labsync.results.trial import Trial
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter


def analyse_runs(
    paths: Sequence[str | Path], *, protophase: bool = False, progress: Progress = no_progress
) -> Results:
    """Analyse the complete, valid trials of these run files as one experiment."""
    trials, about = run_trials(paths)
    return analyse_trials(trials, about, protophase=protophase, progress=progress)


def run_trials(paths: Sequence[str | Path]) -> tuple[list[Trial], About]:
    """The trials that count, unread as yet, and what the runs say of themselves."""
    if not paths:
        raise InputError("No run was given. Give the path of a run file.")
    with ExitStack() as stack:
        given = [stack.enter_context(RunReader(path)) for path in paths]
        # Of two copies of a run, one may have been taken before it ended.
        by_id = {run.header.run_id: run for run in sorted(given, key=lambda run: run.sample_count)}
        runs = [by_id[run_id] for run_id in dict.fromkeys(run.header.run_id for run in given)]
        _refuse_mixture(runs)
        about = _about(runs)
        if len(runs) < len(given):
            about = replace(about, notes=(*about.notes, "A run given twice counts once."))
        trials = [trial for run in runs for trial in _trials_of(run, _name(run, runs))]
        return trials, about


def leave_out(results: Results, pair: int, reason: str | None) -> Results:
    """Record in its runs why a pair is left out, or with None take it back. Tests again."""
    if reason is not None and not reason.strip():
        raise InputError("Give a reason for leaving the pair out. It is recorded in the run.")
    places = {(row.trial.path, row.trial.number) for row in results.trials if row.pair == pair}
    if not places:
        raise InputError(f"These results have no pair {pair}.")
    for path, number in places:
        if path is None or number is None:
            raise InputError("Only a run file can record that a pair is left out.")
        with RunWriter(path) as writer:
            writer.set_exclusion(number, reason)
    trials = [
        replace(row.trial, excluded=reason) if row.pair == pair else row.trial
        for row in results.trials
    ]
    measures = [row.measures for row in results.trials]
    return summarise(trials, measures, results.about, results.protophase)


@dataclass(frozen=True)
class _Stretch:
    """Reads one segment's measured part. It holds no open file, so any thread may call it."""

    path: Path
    start: int

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal]:
        with RunReader(self.path) as run:
            samples = run.read(self.start + start, self.start + stop)
        return samples.currents_a, samples.noise_v


def _trials_of(run: RunReader, name: str) -> Iterator[Trial]:
    exclusions, rate_hz, path = run.exclusions(), run.rate_hz, run.path.resolve()
    for record in run.trials():
        segment, pair = record.segment, record.pair
        if segment.kind != "trial" or segment.outcome != "valid":
            continue
        first, second = pair.electrodes
        yield Trial(
            source=name,
            identity=(run.header.cell, frozenset(pair.electrodes)),
            label=pair.label,
            channels=(f"E{first}", f"E{second}"),
            condition=record.condition,
            amplitude_v=record.amplitude_v,
            rate_hz=rate_hz,
            samples=segment.stop - segment.measure_from,
            read=_Stretch(path, segment.measure_from),
            columns=(first - 1, second - 1),
            start_s=float(run.times(segment.measure_from, segment.measure_from + 1)[0]),
            number=pair.number,
            electrodes=pair.electrodes,
            cross_ohm=pair.cross_ohm,
            clipped_noise_samples=record.clipped,
            excluded=exclusions.get(pair.number),
            path=path,
        )


def _refuse_mixture(runs: Sequence[RunReader]) -> None:
    kinds = {run.header.simulated: run.path for run in runs}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated and {kinds[False]} is measured, and the two kinds are "
            "never pooled. Analyse them separately."
        )


def _name(run: RunReader, runs: Sequence[RunReader]) -> str:
    alike = sum(other.path.name == run.path.name for other in runs)
    return str(run.path) if alike > 1 else run.path.name


def _about(runs: Sequence[RunReader]) -> About:
    facts, notes, warnings = [], [], list(_unlike(runs))
    for run in runs:
        header, name = run.header, _name(run, runs)
        prefix = f"{name}: " if len(runs) > 1 else ""
        recorded = format_duration(run.sample_count / run.rate_hz)
        started = header.started[:16].replace("T", " ")
        facts.append((
            name,
            f"Started {started}, {run.status}. Rig: {header.rig_name}. {recorded} of "
            f"{counted(header.electrodes, 'electrode')} at {run.rate_hz:g} Hz. Seed {header.seed}.",
        ))  # fmt: skip
        warnings += [prefix + text for text in _troubles(run)]
        notes += [
            f"{prefix}Note at {format_duration(event.sample / run.rate_hz)}: {event.text}"
            for event in run.events()
            if event.kind == "note"
        ]
    notes += _shared_electrodes(runs)
    title = listed(dict.fromkeys(run.header.name for run in runs))
    if len(runs) > 1:
        title += f" ({len(runs)} runs pooled)"
    return About(title, runs[0].header.simulated, tuple(facts), tuple(notes), tuple(warnings))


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


def _troubles(run: RunReader) -> Iterator[str]:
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
    if gaps := [event for event in run.events() if event.kind == "gap"]:
        lost = format_duration(sum(gap.lost_s for gap in gaps))
        yield f"The recording has {counted(len(gaps), 'gap')}, of about {lost} in all."
