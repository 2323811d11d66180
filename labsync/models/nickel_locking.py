"""What the nickel equations say of a cell: its natural frequencies and its locking thresholds."""

import math

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.nickel import TIME_UNITS_PER_SECOND, cross_resistance_ohm, model_potential
from labsync.models.nickel_cycle import STEPS_PER_PERIOD, Cycles, peak_times, run_pairs, settle

_LAGS = np.linspace(0, math.tau, 32, endpoint=False)
_RELAXING_PERIODS = 16
_WATCHED_PERIODS = 6
_TOLERANCE = 2e-3
_STRONGEST_COUPLING = 0.5


def natural_frequencies_hz(gammas: Floats, potential_v: float) -> Floats:
    """The frequency of each electrode on its own; nan where it does not oscillate."""
    cycles = settle(np.asarray(gammas, np.float64), model_potential(potential_v))
    return TIME_UNITS_PER_SECOND / cycles.periods


def critical_resistances_ohm(gammas_a: Floats, gammas_b: Floats, potential_v: float) -> Floats:
    """The largest cross resistor that locks each pair without noise, to about 1 %.

    It is nan where an electrode does not oscillate, and inf where the two are alike.
    """
    count = len(gammas_a)
    cycles = settle(np.concatenate([gammas_a, gammas_b], dtype=float), model_potential(potential_v))
    couplings = np.array([_critical_coupling(cycles, k, count + k) for k in range(count)])
    with np.errstate(divide="ignore"):
        return cross_resistance_ohm(couplings)


def _critical_coupling(cycles: Cycles, a: int, b: int) -> float:
    """The C at which the slowest drift of the lag, over all lags, falls to zero.

    Waiting for a slip would take ever longer near the threshold. The slowest drift is almost
    linear in C, so a few secant steps of some twenty periods each find it.
    """
    fast, slow = sorted((a, b), key=lambda electrode: cycles.periods[electrode])
    free_drift = float(cycles.periods[slow] - cycles.periods[fast])
    if not free_drift > 0:
        return free_drift
    electrodes = np.repeat([fast, slow], len(_LAGS))
    start = cycles.states_at(np.concatenate([0 * _LAGS, _LAGS]), electrodes).reshape(2, 2, -1)
    gammas = cycles.gammas[electrodes].reshape(2, -1)
    low, drift_low, high = 0.0, free_drift, _STRONGEST_COUPLING
    coupling = min(0.5 * free_drift / float(cycles.periods[fast]), high / 2)
    for _ in range(30):
        drift = _slowest_drift(start.copy(), gammas, cycles.potential, coupling)
        guess = coupling + drift * (coupling - low) / (drift_low - drift or math.nan)
        if abs(guess - coupling) < _TOLERANCE * coupling and drift > 0:
            return guess
        if drift > _TOLERANCE * free_drift / 2:
            low, drift_low = coupling, drift
        else:
            high = coupling
        if high - low < 2 * _TOLERANCE * high:
            break
        # Beyond the threshold the drift dies away and tells little, so approach from below.
        reach = min(0.999 * guess, 3 * coupling)
        coupling = reach if low < reach < high * (1 - _TOLERANCE) else (low + high) / 2
    return (low + high) / 2


def _slowest_drift(state: Floats, gammas: Floats, potential: float, coupling: float) -> float:
    """The least time by which the slow electrode falls behind in one cycle."""
    relaxing = _RELAXING_PERIODS * STEPS_PER_PERIOD
    run_pairs(state, gammas, potential, couplings=coupling, substeps=relaxing)
    watched = _WATCHED_PERIODS * STEPS_PER_PERIOD
    traces = run_pairs(state, gammas, potential, couplings=coupling, samples=watched)
    slowest = math.inf
    for pair in np.ascontiguousarray(traces.T):
        fast, slow = (np.diff(peak_times(e)) for e in pair)
        cycles = min(len(fast), len(slow))
        if cycles:
            slowest = min(slowest, float(np.mean(slow[:cycles] - fast[:cycles])))
    return slowest
