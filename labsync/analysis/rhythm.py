"""An oscillator's natural frequency, amplitude and drift, from a recording without noise."""

from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats, Signal

_STRETCHES = 8


@dataclass(frozen=True)
class Rhythm:
    frequency_hz: float
    #: The standard error, from the scatter between stretches of the recording, less the drift.
    uncertainty_hz: float
    drift_hz_per_s: float
    #: Half the median swing within a cycle.
    amplitude: float
    #: The standard deviation of the periods over their mean.
    jitter: float
    #: The relative change of the swing, from the first third to the last.
    growth: float


def measure_rhythm(current: Signal, phase: Floats, rate_hz: float) -> Rhythm | None:
    """From the moments at which the phase completes a turn. None if there are too few."""
    turns = np.maximum.accumulate(phase) / (2 * np.pi)
    whole = np.arange(np.ceil(turns[0]), np.floor(turns[-1]) + 1)
    if len(whole) <= _STRETCHES:
        return None
    ticks = np.interp(whole, turns, np.arange(len(turns)))
    edges = np.linspace(0, len(ticks) - 1, _STRETCHES + 1).round().astype(int)
    ends_s = ticks[edges] / rate_hz
    hertz, middles_s = np.diff(edges) / np.diff(ends_s), (ends_s[1:] + ends_s[:-1]) / 2
    line = np.polyfit(middles_s, hertz, 1)
    scatter = (hertz - np.polyval(line, middles_s)).std(ddof=2)
    starts = ticks.astype(int)
    swings = (np.maximum.reduceat(current, starts) - np.minimum.reduceat(current, starts))[:-1]
    third, periods = len(swings) // 3, np.diff(ticks)
    return Rhythm(
        frequency_hz=float(edges[-1] / (ends_s[-1] - ends_s[0])),
        uncertainty_hz=float(scatter / np.sqrt(_STRETCHES)),
        drift_hz_per_s=float(line[0]),
        amplitude=float(np.median(swings) / 2),
        jitter=float(periods.std() / periods.mean()),
        growth=float((np.median(swings[-third:]) - np.median(swings[:third])) / swings.mean()),
    )
