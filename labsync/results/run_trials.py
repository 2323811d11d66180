"""The results of one run, or of several pooled."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from labsync.analysis.phases import PhaseMethod
from labsync.base.arrays import Signal
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.results.conclusion import conclude
from labsync.results.findings import About, Results
from labsync.results.measuring import analyse_trials
from labsync.results.run_facts import about_runs, run_name, scans_potential, with_feedback
from labsync.results.trial import Trial
from labsync.storage.feedback_share import read_without_feedback
from labsync.storage.run_journal import record_look
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter


def analyse_runs(
    paths: Sequence[str | Path],
    *,
    phase: PhaseMethod = "even",
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Analyse the complete, valid trials of these run files as one experiment."""
    trials, about = run_trials(paths)
    return analyse_trials(trials, about, phase=phase, protophase=protophase, progress=progress)


def run_trials(paths: Sequence[str | Path], *, shown: bool = True) -> tuple[list[Trial], About]:
    """The trials that count, unread as yet, and what the runs say of themselves.

    A blind run records the look, unless nothing of it will be `shown` to a person.
    """
    if not paths:
        raise InputError("No run was given. Give the path of a run file.")
    for path in paths if shown else ():
        record_look(path, "its results were computed")
    with ExitStack() as stack:
        given = [stack.enter_context(RunReader(path)) for path in paths]
        # Of two copies of a run, one may have been taken before it ended.
        by_id = {run.header.run_id: run for run in sorted(given, key=lambda run: run.sample_count)}
        runs = [by_id[run_id] for run_id in dict.fromkeys(run.header.run_id for run in given)]
        _refuse_mixture(runs)
        about = with_feedback(about_runs(runs), runs) if shown else about_runs(runs)
        if len(runs) < len(given):
            about = replace(about, notes=(*about.notes, "A run given twice counts once."))
        scan = scans_potential(runs)
        trials = [trial for run in runs for trial in _trials_of(run, run_name(run, runs), scan)]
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
    rows = [
        replace(row, trial=replace(row.trial, excluded=reason)) if row.pair == pair else row
        for row in results.trials
    ]
    return replace(conclude(rows, results.about, results.phase), protophase=results.protophase)


@dataclass(frozen=True)
class _Stretch:
    """Reads one segment's measured part. It holds no open file, so any thread may call it."""

    path: Path
    start: int

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal]:
        with RunReader(self.path) as run:
            return trial_samples(run, self.start + start, self.start + stop)


def trial_samples(run: RunReader, start: int, stop: int) -> tuple[Signal, Signal]:
    """The currents and the noise, as the analysis takes them."""
    samples = read_without_feedback(run, start, stop)
    return samples.currents_a, samples.noise_v


def _trials_of(run: RunReader, name: str, scan: bool) -> Iterator[Trial]:
    exclusions, rate_hz, path = run.exclusions(), run.rate_hz, run.path.resolve()
    for record in run.trials():
        segment, pair = record.segment, record.pair
        if segment.kind != "trial" or segment.outcome != "valid":
            continue
        yield Trial(
            source=name,
            identity=(run.header.cell, frozenset(pair.electrodes)),
            label=pair.label,
            channels=tuple(f"E{number}" for number in pair.electrodes),
            condition=record.condition,
            amplitude_v=record.amplitude_v,
            rate_hz=rate_hz,
            samples=segment.stop - segment.measure_from,
            read=_Stretch(path, segment.measure_from),
            columns=tuple(pair.columns),
            start_s=float(run.times(segment.measure_from, segment.measure_from + 1)[0]),
            number=pair.number,
            electrodes=pair.electrodes,
            cross_ohm=pair.cross_ohm,
            clipped_noise_samples=record.clipped,
            excluded=exclusions.get(pair.number),
            path=path,
            coupling=pair.coupling,
            potential_v=segment.potential_v if scan else None,
            cell=run.header.cell,
        )


def _refuse_mixture(runs: Sequence[RunReader]) -> None:
    kinds = {run.header.simulated: run.path for run in runs}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated and {kinds[False]} is measured, and the two kinds are "
            "never pooled. Analyse them separately."
        )
