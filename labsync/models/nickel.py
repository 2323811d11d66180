"""An array of nickel electrodes in the lab's units.

The calibration is a fit to the paper's nine measured means, and so no confirmation of them.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.ensemble import aligned
from labsync.models.nickel_cycle import PERIOD, STEP, settle
from labsync.models.nickel_kernel import SERIES_RESISTANCE, Wired, advance, stable
from labsync.models.simd.lanes import padded

#: RT/F at 10 °C.
VOLTS_PER_UNIT = 0.0244
REFERENCE_POTENTIAL_V = 1.10
REFERENCE_POTENTIAL = 10.85
REFERENCE_GAMMA = 0.01
REFERENCE_PERIOD_S = 2.0
TIME_UNITS_PER_SECOND = PERIOD / REFERENCE_PERIOD_S
SERIES_RESISTANCE_OHM = 1000.0

Wire = tuple[int, int, float]
_Value = TypeVar("_Value", float, Floats)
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
        self._step = model_time(1 / rate_hz) / self._substeps
        cycles = settle(self.gammas, REFERENCE_POTENTIAL, _STARTING_PERIODS)
        state = cycles.states_at(np.zeros(count) if phases is None else np.asarray(phases))
        self._wired = self._wire(state, (), ())

    def connect(self, pairs: Sequence[Wire], links: Sequence[Wire] = ()) -> None:
        """Replace the wiring by (electrode, electrode, ohms), counted from 0.

        Pairs share no electrode, and are exact. A link acts from its first electrode on its
        second only, half a step late.
        """
        state = self._wired.state.reshape(2, -1)[:, self._wired.slots]
        self._wired = self._wire(state, pairs, links)

    def wired(self) -> Wired:
        """For compiled code that calls the kernel itself. It holds until the next change."""
        wired = self._wired
        wired.gammas.reshape(-1)[:] = np.asarray(self.gammas)[wired.occupants]
        wired.steps[:] = self._step * self.pace
        return wired

    def advance(self, potentials_v: Floats) -> Floats:
        """Hold each row of potentials for one sample. Returns e at the end of each."""
        potentials_v = np.require(potentials_v, np.float64, ["C", "W"])
        if potentials_v.shape[1:] != self._wired.slots.shape:
            raise ValueError(f"Expected potentials as (samples, {len(self._wired.slots)}).")
        e = np.empty_like(potentials_v)
        advance(self.wired(), potentials_v, e)
        return e

    def _wire(self, state: Floats, pairs: Sequence[Wire], links: Sequence[Wire]) -> Wired:
        count = state.shape[1]
        lanes = padded(-(-count // 2))
        paired = [electrode for a, b, _ in pairs for electrode in (a, b)]
        free = sorted(set(range(count)) - set(paired))
        if len(paired) + len(free) != count or not all(ohms > 0 for *_, ohms in pairs):
            raise ValueError("Pairs need distinct electrodes of the array, and positive ohms.")
        position = np.arange(count)
        slots = np.empty(count, dtype=np.int64)
        slots[paired + free] = position % 2 * lanes + position // 2
        # Spare slots run a copy of electrode 0 at a steady potential, coupled to nothing.
        occupants = np.zeros(2 * lanes, dtype=np.int64)
        occupants[slots] = position
        couplings = np.zeros(lanes)
        couplings[: len(pairs)] = [model_coupling(ohms) for *_, ohms in pairs]
        ends = slots[np.array([link[:2] for link in links], np.int64).reshape(-1, 2)]
        strengths = np.array([model_coupling(ohms) for *_, ohms in links], np.float64)
        # Links that even out e within one step can do no more.
        load = np.bincount(ends[:, 1], np.abs(strengths))[ends[:, 1]] * self._step
        return Wired(
            aligned(state.take(occupants, axis=1).reshape(2, 2, lanes)),
            aligned(np.zeros((2, lanes))),
            aligned(stable(couplings, self._step)),
            aligned(np.zeros(lanes)),
            self._substeps,
            occupants,
            slots,
            ends,
            strengths / np.maximum(2 * load, 1),
            1 / VOLTS_PER_UNIT,
            model_potential(0.0),
            aligned(np.zeros((2, 2, lanes))),
            aligned(np.full((2, lanes), REFERENCE_POTENTIAL)),
        )
