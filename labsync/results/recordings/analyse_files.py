"""The results of any files: runs, exports, outside recordings and manifests, pooled."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from labsync.analysis.spectrum import HIGHEST_HZ
from labsync.base.conditions import NONE
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.progress import Progress, no_progress, portion
from labsync.results.findings import About, Results
from labsync.results.measuring import analyse_trials, flag_texts
from labsync.results.recordings.manifest import is_manifest, manifest_parts
from labsync.results.recordings.recording_trials import (
    Part,
    StoredPair,
    WorkingCopy,
    export_part,
    recording_part,
)
from labsync.results.recordings.roles import Assignment
from labsync.results.run_trials import run_trials
from labsync.results.trial import Trial
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.formats import detect_format, open_recording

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
    protophase: bool = False,
    progress: Progress = no_progress,
) -> Results:
    """Analyse files of any kind as one experiment. `assignment` is for outside recordings."""
    if not paths:
        raise InputError("No file was given. Give a run, a recording or a manifest.")
    files = list({Path(path).resolve(): Path(path) for path in paths}.values())
    runs = [path for path in files if detect_format(path) == "run"]
    others = [path for path in files if path not in runs]
    if not others and assignment != _UNASSIGNED:
        raise InputError(
            f"{runs[0]}: a run knows its own rate, currents and noise. Leave those options out."
        )
    parts = [Part(*run_trials(runs))] if runs else []
    reading, copy = _READING_SHARE if others else 0.0, WorkingCopy()
    for done, path in enumerate(others):
        share = portion(progress, reading * done / len(others), reading * (done + 1) / len(others))
        parts += _parts_of(path, assignment, copy, share)
    trials = _without_needless_band_pass([trial for part in parts for trial in part.trials])
    about = _pooled([part.about for part in parts])
    if any(trial.condition is None for trial in trials):
        about = replace(about, notes=(*about.notes, _MANIFEST_HINT))
    if len(files) < len(paths):
        about = replace(about, notes=(*about.notes, "A file given twice counts once."))
    results = analyse_trials(
        trials, about, protophase=protophase, progress=portion(progress, reading, 1)
    )
    if others and all(row.r2 is None for row in results.trials):
        raise _without_phases(others[0], results)
    return results


def _parts_of(path: Path, given: Assignment, copy: WorkingCopy, progress: Progress) -> list[Part]:
    if is_manifest(path):
        return manifest_parts(path, given, copy, progress)
    with open_recording(path, portion(progress, 0, 0.8)) as recording:
        export = as_export(recording)
        if export and given.currents is None:
            part = export_part(export, copy, portion(progress, 0.8, 1))
            ignored = f"{path.name} is an export, and its own rate, time and noise were used."
            return [part if given == _UNASSIGNED else part.warned(ignored)]
        part = recording_part(export.recording if export else recording, given, copy)
    if export is None:
        return [part]
    part = replace(part, about=replace(part.about, simulated=export.facts.simulated))
    whole = f"{path.name}: with its currents named, the whole export is taken as one trial."
    return [part.warned(whole)]


def _without_needless_band_pass(trials: list[Trial]) -> list[Trial]:
    """A no-noise trial needs no noise column. It is filtered only if its rivals have to be."""

    def lacks_noise(trial: Trial) -> bool:
        return isinstance(trial.read, StoredPair) and not trial.read.has_noise

    if any(lacks_noise(trial) and trial.condition != NONE for trial in trials):
        return trials
    return [
        replace(trial, read=replace(trial.read, has_noise=True))
        if isinstance(trial.read, StoredPair)
        else trial
        for trial in trials
    ]


def _pooled(abouts: Sequence[About]) -> About:
    kinds = {about.simulated: about.facts[0][0] for about in abouts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated and {kinds[False]} is not known to be, and the two kinds "
            "are never pooled. Analyse them separately."
        )
    return About(
        listed(dict.fromkeys(about.title for about in abouts)),
        abouts[0].simulated,
        tuple(dict.fromkeys(fact for about in abouts for fact in about.facts)),
        tuple(dict.fromkeys(note for about in abouts for note in about.notes)),
        tuple(dict.fromkeys(warning for about in abouts for warning in about.warnings)),
    )


def _without_phases(path: Path, results: Results) -> InputError:
    row = results.trials[0]
    causes = " and ".join(flag_texts(row.trial, row.measures))
    return InputError(
        f"{path}: no phases can be taken, since {causes}. Either the recording is too short "
        f"({row.trial.samples / row.trial.rate_hz:.4g} s at {row.trial.rate_hz:g} Hz), or these "
        f"columns are not currents that oscillate at less than {HIGHEST_HZ:g} Hz."
    )
