"""The simulated cell and the feedback law in one compiled loop, for which Python is too slow.

It gives what the rig's `read` and `write` would. numba's cache watches only this file: after
editing the law or the nickel model, delete the `__pycache__` folder beside it.
"""

from typing import NamedTuple

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.models.nickel import SERIES_RESISTANCE_OHM
from labsync.models.nickel_kernel import Wired, advance
from labsync.models.simd.lanes import kernel
from labsync.rig.feedback_law import Law, feed


class Chain(NamedTuple):
    """What lies between the model and the device."""

    #: Of the potentiostat and of its followers, as in `Amplifier`.
    memories: Floats
    last: Floats
    #: The table of `Waveform`.
    e: Floats
    added_a: Floats


class Device(NamedTuple):
    #: The rows written but not yet played, oldest first.
    queued_v: Floats
    #: The currents that the next read gives.
    sampled_a: Floats
    step_a: float
    half_scale: int


@kernel
def close_loop(
    array: Wired,
    chain: Chain,
    device: Device,
    law: Law,
    potential_v: Floats,
    noise_v: Floats32,
    own_noise_v: Floats32,
    background_a: Floats32,
    currents_a: Floats,
    feedback_v: Floats32,
) -> None:
    """Fill in the last two arrays, and leave every state as after so many samples."""
    count, queued_v = currents_a.shape[1], device.queued_v
    applied_v, followed_a = chain.last[0], chain.last[1]
    slow_v, slow_a = chain.memories[0], chain.memories[1]
    felt_v, e = np.empty((1, count)), np.empty((1, count))
    top = len(chain.e) - 1
    per_unit = top / (chain.e[top] - chain.e[0])
    for row in range(len(currents_a)):
        oldest = row % len(queued_v)
        for i in range(count):
            steps = np.rint(device.sampled_a[i] * (1 / device.step_a))
            steps = min(max(steps, -device.half_scale), device.half_scale - 1)
            currents_a[row, i] = steps * device.step_a
            applied_v[i] = slow_v * applied_v[i] + (1 - slow_v) * queued_v[oldest, i]
            felt_v[0, i] = applied_v[i] + own_noise_v[row, i]
        advance(array, felt_v, e)
        for i in range(count):
            place = min(max((e[0, i] - chain.e[0]) * per_unit, 0.0), top)
            below = min(max(int(place), 0), top - 1)
            low_a, high_a = chain.added_a[below], chain.added_a[below + 1]
            own_v = (e[0, i] - array.offset) / array.scale
            current_a = (applied_v[i] - own_v) * (1 / SERIES_RESISTANCE_OHM)
            current_a += low_a + (place - below) * (high_a - low_a)
            followed_a[i] = slow_a * followed_a[i] + (1 - slow_a) * current_a
            device.sampled_a[i] = followed_a[i] + background_a[row, i]
        one = slice(row, row + 1)
        feed(law, currents_a[one], potential_v[one], noise_v[one], feedback_v[one])
        for i in range(count):
            added_v = np.float64(noise_v[row, i]) + feedback_v[row, i]
            queued_v[oldest, i] = potential_v[row] + added_v
    ring = queued_v.copy()
    for row in range(len(ring)):
        for i in range(count):
            queued_v[row, i] = ring[(len(currents_a) + row) % len(ring), i]
