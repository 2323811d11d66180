"""Starting a search for each pair's onset of locking, and reading what it found."""

from dataclasses import asdict
from pathlib import Path

from labsync.analysis.locking import STANDARD_OHMS
from labsync.base.errors import InputError
from labsync.base.settings import Document
from labsync.engine.handle import RunHandle
from labsync.experiment.feedback_delay import delay_samples
from labsync.experiment.launch import start_program
from labsync.experiment.survey.facts import require_fact
from labsync.experiment.survey.frequencies import check_survey
from labsync.experiment.survey.survey_values import Onset, OnsetSettings
from labsync.rig.profile import Profile


def start_onset(
    profile: Document[Profile],
    settings: OnsetSettings,
    *,
    out: Path,
    seed: int | None = None,
    speed: float | None = None,
    tethered: bool = True,
) -> RunHandle:
    """It surveys the cell first, since the pairs' beats say how long to watch them."""
    check_onset(settings, profile.value)
    return start_program(
        "onset",
        profile,
        out=out,
        rate_hz=min(settings.survey.rate_hz, profile.value.limits.max_rate),
        seed=seed,
        speed=speed,
        parameters=asdict(settings),
        tethered=tethered,
    )


def read_onset(run_file: Path) -> Onset:
    """From an onset search, or an experiment that measured its pairs."""
    return require_fact(run_file, "onset", Onset, "labsync onset")


def check_onset(settings: OnsetSettings, profile: Profile) -> None:
    check_survey(settings.survey, profile)
    if not 0.01 <= settings.coupling <= 10:
        raise InputError("The share of the critical coupling is out of range. Use 0.01 to 10.")
    if not STANDARD_OHMS[0] <= settings.start_ohm <= STANDARD_OHMS[-1]:
        raise InputError("The first resistor to try is out of range. Use 100 Ω to 9.1 MΩ.")
    for group in settings.pairs:
        if (
            len(set(group)) < max(len(group), 2)
            or not 1 <= min(group) <= max(group) <= profile.electrodes
        ):
            raise InputError(
                f"{'-'.join(map(str, group))} is no pair. Choose two of the electrodes 1 to "
                f"{profile.electrodes}."
            )
    if len(set(map(frozenset, settings.pairs))) < len(settings.pairs):
        raise InputError("A pair is given twice. Remove one.")
    if settings.feedback:
        rate_hz = min(settings.survey.rate_hz, profile.limits.max_rate)
        delay_samples(settings.feedback, profile, rate_hz)
