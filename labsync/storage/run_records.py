"""What a run file holds, as plain values. Sample indices count recorded samples, from 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from labsync.base.arrays import Floats32
from labsync.protocol.steps import Pair

Status = Literal["running", "finished", "stopped", "failed", "interrupted"]
CellState = Literal["on", "off", "unknown"]
Outcome = Literal["open", "valid", "invalid"]
Phase = Literal[
    "starting", "waiting", "ramping", "settling", "measuring", "holding", "paused", "asking"
]


@dataclass(frozen=True)
class Header:
    """What is known before the first sample."""

    run_id: str
    name: str
    #: "experiment", "explore", "survey", "onset" or "doctor".
    kind: str
    #: ISO 8601, with the time zone.
    started: str
    seed: int
    rig_name: str
    simulated: bool
    #: Equal in two runs if their electrodes are the same ones.
    cell: str
    electrodes: int
    requested_rate_hz: float
    #: Empty in a run that follows no protocol.
    protocol_text: str
    profile_text: str
    versions: Mapping[str, str]
    #: The settings of a run that follows no protocol, as JSON values.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Started blind. `RunReader.blind` says whether its results are still hidden.
    blind: bool = False


@dataclass(frozen=True)
class Ending:
    status: Status
    reason: str = ""
    #: What could not be confirmed of the safe state. Empty means safe; None, that nobody said.
    unsafe: tuple[str, ...] | None = None
    #: Seconds since 1970. If nobody recorded the end, those of the last sign of life.
    time: float | None = field(default=None, compare=False)
    #: Where the run file was found, if it did not stay where it was started.
    moved_to: str | None = field(default=None, compare=False)

    @property
    def when(self) -> str:
        """Such as "at 03:12:05 on 2026-01-31", by this computer's clock."""
        if self.time is None:
            return "at an unknown time"
        return datetime.fromtimestamp(self.time).strftime("at %H:%M:%S on %Y-%m-%d")

    @property
    def summary(self) -> str:
        """How, when and why the run ended, and the state of the cell."""
        if self.status == "running":
            return "The run is being recorded."
        verb = self.status if self.status in ("finished", "failed") else f"was {self.status}"
        safe = f"The safe state was {'' if self.unsafe == () else 'NOT '}confirmed."
        return " ".join(filter(None, [f"The run {verb} {self.when}.", self.reason, safe]))


@dataclass(frozen=True)
class Live:
    """What the engine is doing, renewed with each block."""

    phase: Phase = "starting"
    #: Names no condition, so that blind mode may show it.
    doing: str = "Starting"
    share_done: float = 0.0
    #: On the cell's clock.
    remaining_s: float | None = None
    #: What the operator must do and then confirm.
    question: str | None = None
    warnings: tuple[str, ...] = ()
    #: Times real time; None is as fast as possible.
    speed: float | None = 1.0
    #: From just before the cell is switched on. Fronts ask `RunReader.cell`.
    cell_on: bool = False


@dataclass(frozen=True)
class Segment:
    """One playing of a step. It settles from `start`, and is measured from `measure_from`."""

    number: int
    key: str
    #: That of its step, or "ramp", "hold" or "pause".
    kind: str
    potential_v: float
    start: int
    measure_from: int
    stop: int
    outcome: Outcome = "open"
    #: Why it is invalid.
    reason: str = ""


@dataclass(frozen=True)
class TrialRecord:
    """One pair's part in a segment."""

    segment: Segment
    pair: Pair
    amplitude_v: float
    condition: str
    #: Noise samples cut off at the limits, over both electrodes, settling included.
    clipped: int = 0


@dataclass(frozen=True)
class Event:
    sample: int
    #: Seconds since 1970.
    time: float
    #: "note", "gap", "warning", "pause", "resume", "wiring", "rig" or "end"; "question" when the
    #: operator is needed; "electrode" when one dies, and "revival"; "look" and "unblind";
    #: "restart" when the stream was started anew on purpose, to close or open a feedback loop.
    kind: str
    text: str
    #: For a gap or restart: about how much time is missing before `sample`.
    lost_s: float = 0.0


@dataclass(frozen=True)
class SlowReading:
    sample: int
    time: float
    name: str
    value: float
    unit: str


@dataclass(frozen=True)
class Samples:
    """Row k has what was put out and read at tick k. The current lags by about one sample."""

    start: int
    #: V0, one for each row. An electrode's potential is this plus its noise and feedback.
    potential_v: Floats32
    noise_v: Floats32
    currents_a: Floats32
    #: What feedback coupling added to each electrode's potential, if there was any.
    feedback_v: Floats32 | None = None

    def __len__(self) -> int:
        return len(self.potential_v)


@dataclass(frozen=True)
class Envelope:
    """For plots: row k has the extremes of the `stride` samples from `start + k * stride`."""

    start: int
    stride: int
    currents_low: Floats32
    currents_high: Floats32
    noise_low: Floats32
    noise_high: Floats32
