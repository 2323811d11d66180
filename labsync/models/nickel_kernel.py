"""The equations of nickel dissolution (Haim, Lev, Pismen and Sheintuch), in model units.

A lane holds two electrodes, one on each side of a cross resistor, so arrays end in (2, lanes).
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from labsync.base.arrays import Floats, Ints
from labsync.models.simd.functions import exp2
from labsync.models.simd.lanes import WIDTH, Lanes, inline, kernel, load, maximum, store

SERIES_RESISTANCE = 20.0
_CH, _A, _B, _C = 1600.0, 0.3, 6e-5, 1e-3
_HALF_LOG2_E = 0.5 / math.log(2)


@inline
def rates(e: Lanes, coverage: Lanes, v: Lanes, gamma: Lanes, step: Lanes) -> tuple[Lanes, Lanes]:
    """de/dt and dθ/dt of one electrode. With `step` = 0 these are the published equations.

    Far above the oscillating range the coverage relaxes within less than a step, which would make
    Heun's method blow up. There it is slowed to one step, which moves no steady state.
    """
    root = exp2(_HALF_LOG2_E * e)
    full = root * root
    blocked = 1.0 + _CH * full
    saturated = _C * _CH + full
    free = 1.0 - coverage
    de = (v - e) * (1 / SERIES_RESISTANCE) - (_CH * root / blocked + _A * full) * free
    forming = root * saturated
    dissolving = (_B * _CH) * (full * full) * blocked
    inertia = maximum(gamma * (blocked * saturated), (forming + dissolving) * step)
    return de, (forming * free - dissolving * coverage) / inertia


@inline
def _euler(
    x: Floats, lane: int, v: Floats, gammas: Floats, couplings: Floats, steps: Floats
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """e and θ of one side, then of the other, after a step along their slopes."""
    step = load(steps, (lane,))
    e_a, e_b = load(x, (0, 0, lane)), load(x, (0, 1, lane))
    c_a, c_b = load(x, (1, 0, lane)), load(x, (1, 1, lane))
    cross = load(couplings, (lane,)) * (e_b - e_a)
    de_a, dc_a = rates(e_a, c_a, load(v, (0, lane)), load(gammas, (0, lane)), step)
    de_b, dc_b = rates(e_b, c_b, load(v, (1, lane)), load(gammas, (1, lane)), step)
    return (
        e_a + step * (de_a + cross),
        c_a + step * dc_a,
        e_b + step * (de_b - cross),
        c_b + step * dc_b,
    )


@inline
def _heun(
    state: Floats, trial: Floats, v: Floats, gammas: Floats, couplings: Floats, steps: Floats
) -> None:
    """The stages meet in memory: kept in registers, their values would not fit and cost more."""
    for lane in range(0, len(steps), WIDTH):
        x = _euler(state, lane, v, gammas, couplings, steps)
        store(trial, (0, 0, lane), x[0])
        store(trial, (1, 0, lane), x[1])
        store(trial, (0, 1, lane), x[2])
        store(trial, (1, 1, lane), x[3])
    for lane in range(0, len(steps), WIDTH):
        x = _euler(trial, lane, v, gammas, couplings, steps)
        store(state, (0, 0, lane), 0.5 * (load(state, (0, 0, lane)) + x[0]))
        store(state, (1, 0, lane), 0.5 * (load(state, (1, 0, lane)) + x[1]))
        store(state, (0, 1, lane), 0.5 * (load(state, (0, 1, lane)) + x[2]))
        store(state, (1, 1, lane), 0.5 * (load(state, (1, 1, lane)) + x[3]))


@inline
def stable(couplings: Floats, steps: Floats | float) -> Floats:
    """A resistor of a few ohms evens out e within one step; a smaller one can do no more."""
    limited: Floats = np.minimum(couplings, 0.5 / steps)
    return limited


@kernel
def integrate(
    state: Floats,
    gammas: Floats,
    couplings: Floats,
    steps: Floats,
    substeps: int,
    trace: Floats,
) -> None:
    """Advance `state` (e and θ, 2, lanes) in place, by `substeps` Heun steps for each sample.

    `trace` (samples, 2, lanes) comes in as the potential V held during each sample, and goes out
    as e at its end. `couplings` and `steps` have one value a lane.
    """
    trial, couplings = np.empty_like(state), stable(couplings, steps)
    for sample in range(len(trace)):
        for _ in range(substeps):
            _heun(state, trial, trace[sample], gammas, couplings, steps)
        for lane in range(0, len(steps), WIDTH):
            store(trace, (sample, 0, lane), load(state, (0, 0, lane)))
            store(trace, (sample, 1, lane), load(state, (0, 1, lane)))


class Wired(NamedTuple):
    """An array of electrodes, laid out in slots: first one side of every lane, then the other."""

    state: Floats
    gammas: Floats
    couplings: Floats
    steps: Floats
    substeps: int
    #: The electrode in each slot, and each electrode's slot.
    occupants: Ints
    slots: Ints
    #: Links that no lane holds: their slots as (source, target), and their couplings.
    ends: Ints
    strengths: Floats
    #: The model's potential is scale * volts + offset.
    scale: float
    offset: float
    #: Room for a step's first stage, and for the potentials as (2, lanes).
    trial: Floats
    v: Floats


@kernel
def advance(array: Wired, potentials_v: Floats, e: Floats) -> None:
    """Hold each row of potentials for one sample, and put e at the end of each into `e`."""
    state, slots, v, ends = array.state, array.slots, array.v, array.ends
    trial, gammas, couplings, steps = array.trial, array.gammas, array.couplings, array.steps
    now, by_slot = state.reshape(2, -1)[0], v.reshape(-1)
    for row in range(len(e)):
        for _ in range(array.substeps):
            for i in range(len(slots)):
                by_slot[uint64(slots[i])] = array.scale * potentials_v[row, i] + array.offset
            # A link acts through the potential.
            for link in range(len(ends)):
                source, target = uint64(ends[link, 0]), uint64(ends[link, 1])
                pull = array.strengths[link] * (now[source] - now[target])
                by_slot[target] += SERIES_RESISTANCE * pull
            _heun(state, trial, v, gammas, couplings, steps)
        for i in range(len(slots)):
            e[row, i] = now[uint64(slots[i])]
