"""The delay with which a rig closes the feedback loop, and what that does to the physics."""

import math
from dataclasses import dataclass

from labsync.base.errors import InputError
from labsync.base.units import FREQUENCY, TIME, format_quantity
from labsync.protocol.feedback_setup import acts_as_resistor
from labsync.protocol.schema import Protocol
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile

_LONGEST_PREDICTION_S = 0.2
#: Weaker noise would measure the resistance less well than a part in a thousand.
_PROBE_V = (0.02, 0.05)


@dataclass(frozen=True)
class FeedbackSettings:
    #: None is the shortest that the rig holds.
    delay_s: float | None = None
    predict: bool = True
    limit_v: float = 0.1
    probe_v: float = _PROBE_V[1]


def feedback_settings(protocol: Protocol) -> FeedbackSettings | None:
    if (wanted := protocol.feedback) is None:
        return None
    probe_v = min(max(*protocol.noise.amplitudes, _PROBE_V[0]), _PROBE_V[1])
    return FeedbackSettings(wanted.delay, wanted.predict, wanted.limit, probe_v)


def delay_samples(settings: FeedbackSettings, profile: Profile, rate_hz: float) -> int:
    """Raises an InputError, with its cure, if the rig cannot hold the delay."""
    rig, held_s = rig_class(profile), profile.daq.feedback_delay
    if not rig.offers_feedback():
        raise InputError("This rig's back end offers no feedback. Use cross resistors.")
    if held_s is None and settings.delay_s is None and not rig.simulated:
        raise InputError(
            "The delay that this rig can hold is not known. Measure it with `labsync doctor`, "
            "and put it into the profile as daq.feedback_delay."
        )
    shortest = max(math.ceil((held_s or 0) * rate_hz - 1e-6), 1)
    samples = shortest if settings.delay_s is None else round(settings.delay_s * rate_hz)
    if samples < shortest:
        raise InputError(f"This rig holds no delay below {_time(shortest / rate_hz)}. Use that.")
    if settings.delay_s and not math.isclose(samples, settings.delay_s * rate_hz, rel_tol=1e-3):
        raise InputError(
            f"The delay is no whole number of samples at {format_quantity(rate_hz, FREQUENCY)}. "
            f"Use {_time(samples / rate_hz)}."
        )
    if settings.predict and samples / rate_hz > _LONGEST_PREDICTION_S:
        raise InputError(
            f"A delay of {_time(samples / rate_hz)} is too long to predict over, and would not "
            f"act as a resistor. Use at most {_time(_LONGEST_PREDICTION_S)}, or set "
            "predict = false to study the delay itself."
        )
    return samples


def describe_delay(settings: FeedbackSettings, samples: int, rate_hz: float) -> tuple[str, bool]:
    """A sentence, and whether it is a warning."""
    delay_s = samples / rate_hz
    start = (
        f"Feedback has a delay of {_time(delay_s)} ({samples} sample{'s' * (samples > 1)}), "
        f"{'which it predicts over' if settings.predict else 'without prediction'}. "
    )
    if acts_as_resistor(delay_s, settings.predict, 0.5):
        return start + "Near 0.5 Hz it then acts as a resistor does.", False
    if settings.predict:
        return start + "That departs from a resistor, the more so for sharper waveforms.", True
    return start + (
        f"At 0.5 Hz that turns the coupling by {delay_s * 180 % 360:.0f}°, so it is no resistor: "
        "50 ms hide most of the difference between the noises, and half a period repels."
    ), True


def _time(seconds: float) -> str:
    return format_quantity(seconds, TIME, 4)
