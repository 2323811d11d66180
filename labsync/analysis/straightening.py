"""Undo a current's peakedness, so that its amplitude means the same at every size.

A current that grows faster than in proportion to the electrode's state has sharp crests, and
exaggerates large swings. A model of amplitudes fitted to it is wrong. A logarithm cures both.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from labsync.analysis.phases import skewness
from labsync.base.arrays import Floats

_STRAIGHT_ENOUGH = 0.1
# Of the logarithm's pole from the lowest current, in units of the whole swing.
_DISTANCES = np.geomspace(0.02, 5, 25)
_MOST_SAMPLES = 2**15


def straightened(trials: Sequence[Floats], cycles_per_sample: float) -> list[Floats]:
    """One electrode's currents in several trials, all through the one curve that unskews them."""
    sample = np.concatenate([one[: _MOST_SAMPLES // len(trials)] for one in trials])
    skew = _skewness_of_cycles(sample, cycles_per_sample)
    if abs(skew) < _STRAIGHT_ENOUGH:
        return list(trials)
    sign = np.sign(skew)
    low, high = np.quantile(sign * sample, (0.001, 0.999))

    def bent(current: Floats, distance: float) -> Floats:
        height = np.maximum((sign * current - low) / (high - low) / distance, -0.5)
        return np.asarray(sign * np.log1p(height))

    best = min(
        _DISTANCES, key=lambda d: abs(_skewness_of_cycles(bent(sample, d), cycles_per_sample))
    )
    # A small swing about the usual current keeps its size.
    slope = best * (high - low) + np.median(sign * sample) - low
    return [bent(one, best) * slope for one in trials]


def _skewness_of_cycles(current: Floats, cycles_per_sample: float) -> float:
    length = fft.prev_fast_len(len(current), real=True)
    spectrum = fft.rfft(current[:length])
    spectrum[: int(0.4 * cycles_per_sample * length) + 1] = 0
    return skewness(fft.irfft(spectrum, length))
