"""Which faults are due, and what the faults of wires do."""

import math
import time
from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats
from labsync.rig.emulated.settings import WIRE_FAULTS, Fault

_WRONG_GAIN = 1.25
_OFFSET_A = 50e-6
_NOISE_A = 10e-6
_CROSSTALK = 0.1


@dataclass
class _Planned:
    fault: Fault
    due_s: float
    #: By the wall clock. None until it has begun.
    ends: float | None = None


class Faults:
    def __init__(self) -> None:
        self._planned: list[_Planned] = []
        self._played_s = 0.0
        self._hiss = np.random.default_rng(0)

    def plan(self, fault: Fault) -> None:
        self._planned.append(_Planned(fault, self._played_s + fault.after))
        self.elapse(0.0)

    def clear(self) -> None:
        self._planned.clear()

    def samples_to_next(self, rate_hz: float) -> float:
        waiting = [one.due_s for one in self._planned if one.ends is None]
        return max(round((min(waiting) - self._played_s) * rate_hz), 1) if waiting else math.inf

    def elapse(self, played_s: float) -> None:
        self._played_s += played_s
        for one in self._planned:
            if one.ends is None and one.due_s <= self._played_s + 1e-6:
                lasting = one.fault.lasting
                one.ends = math.inf if lasting is None else time.monotonic() + lasting

    def _begun(self, kind: str | None = None, instrument: str = "") -> list[_Planned]:
        if not self._planned:
            return []
        now = time.monotonic()
        return [
            one
            for one in self._planned
            if one.ends is not None and now < one.ends and kind in (None, one.fault.kind)
            if not instrument or instrument.startswith(one.fault.instrument)
        ]

    def holds(self, kind: str, instrument: str = "") -> bool:
        return bool(self._begun(kind, instrument))

    def strikes(self, kind: str, instrument: str = "") -> bool:
        """For faults that happen once: true only the first time."""
        begun = self._begun(kind, instrument)
        if begun:
            begun[0].ends = 0.0
        return bool(begun)

    def _of_wires(self) -> list[tuple[str, list[int]]]:
        faults = [one.fault for one in self._begun() if one.fault.kind in WIRE_FAULTS]
        return [(fault.kind, [n - 1 for n in fault.electrodes]) for fault in faults]

    def spoil_outputs(self, potentials_v: Floats) -> None:
        for kind, columns in self._of_wires():
            if kind == "dead-output":
                potentials_v[:, columns] = 0.0

    def spoil_inputs(self, currents_a: Floats) -> None:
        for kind, columns in self._of_wires():
            first = currents_a[:, columns[0]]
            if kind == "swapped":
                currents_a[:, columns] = currents_a[:, columns[::-1]]
            elif kind == "crosstalk":
                currents_a[:, columns[1]] += _CROSSTALK * first
            elif kind == "noisy":
                first += _NOISE_A * self._hiss.standard_normal(len(first))
            elif kind == "offset":
                first += _OFFSET_A
            else:
                first *= {"dead-input": 0, "reversed": -1, "wrong-gain": _WRONG_GAIN}.get(kind, 1)
