"""The emulator's answers to `client.Emulator`. Each method runs under the lock."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.settings import Fault
from labsync.rig.priority import Priority


class Control:
    def __init__(self, daq: Daq, resources: Mapping[str, str]) -> None:
        self._daq, self._bench, self._resources = daq, daq.bench, resources
        self._priority = Priority()

    def instruments(self) -> Mapping[str, str]:
        return self._resources

    def state(self) -> dict[str, object]:
        bench = self._bench
        return {
            "potentials_v": bench.potentials_v(bench.held_v).tolist(),
            "cell_on": bench.cell_on,
            "streaming": self._daq.leader is not None,
            "samples": bench.samples,
            "safe_since": bench.safe_since,
            "pairs": [[*pair.electrodes, pair.cross_ohm] for pair in bench.pairs],
            "tasks": list(self._daq.tasks),
            "bad_manners": bench.bad_manners,
        }

    def played(self) -> bytes:
        if self._bench.log is None:
            raise ValueError("it was started without keep_log")
        nothing = np.empty((0, self._bench.profile.electrodes))
        packed = io.BytesIO()
        np.savez(packed, *(np.concatenate([nothing, *blocks]) for blocks in self._bench.log))
        return packed.getvalue()

    def inject(self, table: dict[str, Any]) -> None:
        fault = Fault.model_validate(table)
        if max(fault.electrodes, default=0) > self._bench.profile.electrodes:
            raise ValueError("the rig has no such electrode")
        self._bench.faults.plan(fault)

    def mend(self) -> None:
        self._bench.faults.clear()
        self._bench.bad_manners.clear()
        if self._bench.log:
            self._bench.log[:] = [[]] if self._daq.leader else []

    def new_cell(self, seed: int, real_time: bool, dummy: bool) -> None:
        self._bench.new_cell(seed, real_time, dummy)

    def count_in(self, ticks_per_sample: int) -> None:
        self._bench.count_in(ticks_per_sample)

    def be_prompt(self, prompt: bool) -> None:
        self._priority.set(prompt)

    def wire(self, resistors: list[tuple[int, int, float | None]]) -> None:
        self._bench.wire({frozenset((a, b)): ohm for a, b, ohm in resistors})
