"""One task on the emulated server: its channels, its clock and its buffer."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.base.fifo import RowQueue
from labsync.rig.emulated.catalog import Device, Refusal

_HALF_SCALE = 2**15
#: What the driver adds to each conversion, if there is time.
_PADDING_S = 10e-6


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
    #: Its buffer in the computer, and its FIFO on the device.
    rows: RowQueue = field(default_factory=RowQueue)
    fifo: RowQueue = field(default_factory=RowQueue)
    single_point: bool = False
    #: For a single point: the row on the outputs, and the last tick waited for.
    point: Floats | None = None
    waited_for: int | None = None
    #: From a tick to the first conversion, and to each next. Zero leaves the latter to the driver.
    delay_s: float = 0.0
    step_s: float = 0.0
    #: When it is reserved, `conversions_s` is kept here.
    converted_after_s: Floats = field(default_factory=lambda: np.zeros(1))
    #: Input rows that have reached the buffer.
    delivered: int = 0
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
        self.point, self.waited_for, self.delivered = None, None, 0
        self.rows.clear()
        self.fifo.clear()

    @cached_property
    def wired(self) -> tuple[Ints, Ints]:
        """The places of its wired channels, in the task and among the electrodes."""
        places = [n for n, one in enumerate(self.channels) if one.column is not None]
        return np.array(places, int), np.array([self.channels[n].column for n in places], int)

    @cached_property
    def ranges_v(self) -> Floats:
        return np.array([channel.range_v for channel in self.channels])

    def add(self, channel: Channel) -> None:
        self.channels.append(channel)
        for derived in ("wired", "ranges_v"):
            vars(self).pop(derived, None)

    def conversions_s(self) -> Floats:
        """From a tick to the conversion of each channel. Each module has a converter."""
        step_s, places = self.step_s, Counter[Device]()
        after_s = np.empty(len(self.channels))
        for n, channel in enumerate(self.channels):
            after_s[n] = places[channel.device]
            places[channel.device] += 1
        if not step_s:
            padded_s = 1 / self.channels[0].device.ai_rate_hz + _PADDING_S
            step_s = min(padded_s, 1 / self.rate_hz / max(places.values()))
        return self.delay_s + after_s * step_s

    def refill(self, more: int = 0) -> None:
        """The FIFO takes all that it has room for. Regeneration fills it without a word."""
        room = max(self.channels[0].device.ao_fifo // len(self.channels), 1) + more - len(self.fifo)
        if (count := min(room, len(self.rows))) > 0:
            self.fifo.put(self.rows.take(count))
        if self.regenerates and self.last_written is not None and room > count:
            replays = math.ceil((room - count) / len(self.last_written))
            self.fifo.put(np.tile(self.last_written, (replays, 1)))

    def next_rows(self, count: int) -> Floats:
        """Up to `count` rows to put out. A single point stays until another is written."""
        if self.point is not None:
            return self.point.repeat(count, axis=0)
        self.refill(count)
        count = min(count, len(self.fifo))
        return self.fifo.take(count) if count else np.empty((0, len(self.channels)))

    def acquire(self, volts: Floats, ticks_per_sample: float) -> None:
        """Convert the input lines, which are given at each tick of the outputs' clock."""
        first, self.ticks = self.ticks, self.ticks + len(volts)
        if ticks_per_sample != 1:
            own = np.arange(*(math.ceil(end / ticks_per_sample) for end in (first, self.ticks)))
            volts = volts[((own * ticks_per_sample).astype(int) - first).clip(0, len(volts) - 1)]
        places, columns = self.wired
        sampled = np.zeros((len(volts), len(self.channels)))
        sampled[:, places] = volts[:, columns]
        step_v = self.ranges_v / _HALF_SCALE
        self.fifo.put(np.rint(sampled / step_v).clip(-_HALF_SCALE, _HALF_SCALE - 1) * step_v)

    def deliver(self, unfinished: int, burst: int) -> None:
        """Move whole bursts to the computer, but not the rows that are still being converted."""
        count = (len(self.fifo) - unfinished) // burst * burst
        if count <= 0:
            return
        self.delivered += count
        if self.single_point:
            self.rows.clear()
            self.rows.put(self.fifo.take(count)[-1:])
            return
        self.rows.put(self.fifo.take(count))
        if len(self.rows) > self.buffer_size:
            self.fail(-200279, "The application is not able to keep up with the acquisition.")
