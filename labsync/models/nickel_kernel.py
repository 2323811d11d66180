"""The equations of nickel dissolution (Haim, Lev, Pismen and Sheintuch), in model units.

A lane holds two electrodes, one on each side of a cross resistor, so arrays end in (2, lanes).
"""

from typing import NamedTuple

from numba import uint64

from labsync.base.arrays import Floats, Ints
from labsync.models.simd.functions import exp
from labsync.models.simd.lanes import WIDTH, Lanes, inline, kernel, load, maximum, minimum, store

SERIES_RESISTANCE = 20.0
_CH, _A, _B, _C = 1600.0, 0.3, 6e-5, 1e-3


@inline
def rates(e: Lanes, coverage: Lanes, v: Lanes, gamma: Lanes, step: Lanes) -> tuple[Lanes, Lanes]:
    """de/dt and dθ/dt of one electrode. With `step` = 0 these are the published equations.

    Far above the oscillating range the coverage relaxes within less than a step, which would make
    Heun's method blow up. There it is slowed to one step, which moves no steady state.
    """
    root = exp(0.5 * e)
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
def _pair_rates(x: Lanes, v: Lanes, gamma: Lanes, coupling: Lanes, step: Lanes) -> Lanes:
    de_a, dc_a = rates(x[0], x[1], v[0], gamma[0], step)
    de_b, dc_b = rates(x[2], x[3], v[1], gamma[1], step)
    cross = coupling * (x[2] - x[0])
    return de_a + cross, dc_a, de_b - cross, dc_b


@inline
def _moved(x: Lanes, slope: Lanes, step: Lanes) -> Lanes:
    return (
        x[0] + step * slope[0],
        x[1] + step * slope[1],
        x[2] + step * slope[2],
        x[3] + step * slope[3],
    )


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
    for lane in range(0, len(couplings), WIDTH):
        step = load(steps, (lane,))
        # A resistor of a few ohms evens out e within one step; a smaller one can do no more.
        coupling = minimum(load(couplings, (lane,)), 0.5 / step)
        gamma = load(gammas, (0, lane)), load(gammas, (1, lane))
        x = (
            load(state, (0, 0, lane)),
            load(state, (1, 0, lane)),
            load(state, (0, 1, lane)),
            load(state, (1, 1, lane)),
        )
        for sample in range(len(trace)):
            v = load(trace, (sample, 0, lane)), load(trace, (sample, 1, lane))
            for _ in range(substeps):
                first = _pair_rates(x, v, gamma, coupling, step)
                second = _pair_rates(_moved(x, first, step), v, gamma, coupling, step)
                x = _moved(_moved(x, first, 0.5 * step), second, 0.5 * step)
            store(trace, (sample, 0, lane), x[0])
            store(trace, (sample, 1, lane), x[2])
        store(state, (0, 0, lane), x[0])
        store(state, (1, 0, lane), x[1])
        store(state, (0, 1, lane), x[2])
        store(state, (1, 1, lane), x[3])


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
    #: Room for a few samples, as (samples, 2, lanes).
    trace: Floats


@kernel
def advance(array: Wired, potentials_v: Floats, e: Floats) -> None:
    """Hold each row of potentials for one sample, and put e at the end of each into `e`."""
    occupants, slots, scale, offset = array.occupants, array.slots, array.scale, array.offset
    flat = array.trace.reshape(len(array.trace), -1)
    now = array.state.reshape(2, -1)[0]
    linked = len(array.strengths) > 0
    # A link acts through the potential, which is then renewed for every step.
    rows, rounds = (1, array.substeps) if linked else (len(flat), 1)
    for start in range(0, len(e), rows):
        count = min(rows, len(e) - start)
        for _ in range(rounds):
            for row in range(count):
                for slot in range(len(occupants)):
                    volts = potentials_v[start + row, uint64(occupants[slot])]
                    flat[row, slot] = scale * volts + offset
            for link in range(len(array.strengths)):
                source, target = uint64(array.ends[link, 0]), uint64(array.ends[link, 1])
                pull = array.strengths[link] * (now[source] - now[target])
                flat[0, target] += SERIES_RESISTANCE * pull
            substeps, trace = array.substeps // rounds, array.trace[:count]
            integrate(array.state, array.gammas, array.couplings, array.steps, substeps, trace)
        for row in range(count):
            for electrode in range(len(slots)):
                e[start + row, electrode] = flat[row, uint64(slots[electrode])]
