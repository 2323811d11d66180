"""What is kept of a trial's course in time: a few hundred points, for any front to draw."""

import math
from dataclasses import dataclass

import numpy as np

from labsync.analysis.channels import Channel, Phases
from labsync.analysis.group_structure import clusters, likenesses, phase_diffusion
from labsync.analysis.phases import wrap
from labsync.analysis.rhythm import measure_rhythm
from labsync.analysis.synchrony import SYNCHRONIZED_RAD, order_parameter
from labsync.base.arrays import Bools, Floats, Floats32, Signal

_MOST_POINTS = 300
_CYCLES_SHOWN = 20
_POINTS_PER_CYCLE = 14
#: Sets the scale where nothing oscillates: that of the nickel cell.
_USUAL_HZ = 0.5


@dataclass(frozen=True)
class Electrode:
    """One electrode's own rhythm. Each is None where the record is too short to tell."""

    #: Half the swing of the current within a cycle.
    amplitude: float | None = None
    #: The standard deviation of the periods over their mean.
    period_jitter: float | None = None
    phase_diffusion: float | None = None


@dataclass(frozen=True, eq=False)
class Portrait:
    """Times count from the start of the trial's measured part."""

    #: The middles of bins of whole cycles, over the whole trial.
    time_s: Floats
    #: Each bin's mean, as (bins, channels), unwrapped. NaN where unsound, or without a phase.
    phases: Floats
    #: Each bin's R². None if there is none, as for one electrode alone.
    r2: Floats | None
    #: Some cycles, at the end of the longest synchronized stretch if there is one.
    window_s: Floats
    currents: Floats32
    #: Where in the window R² is as high as that of a pair with |φ| < π/4.
    synchronized: Bools
    #: Empty for a pair under a known condition, which is there to be tested.
    electrodes: tuple[Electrode, ...] = ()
    #: Places of electrodes whose phase differences stand still, and of those that are in phase.
    clusters: tuple[tuple[int, ...], ...] = ()
    in_phase_clusters: tuple[tuple[int, ...], ...] = ()
    #: The electrode that is most locked to the others.
    reference: int = 0

    @property
    def space_time(self) -> Floats:
        """(bins, channels) phases relative to the `reference`, between −π and π."""
        return wrap(self.phases - self.phases[:, [self.reference]])


def portray(phases: Phases, *, in_detail: bool) -> Portrait:
    channels, time_s = phases.channels, phases.time_s
    count = len(time_s)
    used = np.ones(count, np.bool_) if phases.used is None else phases.used
    found = {k: one.phase for k, one in enumerate(channels) if one.phase is not None}
    hertz = max(abs(one.frequency_hz or 0.0) for one in channels) or _USUAL_HZ
    cycle = max(phases.rate_hz / hertz, 1.0)
    # φ wobbles within each cycle, which would blur the line.
    width = min(round(cycle * math.ceil(count / cycle / _MOST_POINTS)), count) or 1
    sound = np.where(_binned(used.astype(np.float32), width) == 1, 1.0, np.nan)
    binned = np.full((len(sound), len(channels)), np.nan)
    for k, phase in found.items():
        binned[:, k] = _binned(phase, width) * sound
    r2 = order_parameter(list(found.values())) if len(found) == len(channels) > 1 else None
    high = used & (r2 is not None and r2 > np.cos(SYNCHRONIZED_RAD / 2) ** 2)
    shown = _window(high, cycle)
    detail = _detail(phases, found, used) if in_detail else ()
    return Portrait(
        _binned(time_s, width),
        binned,
        None if r2 is None else _binned(r2, width) * sound,
        time_s[shown].copy(),
        np.column_stack([one.current[shown] for one in channels]),
        high[shown].copy(),
        *detail,
    )


def _binned(series: Signal, width: int) -> Floats:
    return np.asarray(series[: len(series) // width * width].reshape(-1, width).mean(axis=1))


def _window(high: Bools, cycle: float) -> slice:
    """Around the end of the longest synchronized stretch, to show both states."""
    length, start = min(round(_CYCLES_SHOWN * cycle), len(high)), 0
    stretches = np.flatnonzero(np.diff(high, prepend=False, append=False)).reshape(-1, 2)
    if len(stretches):
        begins, ends = stretches[np.diff(stretches).argmax()]
        start = int(ends if ends < len(high) else begins) - length // 2
    start = min(max(start, 0), len(high) - length)
    return slice(start, start + length, max(1, int(cycle / _POINTS_PER_CYCLE)))


_Sets = tuple[tuple[int, ...], ...]


def _detail(
    phases: Phases, found: dict[int, Floats], used: Bools
) -> tuple[tuple[Electrode, ...], _Sets, _Sets, int]:
    electrodes = tuple(_electrode(one, phases.rate_hz, used) for one in phases.channels)
    if not found or not used.any():
        return electrodes, (), (), 0
    locking, in_phase = likenesses([phase[used] for phase in found.values()])
    places = list(found)
    reference = places[int(locking.sum(axis=1).round(4).argmax())]
    return electrodes, clusters(locking, places), clusters(in_phase, places), reference


def _electrode(channel: Channel, rate_hz: float, used: Bools) -> Electrode:
    if channel.phase is None or not channel.frequency_hz or not used.any():
        return Electrode()
    stretches = np.flatnonzero(np.diff(used, prepend=False, append=False)).reshape(-1, 2)
    longest = slice(*stretches[np.diff(stretches).argmax()])
    rhythm = measure_rhythm(channel.current[longest], channel.phase[longest], rate_hz)
    diffusion = None
    if all(flag.kind != "unclear phase" for flag in channel.quality.flags):
        phase = np.where(used, channel.phase, np.nan)
        diffusion = phase_diffusion(phase, rate_hz, channel.frequency_hz)
    return Electrode(
        rhythm.amplitude if rhythm else None,
        rhythm.jitter if rhythm else None,
        diffusion,
    )
