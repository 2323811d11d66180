"""Free nickel electrodes at a steady potential, in model units: their periods and their cycles."""

import math
from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.models.nickel_kernel import integrate
from labsync.models.simd.lanes import padded

#: The period at V = 10.85 and Γ = 0.01, and the longest Heun step that is ever taken.
PERIOD = 13.031
STEPS_PER_PERIOD = 400
STEP = PERIOD / STEPS_PER_PERIOD

_START = (-2.0, 0.5)
_SETTLING_PERIODS = 300
_WATCHED_PERIODS = 16
_SMALLEST_SWING = 1e-3


def run_pairs(
    state: Floats,
    gammas: Floats,
    potential: float,
    *,
    couplings: Floats | float = 0.0,
    steps: Floats | float = STEP,
    substeps: int = 1,
    samples: int = 1,
) -> Floats:
    """Advance `state` (e and θ, 2, pairs) in place, and return e as (samples, 2, pairs)."""
    count = state.shape[-1]
    lanes = np.arange(padded(count)) % count
    wide = state.take(lanes, axis=-1)
    trace = np.full((samples, 2, len(lanes)), float(potential))
    couplings, steps = (np.broadcast_to(x, count).take(lanes) for x in (couplings, steps))
    integrate(wide, gammas.take(lanes, axis=-1), couplings, steps, substeps, trace)
    state[:] = wide[..., :count]
    return trace[..., :count]


def peak_times(e: Floats) -> Floats:
    """When a trace with one sample a STEP peaks, the first sample being at time 0."""
    at = 2 + np.flatnonzero((e[2:-2] > e[1:-3]) & (e[2:-2] >= e[3:-1]))
    a, b, c, d, f = (e[at + shift] for shift in range(-2, 3))
    slope, bend = (a - 8 * b + 8 * d - f) / 12, (16 * (b + d) - 30 * c - a - f) / 12
    twist = (f - 2 * d + 2 * b - a) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        first_guess = -slope / bend
        times: Floats = (at - slope / (bend + twist * first_guess / 2)) * STEP
    return times


@dataclass(frozen=True)
class Cycles:
    """Where each electrode settles. One that comes to rest has nan for its period."""

    gammas: Floats
    potential: float
    periods: Floats
    _state: Floats
    _since_peak: Floats

    def states_at(self, phases: Floats, electrodes: Ints | slice = slice(None)) -> Floats:
        """(e and θ, electrodes) at the given phases. Phase 0 is the peak of e."""
        periods = self.periods[electrodes]
        ahead = (phases / math.tau * periods - self._since_peak[electrodes]) % periods
        ahead = np.nan_to_num(ahead)
        substeps = 1 + int(ahead.max() / STEP)
        state = np.repeat(self._state[:, None, electrodes], 2, axis=1)
        gammas = np.tile(self.gammas[electrodes], (2, 1))
        run_pairs(state, gammas, self.potential, steps=ahead / substeps, substeps=substeps)
        return state[:, 0]


def settle(gammas: Floats, potential: float, periods: int = _SETTLING_PERIODS) -> Cycles:
    """Let every electrode run alone for so many periods, then time it."""
    count = len(gammas)
    sides = np.resize(gammas, (2, -(-count // 2)))
    state = np.stack([np.full(sides.shape, value) for value in _START])
    run_pairs(state, sides, potential, substeps=periods * STEPS_PER_PERIOD)
    samples = _WATCHED_PERIODS * STEPS_PER_PERIOD
    traces = run_pairs(state, sides, potential, samples=samples).reshape(samples, -1)
    timing = np.array([_timing(e) for e in traces.T[:count]])
    return Cycles(gammas, potential, timing[:, 0], state.reshape(2, -1)[:, :count], timing[:, 1])


def _timing(e: Floats) -> tuple[float, float]:
    """The period, and the time from the last peak to the end."""
    early, late = (float(np.ptp(half)) for half in np.array_split(e, 2))
    if late < max(_SMALLEST_SWING, 0.98 * early) or len(peaks := peak_times(e)) < 2:
        return math.nan, math.nan
    return (peaks[-1] - peaks[0]) / (len(peaks) - 1), (len(e) - 1) * STEP - peaks[-1]
