"""A copy of a profile with what the doctor measured in the place of what was assumed."""

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.base.settings import Document
from labsync.experiment.doctor.diagnosis import Diagnosis
from labsync.experiment.doctor.timing_verdicts import advised_feedback_delay_s
from labsync.experiment.editing import Draft
from labsync.rig.backends import parse_profile
from labsync.rig.daq.lines import Lines
from labsync.rig.profile import Profile

#: With any of these, a measured gain is not the channel's own.
_SPOILING = ("Wires", "V0", "Crosstalk", "Distortion", "Bandwidth")
_SCALE_KEYS = ("gain", "sign", "offset")
#: Of what the inputs can see, the most that max_current may be.
_VISIBLE_SHARE = 0.9
_HEADING = (
    "# The inputs' gains, signs and offsets were measured by `labsync doctor`.\n"
    "# They take the dummy resistors and the outputs to be exact.\n"
)


def calibrated_profile(profile: Document[Profile], diagnosis: Diagnosis) -> str:
    """Its text, with the comments kept. The doctor sees only products, and blames the inputs."""
    rig, channels = profile.value, diagnosis.channels
    if rig.inputs is None:
        raise InputError(f'"{rig.name}" has no [inputs] whose gains could be written.')
    if len(channels) != rig.electrodes:
        raise InputError("Nothing was measured. Run the doctor with a dummy cell first.")
    if failed := [one.name for one in diagnosis.checks if one.name in _SPOILING and not one.ok]:
        raise InputError(f"No gain can be trusted until this is mended: {', '.join(failed)}.")
    draft = Draft(profile.text)
    if rig.backend.lower() == "emulated" and rig.emulator.inputs is None:
        # An emulator is wired as [inputs] says, and must not follow the correction.
        typed = {key: draft.get(("inputs", key)) for key in _SCALE_KEYS}
        draft.set(("emulator", "inputs"), {k: v for k, v in typed.items() if v is not None})
    slopes, offsets_a, limit_a = _corrected(rig, diagnosis)
    if limit_a is not None:
        draft.set(("limits", "max_current"), f"{1e3 * limit_a:.3g} mA")
    draft.set(("inputs", "gain"), [f"{1e3 * abs(slope):.5g} mA/V" for slope in slopes])
    draft.set(("inputs", "sign"), [1 if slope > 0 else -1 for slope in slopes])
    draft.set(("inputs", "offset"), [f"{1e6 * offset_a:.4g} uA" for offset_a in offsets_a])
    if diagnosis.timing and (delay_s := advised_feedback_delay_s(diagnosis.timing)):
        draft.set(("daq", "feedback_delay"), f"{1e3 * delay_s:g} ms")
    text = _HEADING + draft.text.removeprefix(_HEADING)
    return parse_profile(text, "The profile with the measured gains").text


def calibration_cautions(profile: Document[Profile], diagnosis: Diagnosis) -> list[str]:
    """What a person must be told along with such a copy."""
    cautions = []
    if turned := [f"E{one.electrode}" for one in diagnosis.channels if one.gain < 0]:
        cautions.append(
            f"The input's sign was changed for {', '.join(turned)}. If it is the output that is "
            "inverted, a real cell would get the opposite potential. Check with a voltmeter first."
        )
    if (limit_a := _corrected(profile.value, diagnosis)[2]) is not None:
        cautions.append(
            f"max_current was lowered to {1e3 * limit_a:.3g} mA, since with these gains an input "
            "could not see the old limit. Widen the inputs' range to raise it again."
        )
    return cautions


def _corrected(rig: Profile, diagnosis: Diagnosis) -> tuple[Floats, Floats, float | None]:
    """Each input's amperes per volt and offset, and a lower max_current if one is needed."""
    assert rig.inputs is not None
    lines, gains = Lines(rig.inputs), np.array([one.gain for one in diagnosis.channels])
    slopes = lines.slope / gains
    offsets_a = (lines.offset - [one.offset_a for one in diagnosis.channels]) / gains
    seen_a = float((lines.range_v * abs(slopes) - abs(offsets_a)).min())
    blind = 0.999 * seen_a <= rig.limits.max_current  # With room for the rounding of the gains.
    return slopes, offsets_a, _VISIBLE_SHARE * seen_a if blind else None
