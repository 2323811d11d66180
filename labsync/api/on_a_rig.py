"""The public functions that drive a rig, or ask what it could do."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from labsync.api.outcomes import Diagnosis, Outline, Results, Survey
from labsync.base.progress import Progress, no_progress, portion
from labsync.engine.handle import RunHandle
from labsync.experiment.check import check_protocol, outline_json
from labsync.experiment.doctor.examine import DUMMY_OHM, examine_rig
from labsync.experiment.feedback_delay import FeedbackSettings
from labsync.experiment.following import Ask, follow, require_finished
from labsync.experiment.launch import resume_run, start_experiment
from labsync.experiment.survey.frequencies import start_survey
from labsync.experiment.survey.onset import start_onset
from labsync.experiment.survey.onset_settings import settings_from
from labsync.experiment.survey.survey_text import findings_json
from labsync.protocol.schema import load_protocol
from labsync.protocol.seeds import chosen_seed
from labsync.results.run_trials import analyse_runs
from labsync.rig.backends import load_profile


def check(protocol: str | Path, rig: str | Path = "simulated", *, seed: int = 0) -> Outline:
    """A run's schedule, duration and disk need. What the rig cannot do raises InputError."""
    outline = check_protocol(load_protocol(protocol), load_profile(rig), chosen_seed(seed))
    return Outline.of(outline_json(outline))


def run(
    protocol: str | Path,
    rig: str | Path = "simulated",
    *,
    out: str | Path = "runs",
    seed: int | None = None,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Results:
    """Run a protocol on a rig, each a path or a bundled name, and analyse it.

    `speed` is times real time, for a simulated cell. `ask` is shown each wiring that the operator
    must make, and returns True once it is made. A run that does not finish raises RunError.
    """
    documents = load_protocol(protocol), load_profile(rig)
    started = start_experiment(*documents, out=Path(out), seed=seed, speed=speed)
    return _results_of(started, ask, progress)


def resume(
    run_file: str | Path,
    *,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Results:
    """Finish a run that was interrupted, was stopped or failed."""
    return _results_of(resume_run(Path(run_file), speed=speed), ask, progress)


def doctor(
    rig: str | Path,
    *,
    dummy_cell: bool = False,
    resistance_ohm: float = DUMMY_OHM,
    out: str | Path = "runs",
    progress: Progress = no_progress,
) -> Diagnosis:
    """Check a rig against its profile. A rig that is not ready gives `ok` False, not an error.

    Nothing is applied to a real rig unless `dummy_cell` says that resistors stand in for its cell.
    """
    diagnosis = examine_rig(
        load_profile(rig),
        out=Path(out),
        confirm=lambda question: dummy_cell,
        ohm=resistance_ohm,
        progress=progress,
    )
    return Diagnosis.of(diagnosis.as_json())


def survey(
    rig: str | Path = "simulated",
    *,
    protocol: str | Path | None = None,
    potential_v: float | None = None,
    duration_s: float | None = None,
    gap: float | None = None,
    count: int | None = None,
    scan_v: Sequence[float] = (),
    out: str | Path = "runs",
    seed: int | None = None,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Survey:
    """Each electrode's frequency, and proposed pairs. With `scan_v`, at the best of those V0."""
    settings = settings_from(protocol, potential_v, gap, count).survey
    settings = replace(
        settings,
        duration_s=settings.duration_s if duration_s is None else duration_s,
        scan_v=tuple(map(float, scan_v)),
    )
    started = start_survey(load_profile(rig), settings, out=Path(out), seed=seed, speed=speed)
    return _survey_of(started, ask, progress)


def onset(
    rig: str | Path = "simulated",
    *,
    protocol: str | Path | None = None,
    potential_v: float | None = None,
    pairs: Sequence[tuple[int, int]] = (),
    gap: float | None = None,
    count: int | None = None,
    coupling: float | None = None,
    start_ohm: float | None = None,
    feedback: bool = False,
    out: str | Path = "runs",
    seed: int | None = None,
    speed: float | None = None,
    ask: Ask | None = None,
    progress: Progress = no_progress,
) -> Survey:
    """Where each pair locks, and the resistor that gives `coupling` times the critical one.

    With `feedback` the pairs are coupled through their potentials, and nobody has to rewire.
    """
    settings = settings_from(protocol, potential_v, gap, count)
    if own := tuple((int(first), int(second)) for first, second in pairs):
        settings = replace(settings, pairs=own, weights=())
    settings = replace(
        settings,
        feedback=settings.feedback or (FeedbackSettings() if feedback else None),
        coupling=settings.coupling if coupling is None else coupling,
        start_ohm=settings.start_ohm if start_ohm is None else start_ohm,
    )
    started = start_onset(load_profile(rig), settings, out=Path(out), seed=seed, speed=speed)
    return _survey_of(started, ask, progress)


def _results_of(started: RunHandle, ask: Ask | None, progress: Progress) -> Results:
    require_finished(started, follow(started, portion(progress, 0, 0.9), ask))
    results = analyse_runs([started.run_file], progress=portion(progress, 0.9, 1))
    return Results(results, started.run_file)


def _survey_of(started: RunHandle, ask: Ask | None, progress: Progress) -> Survey:
    require_finished(started, follow(started, progress, ask))
    return Survey.of(findings_json(started.run_file))
