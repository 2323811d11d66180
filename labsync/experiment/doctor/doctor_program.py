"""What the doctor plays into a dummy cell: a quiet level, noise on every line, another level."""

from labsync.analysis.wiring import samples_needed
from labsync.base.errors import InputError
from labsync.base.units import RESISTANCE, format_quantity
from labsync.engine.session import Session
from labsync.protocol.steps import Step
from labsync.rig.profile import Profile

#: The share of max_current that the resistors may draw, leaving room for a wrong gain.
_CURRENT_SHARE = 0.5
_LEAST_SPAN_V = 0.02
_MOST_SPAN_V = 1.0
_SETTLE_S = 0.5
_LEVEL_SAMPLES = 300


def doctor_steps(profile: Profile, ohm: float, rate_hz: float) -> list[Step]:
    limits = profile.limits
    reach_v = _CURRENT_SHARE * limits.max_current * ohm
    bottom_v, top_v = max(limits.min_potential, -reach_v), min(limits.max_potential, reach_v)
    if top_v - bottom_v < _LEAST_SPAN_V:
        raise InputError(
            f"Resistors of {format_quantity(ohm, RESISTANCE)} would draw too much current within "
            f'the limits of "{profile.name}". Use larger ones.'
        )
    # As near to 0 V as the limits let it, where an offset shows undisturbed.
    near_v = min(max(0.0, bottom_v), top_v)
    far_v = max(bottom_v, top_v, key=lambda end_v: abs(end_v - near_v))
    far_v = min(max(far_v, near_v - _MOST_SPAN_V), near_v + _MOST_SPAN_V)
    level_s, noise_s = _LEVEL_SAMPLES / rate_hz, samples_needed(profile.electrodes) / rate_hz
    return [
        Step("near", "doctor", near_v, _SETTLE_S, level_s, title="Measuring offset and noise"),
        Step(
            "noise",
            "doctor",
            (near_v + far_v) / 2,
            _SETTLE_S,
            noise_s,
            background_v=abs(far_v - near_v) / 10,
            title="Measuring gain, lag and crosstalk",
        ),
        Step("far", "doctor", far_v, _SETTLE_S, level_s, title="Measuring the gain of V0"),
    ]


def play_doctor(session: Session) -> None:
    header = session.header
    session.play(doctor_steps(session.profile, header.parameters["ohm"], header.requested_rate_hz))
