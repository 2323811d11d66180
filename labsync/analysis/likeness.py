"""What shows only when a group's channels are set side by side: signs, lags and crosstalk."""

from collections.abc import Iterator, Sequence

import numpy as np

from labsync.analysis.flags import Flag, percent
from labsync.analysis.high_pass import NO_LEVEL
from labsync.analysis.phases import skewness
from labsync.base.arrays import Floats, Floats32

#: A smaller difference in lag, in cycles, moves R² by less than 0.001.
HARMLESS_LAG = 5e-4
# A larger one is more likely a noise column out of step than a late current.
_LONGEST_LAG = 1 / 8
_CLEARLY_SKEWED = 0.3
# The rms change of a difference in lag, in cycles, from which it may move R² by 0.005.
_UNSTEADY_LAG = 0.008
# Each percent of crosstalk favours common noise by about 0.002.
_HARMFUL_LEAK = 0.025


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


def lags_apart(lags_s: Floats, hertz: float) -> Iterator[Flag]:
    """From (channels, times) lags. Only a difference that stays the same is corrected."""
    known = lags_s[:, np.isfinite(lags_s).all(axis=0)]
    if known.size and (known - known[0]).std(axis=1).max() * hertz > _UNSTEADY_LAG:
        moved_s = np.ptp(known - known[0], axis=1).max()
        text = f"has currents that move against each other in time, by {moved_s:.2g} s"
        yield Flag("lags differ", f"{text}, as if they had different clocks or lost samples", False)


def leaks(left: Floats, direct: Floats) -> list[float]:
    """For each row of cleaned currents, the largest share of another row's direct noise in it.

    Zero unless it is beyond chance. Noises that are nearly the same cannot show any.
    """
    products = direct @ direct.T
    sizes = np.diag(products) + 1e-300
    shares = left @ direct.T / sizes
    errors = np.sqrt(np.mean(left**2, axis=1)[:, None] / sizes)
    shown = (np.abs(shares) > 6 * errors) & (products**2 < 0.5 * np.outer(sizes, sizes))
    return list(np.abs(shares * shown).max(axis=1).tolist())


def crosstalk(shares: Sequence[float]) -> Iterator[Flag]:
    for k, share in enumerate(shares):
        if share > _HARMFUL_LEAK:
            text = f"carries {percent(round(share, 2))} of another electrode's noise"
            cause = "by crosstalk between the inputs or through the solution's resistance"
            yield Flag("crosstalk", f"{text}, {cause}", False, k)


def without_level(levels: Sequence[float]) -> Iterator[Flag]:
    """From each current's mean, in its standard deviations. A high-pass advances the phase."""
    if max(map(abs, levels)) > 1:
        text = "has a mean of zero, unlike the rest of its group: if its input is AC coupled, its"
        for k, level in enumerate(levels):
            if abs(level) < NO_LEVEL:
                yield Flag("lags differ", f"{text} phase is shifted", False, k)
