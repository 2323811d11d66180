"""What the emulated devices and instruments are wired to: a potentiostat and its cell."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.protocol.steps import Pair
from labsync.rig.daq.lines import Lines
from labsync.rig.emulated.faults import Faults
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.rig.simulated.cell import Cell

#: A multiplexer reaches the inputs from this one on only after the outputs have settled.
_FIRST_LATE_INPUT = 16
_SAFE_WITHIN_V = 1e-6
#: Of its set point, what a source at its current limit puts out.
_CLAMPED_SHARE = 0.5


class Bench:
    def __init__(self, profile: Profile, keep_log: bool) -> None:
        assert profile.outputs is not None
        assert profile.inputs is not None
        self.profile = profile
        self.outputs, self.inputs = Lines(profile.outputs), Lines(profile.inputs)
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
        self._lags = np.zeros(profile.electrodes, int) + (profile.emulator.lag or self._own_lags())
        self._recent_a = np.zeros((self._lags.max(), profile.electrodes))

    def _own_lags(self) -> Ints:
        lags = np.zeros(self.profile.electrodes, int)
        for columns in self.inputs.by_device().values():
            lags[columns[:_FIRST_LATE_INPUT]] = 1
        return lags

    def new_cell(self, seed: int, real_time: bool, dummy: bool) -> None:
        """It is made with the first sample, when the rate is known."""
        self._seed, self.real_time, self._dummy, self._cell = seed, real_time, dummy, None
        self._recent_a[:] = 0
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
        profile = self.profile
        safe_v = 0.0 if profile.source else profile.safe.potential
        at_rest = abs(self.outputs.from_volts(self.held_v) - safe_v).max() < _SAFE_WITHIN_V
        switched_on = self.source_on or (profile.cell_switch is not None and self.connected)
        safe = at_rest and not switched_on and not streaming
        self.safe_since = (self.safe_since or time.time()) if safe else None

    def play(self, volts: Floats, rate_hz: float) -> Floats:
        """Put these rows on the output lines, and return the volts on the input lines."""
        self.held_v = volts[-1].copy()
        self.samples += len(volts)
        potentials_v = self.potentials_v(volts)
        if self.log:
            self.log[-1].append(potentials_v.copy())
        self.faults.spoil_outputs(potentials_v)
        currents_a = np.zeros_like(potentials_v)
        if self.connected:
            currents_a = self._cell_at(rate_hz).respond(potentials_v)
        self.faults.spoil_inputs(currents_a)
        self.faults.elapse(len(volts) / rate_hz)
        return self.inputs.to_volts(self._lagged(currents_a))

    def _cell_at(self, rate_hz: float) -> "Cell":
        if self._cell is None:
            # Loading the kernels takes a second, which making the rig safe need not wait for.
            from labsync.rig.simulated.cell import DummyCell, SimulatedCell

            kind = DummyCell if self._dummy else SimulatedCell
            self._cell = kind(self.profile.cell, self.profile.electrodes, rate_hz, self._seed)
            self._cell.connect(self.pairs)
        return self._cell

    def _lagged(self, currents_a: Floats) -> Floats:
        history = np.concatenate([self._recent_a, currents_a])
        self._recent_a = history[len(currents_a) :]
        for lag in set(self._lags.tolist()):
            first, columns = len(self._recent_a) - lag, self._lags == lag
            currents_a[:, columns] = history[first : first + len(currents_a), columns]
        return currents_a
