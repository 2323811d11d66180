"""What the emulated devices and instruments are wired to: a potentiostat and its cell."""

import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.protocol.steps import Pair
from labsync.rig.daq.lines import Lines
from labsync.rig.emulated.faults import Faults
from labsync.rig.emulated.settling import Settling
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.rig.simulated.cell import Cell

#: The outputs have 16 bits over ±10 V.
_OUTPUT_STEP_V = 20 / 2**16
_SAFE_WITHIN_V = 1e-6
#: Of its set point, what a source at its current limit puts out.
_CLAMPED_SHARE = 0.5


class Bench:
    def __init__(self, profile: Profile, keep_log: bool) -> None:
        assert profile.outputs is not None
        assert profile.inputs is not None
        self.profile = profile
        wired = profile.inputs.model_copy(update=dict(profile.emulator.inputs or ()))
        self.outputs, self.inputs = Lines(profile.outputs), Lines(wired)
        self.faults = Faults()
        for fault in profile.emulator.faults:
            self.faults.plan(fault)
        self.real_time = True
        #: On each electrode's output line. Nothing but a write changes it.
        self.held_v = np.zeros(profile.electrodes)
        self.switch_high = profile.cell_switch is not None and profile.cell_switch.on == "low"
        self.source_on, self.source_v = False, 0.0
        self.samples = 0
        self.safe_since: float | None = None
        self.log: list[list[Floats]] | None = [] if keep_log else None
        self.bad_manners: list[str] = []
        self._programmed: dict[frozenset[int], float | None] = {}
        self._by_hand: Mapping[frozenset[int], float | None] = {}
        self._seed, self._dummy = 0, False
        self._cell: Cell | None = None
        #: The cell's own rate, and its steps in one tick of the clock.
        self._cell_hz, self._steps = 0.0, 1
        self._settling = Settling(profile.emulator.settling, profile.electrodes)
        self.count_in(1)

    def count_in(self, ticks_per_sample: int) -> None:
        self._ticks_per_sample = ticks_per_sample
        lags = np.broadcast_to(self.profile.emulator.lag or 0, self.profile.electrodes)
        self._lags: Ints = np.array(lags * ticks_per_sample, np.int64)
        self._recent_a = np.zeros((self._lags.max(), self.profile.electrodes))

    def new_cell(self, seed: int, real_time: bool, dummy: bool) -> None:
        """It is made when a clock starts, and the rate is known."""
        self._seed, self.real_time, self._dummy, self._cell = seed, real_time, dummy, None
        self.count_in(1)
        self._by_hand = {}

    def program(self, ends: frozenset[int], ohm: float | None) -> None:
        self._programmed[ends] = ohm
        self.wire(self._by_hand)

    def wire(self, by_hand: Mapping[frozenset[int], float | None]) -> None:
        self._by_hand = by_hand
        if self._cell is not None:
            self._cell.connect(self.pairs)

    @property
    def pairs(self) -> list[Pair]:
        resistors = {**self._programmed, **self._by_hand}
        joined = sorted((min(ends), max(ends), ohm) for ends, ohm in resistors.items() if ohm)
        return [Pair(number, (a, b), ohm) for number, (a, b, ohm) in enumerate(joined, 1)]

    @property
    def connected(self) -> bool:
        switch = self.profile.cell_switch
        return switch is None or self.switch_high == (switch.on == "high")

    @property
    def cell_on(self) -> bool:
        return self.connected and (self.profile.source is None or self.source_on)

    def potentials_v(self, volts: Floats) -> Floats:
        reached = _CLAMPED_SHARE if self.faults.holds("compliance") else 1.0
        return self.outputs.from_volts(volts) + self.source_on * self.source_v * reached

    def note_safety(self, streaming: bool) -> None:
        if streaming:
            self.safe_since = None
            return
        profile = self.profile
        safe_v = 0.0 if profile.source else profile.safe.potential
        at_rest = abs(self.outputs.from_volts(self.held_v) - safe_v).max() < _SAFE_WITHIN_V
        switched_on = self.source_on or (profile.cell_switch is not None and self.connected)
        safe = at_rest and not switched_on
        self.safe_since = (self.safe_since or time.time()) if safe else None

    def play(self, volts: Floats, rate_hz: float, first_tick: int, after_s: Floats) -> Floats:
        """Put these rows on the output lines. Returns each input line's volts, that long after."""
        self.held_v = volts[-1].copy()
        starts = volts[-first_tick % self._ticks_per_sample :: self._ticks_per_sample]
        self.samples += len(starts)
        if self.log:
            self.log[-1].append(self.potentials_v(starts))
        potentials_v = self.potentials_v(np.rint(volts / _OUTPUT_STEP_V) * _OUTPUT_STEP_V)
        self.faults.spoil_outputs(potentials_v)
        currents_a = np.zeros_like(potentials_v)
        if self.connected:
            currents_a = self._respond(potentials_v, rate_hz)
        currents_a = self._settling.at(currents_a, 1 / rate_hz, after_s)
        self.faults.spoil_inputs(currents_a)
        self.faults.elapse(len(volts) / rate_hz)
        return self.inputs.to_volts(self._lagged(currents_a))

    def get_ready(self, rate_hz: float) -> None:
        """Before a clock starts. The cell keeps its state if that only stops oversampling."""
        self._steps = max(round(self._cell_hz / rate_hz), 1)
        if self._cell is None or not math.isclose(self._steps * rate_hz, self._cell_hz):
            # Loading the kernels takes a second, which making the rig safe need not wait for.
            from labsync.rig.simulated.cell import DummyCell, SimulatedCell

            kind = DummyCell if self._dummy else SimulatedCell
            self._steps, self._cell_hz = 1, rate_hz
            self._cell = kind(self.profile.cell, self.profile.electrodes, rate_hz, self._seed)
            self._cell.connect(self.pairs)

    def _respond(self, potentials_v: Floats, rate_hz: float) -> Floats:
        if self._cell is None:
            self.get_ready(rate_hz)
        assert self._cell is not None
        steps = self._steps
        return self._cell.respond(potentials_v.repeat(steps, axis=0))[steps // 4 :: steps]

    def _lagged(self, currents_a: Floats) -> Floats:
        if not len(self._recent_a):
            return currents_a
        history = np.concatenate([self._recent_a, currents_a])
        self._recent_a = history[len(currents_a) :]
        for lag in set(self._lags.tolist()):
            first, columns = len(self._recent_a) - lag, self._lags == lag
            currents_a[:, columns] = history[first : first + len(currents_a), columns]
        return currents_a
