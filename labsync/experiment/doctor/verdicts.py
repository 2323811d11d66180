"""From the channels' figures to what a person should do about them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from labsync.analysis.wiring import ChannelResponse
from labsync.base.units import CURRENT, FREQUENCY, format_quantity
from labsync.experiment.doctor.diagnosis import ElectrodeVerdict
from labsync.rig.checks import Check, Status
from labsync.rig.profile import Profile

_MOST_NAMED = 6
_LITTLE_CROSSTALK = 0.01


@dataclass(frozen=True)
class _Gauge:
    name: str
    size: Callable[[ChannelResponse], float]
    #: Above the first it warns, and above the second it fails.
    bounds: tuple[float, float]
    show: Callable[[ChannelResponse], str]
    cure: str
    unseen: str = "Nothing amiss that can be measured."

    def status(self, channel: ChannelResponse) -> Status:
        size = self.size(channel)
        return "failed" if size > self.bounds[1] else "warning" if size > self.bounds[0] else "ok"

    def check(self, channels: Sequence[ChannelResponse]) -> Check:
        worst, *_ = ranked = sorted(channels, key=self.size, reverse=True)
        named = [f"E{one.electrode} {self.show(one)}" for one in ranked if self.status(one) != "ok"]
        if not self.size(worst):
            return Check(self.name, "ok", self.unseen)
        if not named:
            return Check(self.name, "ok", f"At worst, E{worst.electrode} {self.show(worst)}.")
        return Check(self.name, self.status(worst), f"{_some(named, '; ')}. {self.cure}")


def judge(channels: Sequence[ChannelResponse], profile: Profile) -> list[Check]:
    checks = [_wires(channels, profile)]
    # A channel whose wires are wrong has been named once, and that is enough.
    if sound := [channel for channel in channels if channel.follows == channel.electrode]:
        checks += [_sign(sound), *(gauge.check(sound) for gauge in _gauges(profile))]
    return checks


def judge_electrodes(
    channels: Sequence[ChannelResponse], profile: Profile
) -> tuple[ElectrodeVerdict, ...]:
    """The same findings, by electrode."""
    return tuple(_electrode(channel, _gauges(profile)) for channel in channels)


def _electrode(channel: ChannelResponse, gauges: Sequence[_Gauge]) -> ElectrodeVerdict:
    if channel.follows != channel.electrode:
        wrong = f"follows the output of E{channel.follows}" if channel.follows else "is dead"
        return ElectrodeVerdict(channel.electrode, "failed", (wrong,))
    found = [("failed", "is reversed")] if channel.gain < 0 else []
    found += [(g.status(channel), g.show(channel)) for g in gauges if g.status(channel) != "ok"]
    failed = any(status == "failed" for status, _ in found)
    status: Status = "failed" if failed else "warning" if found else "ok"
    return ElectrodeVerdict(channel.electrode, status, tuple(text for _, text in found))


def _gauges(profile: Profile) -> list[_Gauge]:
    full_a = profile.limits.max_current
    return [
        _Gauge(
            "Gain",
            lambda one: abs(abs(one.gain) - 1),
            (0.02, 0.05),
            lambda one: f"reads {abs(one.gain):.3f} of the expected current",
            "Check the resistors, then the gains in the profile and on the potentiostat.",
        ),
        _Gauge(
            "V0",
            lambda one: abs(one.v0_gain / one.gain - 1) * (one.crosstalk <= _LITTLE_CROSSTALK),
            (0.02, 0.05),
            lambda one: f"gets {one.v0_gain / one.gain:.3f} as much of V0 as of the noise",
            "Check the source's wire, and whether the potentiostat filters the noise.",
        ),
        _Gauge(
            "Offset",
            lambda one: abs(one.offset_a) / full_a,
            (0.005, 0.02),
            lambda one: f"reads {_amperes(one.offset_a)} at 0 V",
            "Trim it, or let the doctor write it into a copy of the profile.",
        ),
        _Gauge(
            "Lag",
            lambda one: one.lag_samples or 0,
            (2, 4),
            lambda one: f"lags by {one.lag_samples} sample{'' if one.lag_samples == 1 else 's'}",
            "Raise the bandwidth of the potentiostat's filters.",
            "Each input answers most to the output of the same sample.",
        ),
        _Gauge(
            "Noise floor",
            lambda one: _hiss_a(one) / full_a,
            (0.001, 0.004),
            lambda one: (
                f"has {_amperes(_hiss_a(one))} rms" + " besides the mains" * bool(one.mains_a)
            ),
            "Check the shield, the ground and the inputs' terminal.",
        ),
        _Gauge(
            "Mains",
            lambda one: one.mains_a / full_a,
            (0.001, 0.004),
            lambda one: f"has {_amperes(one.mains_a)} rms from {one.mains_hz or 0:g} Hz",
            "Look for a ground loop, and shield the cell.",
            "No line at 50 or 60 Hz or their harmonics stands out of the noise.",
        ),
        _Gauge(
            "Bandwidth",
            lambda one: 1 / (one.bandwidth_hz or math.inf),
            (1 / 20, 1 / 5),
            lambda one: f"passes {format_quantity(one.bandwidth_hz or 0, FREQUENCY, 3)}",
            "Raise the bandwidth of the potentiostat and of its current followers.",
            "Too high to measure: every input has settled when it is read.",
        ),
        _Gauge(
            "Crosstalk",
            lambda one: one.crosstalk,
            (_LITTLE_CROSSTALK, 0.05),
            lambda one: f"picks up {one.crosstalk:.2%} of E{one.crosstalk_from}",
            "Remove any cross resistor, and look for touching wires or a shared return.",
        ),
        _Gauge(
            "Distortion",
            lambda one: one.distortion,
            (0.02, 0.1),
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


def _hiss_a(channel: ChannelResponse) -> float:
    return math.sqrt(max(channel.noise_floor_a**2 - channel.mains_a**2, 0))


def _amperes(value_a: float) -> str:
    return format_quantity(value_a, CURRENT, 3)


def _some(items: Sequence[str], between: str) -> str:
    more = len(items) - _MOST_NAMED
    return between.join(items[:_MOST_NAMED]) + (f", and {more} more" if more > 0 else "")
