"""One playing of a step, placed on the run's sample clock."""

from dataclasses import dataclass, field

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.protocol.steps import Step
from labsync.storage.run_records import Outcome, Segment, TrialRecord

#: The stop of a take that lasts until it is cut.
ENDLESS = 2**62


@dataclass
class Take:
    step: Step
    start: int
    measure_from: int
    stop: int
    clipped: Ints
    #: V0 goes in a straight line from here to the step's potential.
    from_v: float
    #: Given when its first sample is recorded.
    number: int | None = None
    #: Why it was cut short.
    reason: str = ""
    _length: int = field(init=False)

    def __post_init__(self) -> None:
        self._length = self.stop - self.start

    def potentials(self, start: int, stop: int) -> Floats:
        to_v = self.step.potential_v
        done = (np.arange(start, stop) - self.start + 1) / self._length
        line: Floats = to_v + (self.from_v - to_v) * (1 - done)
        return line.clip(min(self.from_v, to_v), max(self.from_v, to_v))

    def cut(self, stop: int, reason: str) -> None:
        """An endless take is meant to be cut; any other is spoilt by it."""
        if stop < self.stop:
            self.reason = self.reason if self.stop == ENDLESS else reason
            self.stop = stop

    def records(self, outcome: Outcome) -> tuple[Segment, list[TrialRecord]]:
        assert self.number is not None
        step = self.step
        span = (self.start, min(self.measure_from, self.stop), self.stop)
        segment = Segment(
            self.number, step.key, step.kind, step.potential_v, *span, outcome, self.reason
        )
        return segment, [
            TrialRecord(
                segment,
                drive.pair,
                drive.amplitude_v,
                drive.condition,
                int(self.clipped[drive.pair.columns].sum()),
            )
            for drive in step.drives
        ]
