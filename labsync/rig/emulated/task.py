"""One task on the emulated server: its channels, its clock and its buffer."""

import math
from dataclasses import dataclass, field

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.fifo import RowQueue
from labsync.rig.emulated.catalog import Device, Refusal

_HALF_SCALE = 2**15


@dataclass(frozen=True)
class Channel:
    name: str
    device: Device
    range_v: float
    #: The electrode that it is wired to, if any.
    column: int | None


@dataclass(eq=False)
class Task:
    name: str
    #: "ao", "ai", "do" or "watchdog". Empty until it has a channel.
    kind: str = ""
    channels: list[Channel] = field(default_factory=list)
    #: The device or chassis whose clocks it uses.
    owner: str = ""
    #: Zero for a task that is not timed.
    rate_hz: float = 0.0
    clock_source: str = ""
    exported_to: str = ""
    regenerates: bool = True
    buffer_size: int = 0
    reserved: bool = False
    running: bool = False
    #: Stays until the task is stopped.
    error: Refusal | None = None
    rows: RowQueue = field(default_factory=RowQueue)
    #: What regeneration would play again.
    last_written: Floats | None = None
    #: The outputs' samples since it started.
    ticks: int = 0
    timeout_s: float = 0.0
    expires: float = math.inf
    #: A watchdog's value for each of its channels.
    safe_values: dict[Channel, float] = field(default_factory=dict)

    def check(self) -> None:
        if self.error is not None:
            raise Refusal(self.error.code, str(self.error))

    def fail(self, code: int, text: str) -> None:
        self.error, self.running = self.error or Refusal(code, text), False

    def stop(self) -> None:
        self.running, self.error, self.expires = False, None, math.inf
        self.rows.clear()

    def wired(self) -> tuple[list[int], list[int]]:
        """The places of its wired channels, in the task and among the electrodes."""
        places = [(n, one.column) for n, one in enumerate(self.channels) if one.column is not None]
        return [place for place, _ in places], [column for _, column in places]

    def next_rows(self, count: int) -> Floats:
        """Up to `count` rows to put out. Regeneration makes up any lack without a word."""
        while self.regenerates and self.last_written is not None and len(self.rows) < count:
            self.rows.put(self.last_written)
        count = min(count, len(self.rows))
        return self.rows.take(count) if count else np.empty((0, len(self.channels)))

    def acquire(self, volts: Floats, ticks_per_sample: float) -> None:
        """Convert the input lines, which are given at each tick of the outputs' clock."""
        first, self.ticks = self.ticks, self.ticks + len(volts)
        if ticks_per_sample != 1:
            own = np.arange(*(math.ceil(end / ticks_per_sample) for end in (first, self.ticks)))
            volts = volts[((own * ticks_per_sample).astype(int) - first).clip(0, len(volts) - 1)]
        places, columns = self.wired()
        sampled = np.zeros((len(volts), len(self.channels)))
        sampled[:, places] = volts[:, columns]
        step_v = np.array([channel.range_v for channel in self.channels]) / _HALF_SCALE
        self.rows.put(np.rint(sampled / step_v).clip(-_HALF_SCALE, _HALF_SCALE - 1) * step_v)
        if len(self.rows) > self.buffer_size:
            self.fail(-200279, "The application is not able to keep up with the acquisition.")
