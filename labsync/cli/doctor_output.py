"""The doctor's question and findings in the terminal."""

import sys
from pathlib import Path

from labsync.analysis.wiring import ChannelResponse
from labsync.base.errors import InputError, RunError
from labsync.base.files import whole_file
from labsync.base.settings import Document
from labsync.cli.output import print_json, print_table, say, warn
from labsync.experiment.doctor.calibration import calibrated_profile, calibration_cautions
from labsync.experiment.doctor.diagnosis import Diagnosis
from labsync.rig.profile import Profile

_MARKS = {
    "ok": ("ok", None),
    "warning": ("warning", "yellow"),
    "failed": ("FAILED", "bold red"),
    "skipped": ("skipped", "dim"),
}
_HEADER = (
    "Input",
    "Follows",
    "Gain",
    "Offset µA",
    "Lag",
    "Noise µA",
    "Mains µA",
    "Band Hz",
    "Crosstalk",
)


def ask_for_dummy_cell(question: str) -> bool:
    """Only a person at a terminal can answer: piped text confirms nothing."""
    if not sys.stdin.isatty():
        warn("To measure the wiring too, connect a dummy cell and add --dummy-cell.")
        return False
    warn(f'{question}\nType "yes" to measure it. Anything else skips that.', "bold")
    return sys.stdin.readline().strip().lower() == "yes"


class Steps:
    """Names each step of the examination once."""

    _doing = ""

    def __call__(self, share: float, doing: str) -> None:
        if doing != self._doing:
            warn(f"{doing}...", "")
        self._doing = doing


def save_profile(profile: Document[Profile], diagnosis: Diagnosis, path: Path) -> None:
    try:
        text = calibrated_profile(profile, diagnosis)
    except InputError as error:
        raise RunError(f"{path} was not written. {error}") from None
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    warn(f"Wrote {path}. Run the doctor on it to confirm it.", "")
    for caution in calibration_cautions(profile, diagnosis):
        warn(caution)


def print_diagnosis(diagnosis: Diagnosis, as_json: bool) -> None:
    if as_json:
        print_json(diagnosis.as_json())
        return
    if diagnosis.channels:
        print_table(_HEADER, map(_row, diagnosis.channels))
    for check in diagnosis.checks:
        mark, style = _MARKS[check.status]
        say(f"{mark:8}{check.name}: {check.detail}", style)
    if diagnosis.emulated:
        say("\nThis rig is emulated. The result says nothing about any hardware.")
    if diagnosis.run_file:
        say(f"\nRecorded in {diagnosis.run_file}")


def _row(one: ChannelResponse) -> list[str]:
    return [
        f"E{one.electrode}",
        f"E{one.follows}" if one.follows else "nothing",
        f"{one.gain:+.3f}",
        f"{one.offset_a * 1e6:+.2f}",
        "" if one.lag_samples is None else str(one.lag_samples),
        f"{one.noise_floor_a * 1e6:.2f}",
        f"{one.mains_a * 1e6:.2f}",
        f"{one.bandwidth_hz:.0f}" if one.bandwidth_hz else "high" if one.follows else "",
        f"{one.crosstalk:.2%} of E{one.crosstalk_from}" if one.crosstalk_from else "none",
    ]
