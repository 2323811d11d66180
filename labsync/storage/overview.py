"""The extremes of each bin of samples, with which a whole night is drawn at once.

An array of extremes is (bins, 4, electrodes): lowest and highest current, then the same of noise.
"""

import numpy as np

from labsync.base.arrays import Floats32


def extremes_of(currents_a: Floats32, noise_v: Floats32, stride: int) -> Floats32:
    """The last bin may be short."""
    parts = []
    for values in (currents_a, noise_v):
        parts += [_reduce(np.minimum, values, stride), _reduce(np.maximum, values, stride)]
    return np.stack(parts, axis=1)


def coarsen(extremes: Floats32, factor: int) -> Floats32:
    pickers = (np.minimum, np.maximum) * 2
    return np.stack([_reduce(pick, extremes[:, k], factor) for k, pick in enumerate(pickers)], 1)


def _reduce(pick: np.ufunc, values: Floats32, stride: int) -> Floats32:
    whole = len(values) // stride
    grouped = values[: whole * stride].reshape(whole, stride, values.shape[1])
    # Comparing halves runs over long stretches of memory, which is over twice as fast.
    while (half := grouped.shape[1] // 2) >= 4 and grouped.shape[1] % 2 == 0:
        grouped = pick(grouped[:, :half], grouped[:, half:])
    bins: Floats32 = pick.reduce(grouped, axis=1)
    if rest := len(values) % stride:
        return np.concatenate([bins, pick.reduce(values[-rest:], axis=0, keepdims=True)])
    return bins
