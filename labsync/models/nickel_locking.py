"""What the nickel equations say of a cell: its natural frequencies and its locking thresholds.

A nickel pair does not lock as two phase oscillators do. Near onset the amplitudes respond slowly
and strongly, so with growing coupling the slips come faster, until the lag is trapped and only
swings. Very weak coupling can also hold a well-matched pair in antiphase. The threshold is
therefore found by running the equations, and is the strongest coupling that still slips.
"""

import math

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.nickel import (
    REFERENCE_PERIOD_S,
    TIME_UNITS_PER_SECOND,
    NickelArray,
    cross_resistance_ohm,
    model_potential,
)
from labsync.models.nickel_cycle import STEP, STEPS_PER_PERIOD, Cycles, run_pairs, settle
from labsync.models.simd.lanes import WIDTH

_SAMPLES_PER_PERIOD = 25
_STRIDE = 2
_RELAXING_PERIODS = 200
_BRIEF_WATCH, _LONGEST_WATCH = 200, 1500
_WATCHED_BEATS = 5
_WEAKEST_COUPLING, _STRONGEST_COUPLING = 1e-4, 1.0
_STRONG_COUPLINGS = np.geomspace(0.003, 0.08, WIDTH)
#: For a network: the ohms of all an electrode's links together, and how many are tried at once.
_NETWORK_OHMS, _TRIED = (60e3, 150.0), 6
_NETWORK_PERIODS = 700


def natural_frequencies_hz(gammas: Floats, potential_v: float) -> Floats:
    """The frequency of each electrode on its own; nan where it does not oscillate."""
    cycles = settle(np.asarray(gammas, np.float64), model_potential(potential_v))
    return TIME_UNITS_PER_SECOND / cycles.periods


def critical_resistances_ohm(gammas_a: Floats, gammas_b: Floats, potential_v: float) -> Floats:
    """The cross resistor below which each pair never slips without noise, to about 1 %.

    It is nan where an electrode does not oscillate, and inf where no coupling lets it slip. Pairs
    whose beat is slower than 300 periods are watched for fewer beats, and are less exact.
    """
    count = len(gammas_a)
    cycles = settle(np.concatenate([gammas_a, gammas_b], dtype=float), model_potential(potential_v))
    couplings = np.array([_critical_coupling(cycles, k, count + k) for k in range(count)])
    with np.errstate(divide="ignore"):
        return cross_resistance_ohm(couplings)


def critical_network_ohm(gammas: Floats, weights: Floats, potential_v: float) -> float:
    """The link of weight 1 below which no electrode of a network slips against another, to 2 %.

    Row i, column j of `weights` is how strongly j acts on i. It is nan if nothing locks the
    network, and inf if nothing lets it slip. All the couplings of a search run side by side.
    """
    size = len(gammas)
    rate_hz = _SAMPLES_PER_PERIOD / REFERENCE_PERIOD_S
    potentials_v = np.full((_NETWORK_PERIODS * _SAMPLES_PER_PERIOD, size * _TRIED), potential_v)

    def last_to_slip(ohms: Floats) -> int:
        array = NickelArray(
            np.tile(gammas, _TRIED), rate_hz, np.tile(np.arange(size) % 3, _TRIED) / 4
        )
        links = [
            (k * size + j, k * size + i, ohm / weights[i, j])
            for k, ohm in enumerate(ohms)
            for i, j in np.argwhere(weights)
        ]
        array.connect([], links)
        e = array.advance(potentials_v)[_RELAXING_PERIODS * _SAMPLES_PER_PERIOD :]
        copies = np.ascontiguousarray(e.T).reshape(_TRIED, size, -1)
        slips = [any(_lag_range(one[0], other) > 0.9 for other in one[1:]) for one in copies]
        return max((k for k, slipped in enumerate(slips) if slipped), default=-1)

    ohms = np.abs(weights).sum(axis=1).max() * np.geomspace(*_NETWORK_OHMS, _TRIED)
    last = last_to_slip(ohms)
    if not 0 <= last < _TRIED - 1:
        return math.inf if last < 0 else math.nan
    slipping, locked = ohms[last : last + 2]
    for _ in range(2):
        ohms = np.geomspace(slipping, locked, _TRIED + 2)
        last = last_to_slip(ohms[1:-1]) + 1
        slipping, locked = ohms[last : last + 2]
    return float(math.sqrt(slipping * locked))


def _critical_coupling(cycles: Cycles, a: int, b: int) -> float:
    mismatch = abs(float(cycles.periods[a] / cycles.periods[b]) - 1)
    if math.isnan(mismatch):
        return math.nan
    pair = np.array([a, b])
    start, gammas = cycles.states_at(np.array([0.0, 0.5]), pair), cycles.gammas[pair]
    patient = round(np.clip(_WATCHED_BEATS / max(mismatch, 1e-9), _BRIEF_WATCH, _LONGEST_WATCH))

    def last_to_slip(couplings: Floats, periods: int) -> int:
        slips = _slips(start, gammas, cycles.potential, couplings, periods)
        return max((k for k, slipped in enumerate(slips) if slipped), default=-1)

    ratio = _STRONG_COUPLINGS[1] / _STRONG_COUPLINGS[0]
    grid = _STRONG_COUPLINGS
    last = last_to_slip(grid, _BRIEF_WATCH)
    while last < 0:
        if grid[0] < _WEAKEST_COUPLING:
            return 0.0
        grid = grid / ratio ** (WIDTH - 2)
        last = last_to_slip(grid, patient)
    # A brief watch misses slow slips, so the search goes on upwards for as long as all slip.
    slipping, last = grid[last], WIDTH - 1
    while last == WIDTH - 1 and slipping < _STRONGEST_COUPLING:
        last = last_to_slip(slipping * ratio ** (np.arange(1, WIDTH + 1) / WIDTH), patient)
        slipping *= ratio ** ((last + 1) / WIDTH)
    return float(slipping * ratio ** (0.5 / WIDTH))


def _slips(
    start: Floats, gammas: Floats, potential: float, couplings: Floats, periods: int
) -> list[bool]:
    state = np.repeat(start[..., None], len(couplings), axis=-1)
    sides = np.repeat(gammas[:, None], len(couplings), axis=-1)
    substeps = STEPS_PER_PERIOD // _STRIDE // _SAMPLES_PER_PERIOD
    traces = run_pairs(
        state,
        sides,
        potential,
        couplings=couplings,
        steps=_STRIDE * STEP,
        substeps=substeps,
        samples=(_RELAXING_PERIODS + periods) * _SAMPLES_PER_PERIOD,
    )[_RELAXING_PERIODS * _SAMPLES_PER_PERIOD :]
    return [_lag_range(*pair) > 0.9 for pair in np.ascontiguousarray(traces.T)]


def _lag_range(e_a: Floats, e_b: Floats) -> float:
    """How many cycles the lag covers. A cycle is a rise through the mean, as a Hilbert phase's."""
    rises = []
    for e in (e_a - e_a.mean(), e_b - e_b.mean()):
        at = np.flatnonzero((e[:-1] < 0) & (e[1:] >= 0))
        if len(at) < 3 or np.ptp(e[len(e) // 2 :]) < 1e-2:
            return 0.0
        rises.append(at + e[at] / (e[at] - e[at + 1]))
    a, b = rises
    lag = np.interp(a, b, np.arange(len(b)), math.nan, math.nan) - np.arange(len(a))
    lag = lag[np.isfinite(lag)]
    return float(np.ptp(lag)) if len(lag) else 0.0
