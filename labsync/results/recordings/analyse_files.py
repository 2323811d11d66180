"""The results of any files: runs, exports, outside recordings and manifests, pooled."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from labsync.analysis.phases import PHASE_METHODS, PhaseMethod
from labsync.analysis.spectrum import HIGHEST_HZ
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.progress import Progress, no_progress, portion
from labsync.results.findings import About, Results, TrialResult
from labsync.results.measuring import analyse_trials
from labsync.results.recordings.export_trials import export_part
from labsync.results.recordings.joined import open_joined
from labsync.results.recordings.manifest import is_manifest, manifest_parts
from labsync.results.recordings.recording_trials import Part, recording_part
from labsync.results.recordings.regrouped import regrouped_export, regrouped_runs
from labsync.results.recordings.roles import Assignment
from labsync.results.recordings.working_copy import WorkingCopy
from labsync.results.run_trials import run_trials
from labsync.results.trial import Trial
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.formats import is_run

_READING_SHARE = 0.7
_UNASSIGNED = Assignment()
_MANIFEST_HINT = (
    "To test recordings against each other, list them in a manifest with their pairs, amplitudes "
    "and conditions."
)


def analyse_files(
    paths: Sequence[str | Path],
    assignment: Assignment = _UNASSIGNED,
    *,
    join: bool = False,
    phase: PhaseMethod = "even",
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Analyse files of any kind as one experiment, or with `join` as one recording."""
    if phase not in PHASE_METHODS or (protophase and phase != "even"):
        raise InputError(f"Choose one phase: {', '.join(PHASE_METHODS)}. Protophase means even.")
    reading = 0.0 if all(is_run(Path(path)) for path in paths) else _READING_SHARE
    trials, about = file_trials(
        paths, assignment, join=join, progress=portion(progress, 0, reading)
    )
    results = analyse_trials(
        trials, about, phase=phase, protophase=protophase, progress=portion(progress, reading, 1)
    )
    if reading and not any(map(_has_phases, results.trials)):
        raise _without_phases(Path(paths[0]), results.trials[0])
    return results


def file_trials(
    paths: Sequence[str | Path],
    given: Assignment = _UNASSIGNED,
    *,
    join: bool = False,
    progress: Progress = no_progress,
) -> tuple[list[Trial], About]:
    """The trials of these files, unmeasured as yet, and what the files say of themselves."""
    if not paths:
        raise InputError("No file was given. Give a run, a recording or a manifest.")
    files = list({Path(path).resolve(): Path(path) for path in paths}.values())
    runs, copy = [path for path in files if is_run(path)], WorkingCopy()
    others = [path for path in files if path not in runs]
    if not others and replace(given, group=None) != _UNASSIGNED:
        raise InputError(
            f"{runs[0]}: a run knows its own rate, currents and noise. Leave those options out."
        )
    if join:
        parts = [_joined_part(list(map(Path, paths)), given, copy, progress)]
    else:
        parts = [regrouped_runs(Part(*run_trials(runs)), given.groups)] if runs else []
        for done, path in enumerate(others):
            share = portion(progress, done / len(others), (done + 1) / len(others))
            parts += _parts_of(path, given, copy, share)
    trials = [trial for part in parts for trial in part.trials]
    about = _pooled([part.about for part in parts])
    if others and any(trial.condition is None and len(trial.channels) > 1 for trial in trials):
        about = replace(about, notes=(*about.notes, _MANIFEST_HINT))
    if len(files) < len(paths):
        about = replace(about, notes=(*about.notes, "A file given twice counts once."))
    return trials, about


def _joined_part(
    paths: list[Path], given: Assignment, copy: WorkingCopy, progress: Progress
) -> Part:
    if len(paths) < 2 or any(is_run(path) or is_manifest(path) for path in paths):
        raise InputError(
            f"{paths[0]}: --join takes two or more recordings, each with its own channel. Give "
            "them all, or leave it out."
        )
    with open_joined(paths, portion(progress, 0, 0.8)) as recording:
        return recording_part(recording, given, copy)


def _parts_of(path: Path, given: Assignment, copy: WorkingCopy, progress: Progress) -> list[Part]:
    if is_manifest(path):
        return manifest_parts(path, given, copy, progress)
    with open_joined([path], portion(progress, 0, 0.8)) as recording:
        export = as_export(recording)
        if export and given.currents is None:
            part = export_part(export, copy, portion(progress, 0.8, 1))
            part = regrouped_export(part, export, given.groups, copy)
            ignored = f"{path.name} is an export, and its own rate, time and noise were used."
            return [part if replace(given, group=None) == _UNASSIGNED else part.warned(ignored)]
        part = recording_part(export.recording if export else recording, given, copy)
    if export is None:
        return [part]
    part = replace(part, about=replace(part.about, simulated=export.facts.simulated))
    whole = f"{path.name}: with its currents named, the whole export is taken as one trial."
    return [part.warned(whole)]


def _pooled(abouts: Sequence[About]) -> About:
    kinds = {about.simulated: about.facts[0][0] for about in abouts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated and {kinds[False]} is not known to be, and the two kinds "
            "are never pooled. Analyse them separately."
        )
    joined: dict[str, Any] = {
        key: tuple(dict.fromkeys(one for about in abouts for one in getattr(about, key)))
        for key in ("facts", "notes", "warnings", "doubts", "methods")
    }
    return replace(abouts[0], title=listed(dict.fromkeys(one.title for one in abouts)), **joined)


def _has_phases(row: TrialResult) -> bool:
    is_alone = len(row.trial.channels) == 1
    return (row.measures.frequencies_hz[0] if is_alone else row.r2) is not None


def _without_phases(path: Path, row: TrialResult) -> InputError:
    causes = " and ".join(row.flags)
    return InputError(
        f"{path}: no phases can be taken, since {causes}. Either the recording is too short "
        f"({row.trial.samples / row.trial.rate_hz:.4g} s at {row.trial.rate_hz:g} Hz), or these "
        f"columns are not currents that oscillate at less than {HIGHEST_HZ:g} Hz."
    )
