"""From the channels' figures to what a person should do about them."""

from collections.abc import Callable, Sequence

from labsync.analysis.wiring import ChannelResponse
from labsync.base.units import CURRENT, format_quantity
from labsync.rig.checks import Check, Status
from labsync.rig.profile import Profile

#: Each is (warning, failure). Offset and noise floor are shares of max_current.
_GAIN = (0.02, 0.05)
_OFFSET = (0.005, 0.02)
_NOISE_FLOOR = (0.001, 0.004)
_CROSSTALK = (0.01, 0.05)
_DISTORTION = (0.02, 0.1)
_LAG_SAMPLES = (2, 4)
_MOST_NAMED = 6


def judge(channels: Sequence[ChannelResponse], profile: Profile) -> list[Check]:
    checks = [_wires(channels, profile)]
    # A channel whose wires are wrong has been named once, and that is enough.
    sound = [channel for channel in channels if channel.follows == channel.electrode]
    return checks + _figures(sound, profile.limits.max_current) if sound else checks


def _figures(channels: Sequence[ChannelResponse], full_a: float) -> list[Check]:
    def grade(
        name: str,
        size: Callable[[ChannelResponse], float],
        bounds: tuple[float, float],
        show: Callable[[ChannelResponse], str],
        cure: str,
    ) -> Check:
        ranked = sorted(channels, key=size, reverse=True)
        named = [f"E{one.electrode} {show(one)}" for one in ranked if size(one) > bounds[0]]
        if not size(ranked[0]):
            return Check(name, "ok", "Nothing amiss that can be measured.")
        if not named:
            return Check(name, "ok", f"At worst, E{ranked[0].electrode} {show(ranked[0])}.")
        status: Status = "failed" if size(ranked[0]) > bounds[1] else "warning"
        return Check(name, status, f"{_some(named, '; ')}. {cure}")

    return [
        _sign(channels),
        grade(
            "Gain",
            lambda one: abs(abs(one.gain) - 1),
            _GAIN,
            lambda one: f"reads {abs(one.gain):.3f} of the expected current",
            "Check the resistors, then the gains in the profile and on the potentiostat.",
        ),
        grade(
            "V0",
            lambda one: abs(one.v0_gain / one.gain - 1) * (one.crosstalk <= _CROSSTALK[0]),
            _GAIN,
            lambda one: f"gets {one.v0_gain / one.gain:.3f} as much of V0 as of the noise",
            "Check the source's wire, and whether the potentiostat filters the noise.",
        ),
        grade(
            "Offset",
            lambda one: abs(one.offset_a) / full_a,
            _OFFSET,
            lambda one: f"reads {_amperes(one.offset_a)} at 0 V",
            "Trim it, or subtract it from the inputs' offset in the profile.",
        ),
        grade(
            "Lag",
            lambda one: one.lag_samples or 0,
            _LAG_SAMPLES,
            lambda one: f"lags by {one.lag_samples} sample{'' if one.lag_samples == 1 else 's'}",
            "Raise the bandwidth of the potentiostat's filters.",
        ),
        grade(
            "Noise floor",
            lambda one: one.noise_floor_a / full_a,
            _NOISE_FLOOR,
            lambda one: f"has {_amperes(one.noise_floor_a)} rms",
            "Check the shield, the ground and the inputs' terminal.",
        ),
        grade(
            "Crosstalk",
            lambda one: one.crosstalk,
            _CROSSTALK,
            lambda one: f"picks up {one.crosstalk:.2%} of E{one.crosstalk_from}",
            "Remove any cross resistor, and look for touching wires or a shared return.",
        ),
        grade(
            "Distortion",
            lambda one: one.distortion,
            _DISTORTION,
            lambda one: f"departs from a resistor by {one.distortion:.1%}",
            "Check that only the dummy cell is connected, and that nothing saturates.",
        ),
    ]


def _wires(channels: Sequence[ChannelResponse], profile: Profile) -> Check:
    def lines(electrode: int) -> str:
        sections = [section for section in (profile.outputs, profile.inputs) if section]
        names = ", ".join(section.channels[electrode - 1] for section in sections)
        return f"E{electrode} ({names})" if names else f"E{electrode}"

    if all(channel.follows is None for channel in channels):
        cure = "Check the potentiostat's power, the cell switch, the dummy cell and the cables."
        return Check("Wires", "failed", f"No input follows any output. {cure}")
    found = []
    for channel in channels:
        own, other = channel.electrode, channel.follows
        if other is None:
            found.append(f"{lines(own)} is dead: its output, resistor or input is not connected")
        elif channels[other - 1].follows != own:
            found.append(f"The input of {lines(own)} follows the output of {lines(other)}")
        elif own < other:
            found.append(f"{lines(own)} and {lines(other)} have their inputs or outputs swapped")
    if found:
        return Check("Wires", "failed", f"{_some(found, '. ')}. Mend the wires, or the profile.")
    return Check("Wires", "ok", f"Each of the {len(channels)} inputs follows its own output.")


def _sign(channels: Sequence[ChannelResponse]) -> Check:
    if not (reversed_ := [f"E{one.electrode}" for one in channels if one.gain < 0]):
        return Check("Sign", "ok", "Every current rises with its potential.")
    return Check(
        "Sign",
        "failed",
        f"Reversed: {_some(reversed_, ', ')}. Find out with a voltmeter whether the potential or "
        "the current is inverted, and change the sign of the outputs or of the inputs.",
    )


def _amperes(value_a: float) -> str:
    return format_quantity(value_a, CURRENT, 3)


def _some(items: Sequence[str], between: str) -> str:
    more = len(items) - _MOST_NAMED
    return between.join(items[:_MOST_NAMED]) + (f", and {more} more" if more > 0 else "")
