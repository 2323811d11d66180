"""Independent copies of one resistor-coupled nickel pair under noise, in the lab's units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import hilbert

from labsync.base.arrays import Floats
from labsync.base.progress import Progress, no_progress
from labsync.models.ensemble import Estimate, estimate, taper
from labsync.models.nickel import NickelArray
from labsync.models.simd.lanes import WIDTH

_BLOCK_SAMPLES = 2000
_PHASE_RATE_HZ = 10


@dataclass(frozen=True)
class NickelPair:
    gammas: tuple[float, float]
    resistance_ohm: float
    potential_v: float
    #: Each sample of noise is held for 1/rate_hz, and has the standard deviation amplitude_v.
    rate_hz: float
    amplitude_v: float
    correlation: float


def noisy_blocks(
    pair: NickelPair, rng: np.random.Generator, copies: int, settle_s: float, duration_s: float
) -> Iterator[tuple[Floats, Floats]]:
    """Blocks of noise in volts and of e, as (samples, 2 × copies), once the pairs have settled."""
    phases = rng.uniform(0, math.tau, 2 * copies)
    cell = NickelArray(np.tile(pair.gammas, copies), pair.rate_hz, phases)
    cell.connect([(2 * k, 2 * k + 1, pair.resistance_ohm) for k in range(copies)])
    for kept, seconds in ((False, settle_s), (True, duration_s)):
        samples = round(seconds * pair.rate_hz)
        for done in range(0, samples, _BLOCK_SAMPLES):
            shape = min(_BLOCK_SAMPLES, samples - done), 2 * copies
            noise = rng.normal(0, pair.amplitude_v, shape) if pair.amplitude_v else np.zeros(shape)
            noise[:, 1::2] *= math.sqrt(1 - pair.correlation**2)
            noise[:, 1::2] += pair.correlation * noise[:, ::2]
            e = cell.advance(pair.potential_v + noise)
            if kept:
                yield noise, e


def measure_pairs(
    pair: NickelPair,
    rng: np.random.Generator,
    realizations: int,
    settle_s: float,
    duration_s: float,
    progress: Progress = no_progress,
) -> Estimate:
    """R² from the Hilbert phases of the hidden potential e, which the noise does not leak into."""
    stride = max(s for s in (1, 2, 4, 5, 10, 20, 50, 100) if s <= pair.rate_hz / _PHASE_RATE_HZ)
    means = []
    for first in range(0, realizations, WIDTH):
        copies = min(WIDTH, realizations - first)
        kept = []
        for _, e in noisy_blocks(pair, rng, copies, settle_s, duration_s):
            kept.append(e[::stride].T.astype(np.float32))
            share = min(1, len(kept) * _BLOCK_SAMPLES / (duration_s * pair.rate_hz))
            progress((first + share * copies) / realizations, "Simulating")
        for traces in np.hstack(kept).reshape(copies, 2, -1):
            a, b = np.angle(hilbert(traces - traces.mean(axis=1, keepdims=True)))
            weights = taper((np.arange(len(a)) + 0.5) / len(a))
            means.append(np.average(np.cos((b - a) / 2) ** 2, weights=weights))
    return estimate(np.array(means))
