"""An array of nickel electrodes in the lab's units.

The calibration is a fit to the paper's nine measured means, and so no confirmation of them.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.nickel_cycle import PERIOD, STEP, settle
from labsync.models.nickel_kernel import SERIES_RESISTANCE, copy_columns, integrate
from labsync.models.simd.lanes import padded

#: RT/F at 10 °C.
VOLTS_PER_UNIT = 0.0244
REFERENCE_POTENTIAL_V = 1.10
REFERENCE_POTENTIAL = 10.85
REFERENCE_GAMMA = 0.01
REFERENCE_PERIOD_S = 2.0
TIME_UNITS_PER_SECOND = PERIOD / REFERENCE_PERIOD_S
SERIES_RESISTANCE_OHM = 1000.0

_Value = TypeVar("_Value", float, Floats)
# So many numbers at a time stay in the processor's cache between the passes over them.
_CACHED_VALUES = 8192
_STARTING_PERIODS = 40


def model_potential(potential_v: _Value) -> _Value:
    return REFERENCE_POTENTIAL + (potential_v - REFERENCE_POTENTIAL_V) / VOLTS_PER_UNIT


def model_time(time_s: _Value) -> _Value:
    return time_s * TIME_UNITS_PER_SECOND


def model_coupling(resistance_ohm: _Value) -> _Value:
    """C for a cross resistor."""
    return SERIES_RESISTANCE_OHM / SERIES_RESISTANCE / resistance_ohm


def cross_resistance_ohm(coupling: _Value) -> _Value:
    """The cross resistor for C. The relation is its own inverse."""
    return model_coupling(coupling)


def current_a(potentials_v: Floats, e: Floats) -> Floats:
    """The current through each series resistor. A change η of potential shows in it as η/1 kΩ."""
    current = e * -VOLTS_PER_UNIT
    current += potentials_v
    current += model_potential(0.0) * VOLTS_PER_UNIT
    current *= 1 / SERIES_RESISTANCE_OHM
    return current


class NickelArray:
    """Electrodes that start on their limit cycle at 1.10 V. Phase 0 is the peak of e.

    `gammas` sets their natural frequencies, and `pace`, at most 1, slows all of them alike. Both
    may be changed between calls to `advance`.
    """

    def __init__(self, gammas: Floats, rate_hz: float, phases: Floats | None = None) -> None:
        self.gammas = np.array(gammas, dtype=np.float64)
        self.pace = 1.0
        count = len(self.gammas)
        self._substeps = math.ceil(model_time(1 / rate_hz) / STEP - 1e-9)
        lanes = padded(-(-count // 2))
        self._steps = np.full(lanes, model_time(1 / rate_hz) / self._substeps)
        cycles = settle(self.gammas, REFERENCE_POTENTIAL, _STARTING_PERIODS)
        self._state = cycles.states_at(np.zeros(count) if phases is None else np.asarray(phases))
        self.connect([])

    def connect(self, pairs: Sequence[tuple[int, int, float]]) -> None:
        """Replace the wiring by these (electrode, electrode, ohms), counted from 0."""
        count, lanes = self._state.shape[1], len(self._steps)
        wired = [electrode for a, b, _ in pairs for electrode in (a, b)]
        free = sorted(set(range(count)) - set(wired))
        if len(wired) + len(free) != count or not all(ohms > 0 for *_, ohms in pairs):
            raise ValueError("Pairs need distinct electrodes of the array, and positive ohms.")
        order = np.array(wired + free)
        position = np.arange(count)
        self._slots = np.empty(count, dtype=np.int64)
        self._slots[order] = position % 2 * lanes + position // 2
        # Spare slots run a copy of electrode 0, coupled to nothing.
        self._occupants = np.zeros(2 * lanes, dtype=np.int64)
        self._occupants[self._slots] = position
        self._couplings = np.zeros(lanes)
        self._couplings[: len(pairs)] = [model_coupling(ohms) for *_, ohms in pairs]

    def advance(self, potentials_v: Floats) -> Floats:
        """Hold each row of potentials for one sample. Returns e at the end of each."""
        potentials_v = np.require(potentials_v, np.float64, ["C", "W"])
        if potentials_v.shape[1:] != self._slots.shape:
            raise ValueError(f"Expected potentials as (samples, {len(self._slots)}).")
        slots, in_order = self._slots, np.arange(len(self._occupants))
        state = self._state.take(self._occupants, axis=1)
        gammas = np.asarray(self.gammas, np.float64)[self._occupants].reshape(2, -1)
        e = np.empty_like(potentials_v)
        rows = max(32, _CACHED_VALUES // len(in_order))
        scratch = np.empty((min(rows, len(e)), len(in_order)))
        to_model = 1 / VOLTS_PER_UNIT, model_potential(0.0)
        for start in range(0, len(e), rows):
            block = potentials_v[start : start + rows]
            trace = scratch[: len(block)]
            copy_columns(block, self._occupants, *to_model, trace, in_order)
            integrate(
                state.reshape(2, 2, -1),
                gammas,
                self._couplings,
                self._steps * self.pace,
                self._substeps,
                trace.reshape(len(block), 2, -1),
            )
            copy_columns(trace, slots, 1.0, 0.0, e[start : start + rows], in_order[: len(slots)])
        self._state = state[:, slots]
        return e
