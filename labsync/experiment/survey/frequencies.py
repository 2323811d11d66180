"""Starting a survey of a cell's natural frequencies, and reading what it found."""

from dataclasses import asdict
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.settings import Document
from labsync.engine.handle import RunHandle
from labsync.engine.limits import potential_problem
from labsync.experiment.launch import start_program
from labsync.experiment.survey.facts import require_fact
from labsync.experiment.survey.survey_values import Scan, Survey, SurveySettings
from labsync.protocol.schema import MAX_PAIRS
from labsync.rig.profile import Profile

MOST_SCAN_POINTS = 200


def start_survey(
    profile: Document[Profile],
    settings: SurveySettings,
    *,
    out: Path,
    seed: int | None = None,
    speed: float | None = None,
    tethered: bool = True,
) -> RunHandle:
    check_survey(settings, profile.value)
    return start_program(
        "survey",
        profile,
        out=out,
        rate_hz=min(settings.rate_hz, profile.value.limits.max_rate),
        seed=seed,
        speed=speed,
        parameters=asdict(settings),
        tethered=tethered,
    )


def read_survey(run_file: Path) -> Survey:
    """From a survey, an onset search, or an experiment that measured its pairs."""
    return require_fact(run_file, "survey", Survey, "labsync survey")


def read_scan(run_file: Path) -> Scan:
    return require_fact(run_file, "scan", Scan, "labsync survey --scan")


def scan_potentials(first_v: float, last_v: float, step_v: float) -> tuple[float, ...]:
    span_v = last_v - first_v
    if not (step_v > 0 and 0 < abs(span_v) < step_v * MOST_SCAN_POINTS):
        raise InputError(
            f"A scan takes two different potentials, and a positive step that makes at most "
            f"{MOST_SCAN_POINTS} points."
        )
    steps = range(int(abs(span_v) / step_v + 1e-9) + 1)
    return tuple(round(first_v + k * step_v * span_v / abs(span_v), 9) for k in steps)


def check_survey(settings: SurveySettings, profile: Profile) -> None:
    for potential_v in settings.scan_v or (settings.potential_v,):
        if problem := potential_problem(profile.limits, potential_v):
            raise InputError(problem)
    if not 30 <= settings.duration_s <= 7200:
        raise InputError("The survey's duration is out of range. Use 30 s to 2 h.")
    if not 0.0005 <= settings.frequency_gap <= 0.2:
        raise InputError("The frequency gap is out of range. Use 0.05 % to 20 %.")
    if settings.count is not None and not 1 <= settings.count <= MAX_PAIRS:
        raise InputError(f"The number of pairs is out of range. Use 1 to {MAX_PAIRS}.")
    if not settings.rate_hz >= 20:
        raise InputError("The survey's sample rate is too low. Use at least 20 Hz.")
