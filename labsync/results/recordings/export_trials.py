"""The trials of a run, from its export."""

from dataclasses import replace

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.protocol.steps import Pair
from labsync.results.findings import About
from labsync.results.recordings.recording_trials import Part
from labsync.results.recordings.roles import time_column
from labsync.results.recordings.sample_clock import Clock, Span
from labsync.results.recordings.working_copy import WorkingCopy
from labsync.storage.importers.exported import Export

_FULL_ACCURACY_HZ = 10.0


def export_part(export: Export, copy: WorkingCopy, progress: Progress = no_progress) -> Part:
    """The trials that the exported run had, as far as all electrodes of a group are there."""
    recording, facts, name = export.recording, export.facts, export.recording.path.name
    time, trials = time_column(recording), []
    spans: dict[tuple[int, int], Span] = {}
    for done, entry in enumerate(facts.trials):
        progress(done / len(facts.trials), f"Reading {name}")
        pair = Pair(entry.pair, entry.group, entry.cross_ohm)
        currents, noise = (export.columns(pair.electrodes, kind) for kind in ("current", "applied"))
        if not currents:
            continue
        clock = Clock(recording, time, (*currents, *noise))
        rows = (entry.first_row - 1, entry.last_row)
        if time is None or not rows[0] < rows[1] <= clock.samples:
            raise InputError(f"{recording.path}: a trial lies outside it. Export the run again.")
        span = spans[rows] = spans.get(rows) or clock.between(*rows)
        trial = replace(
            copy.trial(recording, currents, noise, span),
            identity=(facts.cell or recording.path.resolve(), frozenset(pair.electrodes)),
            label=pair.label,
            channels=tuple(f"E{number}" for number in pair.electrodes),
            condition=entry.condition,
            amplitude_v=entry.amplitude_v,
            start_s=time.value(span.start),
            number=pair.number,
            electrodes=pair.electrodes,
            cross_ohm=pair.cross_ohm,
            clipped_noise_samples=entry.clipped,
            excluded=entry.excluded or None,
            coupling=entry.coupling,
            potential_v=entry.potential_v,
            cell=facts.cell or None,
            decimated=facts.decimated_by > 1,
        )
        trials.append(trial)
    if not trials:
        raise InputError(
            f"{recording.path}: this export holds no complete trial of a whole group. "
            "Export all its electrodes, or name two columns with --currents."
        )
    return Part(trials, export_about(export))


def export_about(export: Export) -> About:
    facts, name, warnings = export.facts, export.recording.path.name, []
    if facts.decimated_by > 1 and (facts.rate_hz or 0) < _FULL_ACCURACY_HZ:
        warnings.append(
            f"{name} was decimated by {facts.decimated_by}. With fewer than about 20 samples a "
            "cycle, R² may differ from the run's by more than 0.005."
        )
    seed = "" if facts.seed is None else f" Seed {facts.seed}."
    fact = f"An export of a run ({facts.status}).{seed}"
    return About(facts.name or name, facts.simulated, ((name, fact),), (), tuple(warnings))
