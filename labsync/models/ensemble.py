"""What the simulated models share: their interface, and a time average with an honest error."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.progress import Progress, no_progress
from labsync.models.simd.lanes import WIDTH, padded
from labsync.models.simd.random import Streams

_LEAST_BLOCKS = 50
_OSCILLATOR_STEPS_PER_BLOCK = 2e7
_TAPER = 0.1


@dataclass(frozen=True)
class Estimate:
    r2: float
    standard_error: float


class Ensemble(Protocol):
    """Independent realizations of one model."""

    step: float
    #: Over all realizations, for judging the cost of a step.
    oscillators: int

    def advance(self, steps: int) -> Floats:
        """Take so many steps, and return each realization's mean R² over them."""

    def phases(self) -> Floats:
        """The present phases, as (realizations, oscillators)."""


def new_streams(rng: np.random.Generator, realizations: int) -> Streams:
    """(groups, 4, WIDTH): a random stream for each lane."""
    return rng.integers(1, 2**64, (padded(realizations) // WIDTH, 4, WIDTH), dtype=np.uint64)


def aligned(values: Floats) -> Floats:
    """A copy that starts on a cache line, so that no vector straddles two."""
    room = np.empty(values.size + 8)
    first = -room.ctypes.data % 64 // 8
    copy = room[first : first + values.size].reshape(values.shape)
    copy[:] = values
    return copy


def measure(
    ensemble: Ensemble, transient: float, duration: float, progress: Progress = no_progress
) -> Estimate:
    """Let the transient pass, then average R² over the duration."""
    skipped, measured = round(transient / ensemble.step), max(1, round(duration / ensemble.step))
    longest = max(1, int(_OSCILLATOR_STEPS_PER_BLOCK / ensemble.oscillators))
    block = min(longest, max(1, measured // _LEAST_BLOCKS))
    for done in range(0, skipped, block):
        ensemble.advance(min(block, skipped - done))
        progress(done / (skipped + measured), "Simulating")
    sums, weight_sum, done = np.zeros(1), 0.0, 0
    while done < measured:
        # Coarse stairs in the taper would beat against the slips.
        flat = _TAPER * measured <= done <= (1 - _TAPER) * measured - block
        steps = min(block if flat else max(1, block // 20), measured - done)
        weight = steps * float(taper(np.array((done + steps / 2) / measured)))
        sums, weight_sum = sums + weight * ensemble.advance(steps), weight_sum + weight
        done += steps
        progress((skipped + done) / (skipped + measured), "Simulating")
    return estimate(sums / weight_sum)


def taper(share: Floats) -> Floats:
    """Weights that fade in and out, so that a part of a beat at either end biases no average."""
    return np.sin(np.pi / 2 * np.minimum(np.minimum(share, 1 - share) / _TAPER, 1)) ** 2


def estimate(means: Floats) -> Estimate:
    """The realizations are independent, so their scatter holds all correlation in time."""
    return Estimate(float(means.mean()), float(means.std(ddof=1) / math.sqrt(len(means))))


def record_phases(ensemble: Ensemble, interval: float, count: int) -> Floats:
    """The phases after each of `count` intervals, as (times, realizations, oscillators)."""
    records = []
    for _ in range(count):
        ensemble.advance(max(1, round(interval / ensemble.step)))
        records.append(ensemble.phases())
    return np.array(records)
