"""Choosing groups of any size from the electrodes' frequencies."""

import numpy as np

from labsync.base.arrays import Floats


def choose_groups(
    frequencies_hz: Floats, size: int, wanted_gap: float, count: int, per_batch: int
) -> list[tuple[int, ...]]:
    """Up to `count` different groups of indices. An electrode with a NaN frequency is passed over.

    Pairs are matched to the wanted gap. Larger groups are dealt like cards from the electrodes in
    order of frequency, so that all are alike, and each runs from its fastest to its slowest.
    """
    if size == 2:
        from labsync.analysis.matching import match_pairs

        return list(match_pairs(frequencies_hz, wanted_gap, count, per_batch))
    usable = np.flatnonzero(np.isfinite(frequencies_hz))
    if not (at_once := min(len(usable) // size, count)):
        return []
    hertz = frequencies_hz[usable]
    typical = np.argsort(np.abs(hertz - np.median(hertz)))[: at_once * size]
    ranks = usable[typical[np.argsort(-hertz[typical])]].reshape(size, at_once)
    places = np.arange(size)
    return [
        tuple(ranks[places, (first + places * deal) % at_once].tolist())
        for deal in range(at_once)
        for first in range(at_once)
    ][:count]
