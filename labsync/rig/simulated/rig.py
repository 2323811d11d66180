"""The simulated cell behind an ideal device: 16 bits, one sample of lag, no clock of its own."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.base.fifo import RowQueue
from labsync.base.settings import Problem
from labsync.protocol.steps import Pair
from labsync.rig.contract import Clock, Rig, RigError, RigOptions, StreamBroken
from labsync.rig.profile import Profile

if TYPE_CHECKING:
    from labsync.rig.feedback_law import Law
    from labsync.rig.simulated.cell import Cell

_HALF_SCALE = 2**15


class SimulatedRig(Rig):
    simulated = True

    def __init__(self, profile: Profile, options: RigOptions) -> None:
        super().__init__(profile, options)
        self._cell: Cell | None = None
        self._pairs: Sequence[Pair] = ()
        self._queued = RowQueue()
        self._last_currents = np.zeros((1, profile.electrodes))
        self._running = False

    @classmethod
    def resources(cls, profile: Profile) -> Sequence[str]:
        """Each run has a cell of its own."""
        return ()

    @classmethod
    def problems(cls, profile: Profile) -> Sequence[Problem]:
        if profile.limits.max_current < profile.cell.current_range:
            return ()
        message = "could never be seen within cell.current_range. Lower it, or widen the range."
        return [Problem(("limits", "max_current"), message)]

    def open(self) -> Mapping[str, object]:
        return {"cell_seed": self.profile.cell.seed_for(self.options.seed)}

    def prepare(self, rate_hz: float, buffer_samples: int) -> Clock:
        # Only a stream needs the compiled kernels, which take a second to load.
        from labsync.rig.simulated.cell import DummyCell, SimulatedCell

        if self._cell is None:
            kind = DummyCell if self.options.dummy_cell else SimulatedCell
            self._cell = kind(
                self.profile.cell, self.profile.electrodes, rate_hz, self.options.seed
            )
            self._cell.connect(self._pairs)
        return Clock(rate_hz, free_running=False)

    def prepare_feedback(self, rate_hz: float, delay_samples: int) -> Clock:
        return self.prepare(rate_hz, delay_samples)

    def run_loop(
        self, law: "Law", potential_v: Floats, noise_v: Floats32
    ) -> tuple[Floats, Floats32] | None:
        from labsync.rig.simulated.cell import SimulatedCell
        from labsync.rig.simulated.closed_loop import Device

        cell = self._cell
        if not isinstance(cell, SimulatedCell) or not cell.is_sound_for(len(noise_v)):
            return None
        waiting = len(self._queued)
        queued_v = self._queued.take(waiting) if waiting else np.empty((0, noise_v.shape[1]))
        step_a = self.profile.cell.current_range / _HALF_SCALE
        device = Device(queued_v.copy(), self._last_currents[0], step_a, _HALF_SCALE)
        played = cell.respond_in_loop(device, law, potential_v, noise_v)
        if waiting:
            self._queued.put(device.queued_v)
        return played

    def write(self, potential_v: Floats, noise_v: Floats) -> None:
        self._queued.put(potential_v[:, None] + noise_v)

    def start(self) -> None:
        self._running = True

    def read(self, samples: int) -> Floats:
        if self._cell is None or not self._running:
            raise RigError("The stream was read before it was started.")
        if len(self._queued) < samples:
            raise StreamBroken("The output ran dry.")
        fresh = self._cell.respond(self._queued.take(samples))
        currents = np.concatenate([self._last_currents, fresh[:-1]])
        self._last_currents = fresh[-1:]
        step = self.profile.cell.current_range / _HALF_SCALE
        currents *= 1 / step
        np.rint(currents, out=currents)
        currents.clip(-_HALF_SCALE, _HALF_SCALE - 1, out=currents)
        currents *= step
        return currents

    def stop(self) -> None:
        self._running = False
        self._queued.clear()

    def wire(self, pairs: Sequence[Pair]) -> bool:
        self._pairs = pairs
        if self._cell is not None:
            self._cell.connect(pairs)
        return True

    def make_safe(self) -> Sequence[str]:
        self.stop()
        return ()

    def close(self) -> None:
        self._cell = None
