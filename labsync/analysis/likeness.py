"""What shows only when a group's channels are set side by side: their signs and their lags."""

from collections.abc import Iterator, Sequence

import numpy as np

from labsync.analysis.flags import Flag
from labsync.analysis.phases import skewness
from labsync.base.arrays import Floats, Floats32

#: A smaller difference in lag, in cycles, moves R² by less than 0.001.
HARMLESS_LAG = 5e-4
# A larger one is more likely a noise column out of step than a late current.
_LONGEST_LAG = 1 / 8
_CLEARLY_SKEWED = 0.3


def inverted_by_gain(gains: Sequence[float | None]) -> Iterator[Flag]:
    """Currents that all have the other sign are only another convention."""
    if any(gain and gain > 0 for gain in gains):
        for k, gain in enumerate(gains):
            if gain and gain < 0:
                yield Flag("inverted", "is inverted: it falls when its potential rises", True, k)


def inverted_by_shape(signals: Sequence[Floats32 | None]) -> Iterator[Flag]:
    """Without noise only the waveform can tell: sharp crests beside sharp troughs."""
    skews = [0.0 if signal is None else skewness(signal) for signal in signals]
    upright = sum(skew > _CLEARLY_SKEWED for skew in skews)
    hanging = sum(skew < -_CLEARLY_SKEWED for skew in skews)
    if upright and hanging:
        text = "may be inverted: its waveform is upside down beside the rest of its group"
        odd = -1 if upright >= hanging else 1
        for k, skew in enumerate(skews):
            if odd * skew > _CLEARLY_SKEWED:
                yield Flag("inverted", text, False, k)


def lag_differences(lags_s: Sequence[float | None], hertz: float) -> tuple[Floats, list[Flag]]:
    """By how many seconds each channel is later than the group, as far as that is corrected."""
    known = [lag for lag in lags_s if lag is not None]
    apart_s = max(known) - min(known) if known else 0.0
    if apart_s * hertz > _LONGEST_LAG:
        text = (
            f"has currents whose lags behind their noise differ by {apart_s:.3g} s, so either a "
            "current or a noise is out of step"
        )
        return np.zeros(len(lags_s)), [Flag("lags differ", text)]
    if apart_s * hertz < HARMLESS_LAG:
        return np.zeros(len(lags_s)), []
    return np.array([0.0 if lag is None else lag - np.mean(known) for lag in lags_s]), []
