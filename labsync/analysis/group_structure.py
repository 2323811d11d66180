"""Who keeps time with whom in a group, and how steadily each electrode keeps its own."""

from collections.abc import Sequence

import numpy as np

from labsync.analysis.phases import wrap
from labsync.base.arrays import Floats

#: Every two members of a cluster have at least this much locking, or this mean of cos φ.
CLUSTER_LOCKING = 0.8
_FEWEST_CYCLES = 24
_CREEP_RAD = 0.15


def likenesses(phases: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For every two phases: their locking, and the mean of cos φ.

    In a record shorter than their beat, free oscillators look locked. So the locking counts as 0
    where φ creeps: from the first third to the last, it moves by far more than it wavers.
    """
    turning = np.array([np.exp(1j * wrap(phase).astype(np.float32)) for phase in phases])
    parts = np.array_split(turning, 3, axis=1)
    first, middle, last = (part @ part.conj().T / max(part.shape[1], 1) for part in parts)
    wavering = np.sqrt(-2 * np.log(np.clip((abs(first) + abs(last)) / 2, 1e-9, 1)))
    creeps = abs(np.angle(last * first.conj())) > np.maximum(_CREEP_RAD, 3 * wavering)
    mean = (first + middle + last) / 3
    return np.where(creeps, 0.0, abs(mean)), mean.real


def clusters(likeness: Floats, places: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    """Sets of two or more `places`, largest first, by complete linkage of their likeness."""
    if len(places) < 2:
        return ()
    from scipy.cluster.hierarchy import fcluster, linkage

    distances = np.maximum(1 - likeness[np.triu_indices(len(places), 1)], 0)
    labels = fcluster(linkage(distances, "complete"), 1 - CLUSTER_LOCKING, "distance")
    sets = [np.array(places)[labels == label].tolist() for label in np.unique(labels)]
    return tuple(sorted((tuple(s) for s in sets if len(s) > 1), key=lambda s: (-len(s), s)))


def phase_diffusion(phase: Floats, rate_hz: float, frequency_hz: float) -> float | None:
    """D in rad²/s, where the phase's variance grows as 2Dt. NaN marks values not to be used.

    Second differences over a lag τ have the variance 4Dτ, whatever the frequency and its steady
    drift. Lags of whole cycles ignore the waveform, and two lags cancel the measurement's noise.
    """
    cycles = len(phase) / rate_hz * frequency_hz
    if cycles < _FEWEST_CYCLES:
        return None
    longest = int(np.clip(cycles // 20, 3, 8))
    lags = [round(count * rate_hz / frequency_hz) for count in (1, longest)]
    bends = [phase[2 * lag :] - 2 * phase[lag:-lag] + phase[: -2 * lag] for lag in lags]
    near, far = (bend[np.isfinite(bend)] for bend in bends)
    if min(len(near), len(far)) < lags[1]:
        return None
    return max(float(far.var() - near.var()) * rate_hz / (4 * (lags[1] - lags[0])), 0.0)
