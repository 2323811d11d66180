"""The emulated devices: their reservations, routes, clock and watchdogs."""

import math
import threading
import time

import numpy as np

from labsync.rig.daq.settings import device_of
from labsync.rig.emulated.bench import Bench
from labsync.rig.emulated.catalog import Device, Refusal, devices_for
from labsync.rig.emulated.task import Channel, Task

_RAN_DRY = -200290, "The generation has stopped to prevent the regeneration of old samples."
_ABORTED = -88709, "The task was aborted, or its device was removed from the system."
_EXPIRED = -201478, "The watchdog timer has expired. Reset the chassis or device."
_RESERVED = -50103, "The specified resource is reserved."


class Daq:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.devices = devices_for(bench.profile)
        self.tasks: dict[str, Task] = {}
        #: Guards the devices, the bench and the instruments alike.
        self.lock = threading.Condition()
        self._expired: set[str] = set()
        self._started = 0.0
        self._columns = {
            channel.lower(): column
            for lines in (bench.outputs, bench.inputs)
            for column, channel in enumerate(lines.channels)
        }

    def device(self, name: str) -> Device:
        if name.lower() not in self.devices:
            raise Refusal(-200220, f"Device identifier is invalid.\nDevice Specified: {name}")
        if self.bench.faults.holds("unplugged"):
            raise Refusal(-88705, "The specified device is not present or is not active.")
        return self.devices[name.lower()]

    def channel(self, name: str, kind: str, reach_v: float = 0.0) -> Channel:
        device = self.device(name.split("/")[0])
        if name.lower() not in map(str.lower, device.channels(kind)):
            raise Refusal(-200170, f"Physical channel does not exist on this device.\n{name}")
        ranges_v = [v for v in (device.ai_ranges_v if kind == "ai" else (10.0,)) if v >= reach_v]
        if not ranges_v:
            raise Refusal(-200077, f"Requested value is not supported.\nRange of {name}")
        range_v = ranges_v[0] if kind == "ai" else reach_v
        return Channel(name, device, range_v, self._columns.get(name.lower()))

    def reserve(self, task: Task) -> None:
        if not task.owner:
            raise Refusal(-200478, "There are no channels in the task.")
        self.device(task.owner)
        if task.owner in self._expired:
            raise Refusal(*_EXPIRED)
        if task.kind == "ao" and self.bench.faults.holds("reserved"):
            raise Refusal(*_RESERVED)
        for other in self.tasks.values():
            if other is task or not other.reserved or other.owner != task.owner:
                continue
            if task.kind == "watchdog" and self.devices[task.owner].product.startswith("cDAQ"):
                raise Refusal(-201477, "A watchdog cannot start while other tasks are reserved.")
            if other.kind == task.kind and task.kind != "do":
                raise Refusal(*_RESERVED)
        self._route(task)
        if task.kind == "ai" and task.rate_hz:
            task.converted_after_s = task.conversions_s()
            if task.converted_after_s.max() >= 1 / task.rate_hz:
                raise Refusal(-200081, "The sample rate is too high for the conversions.")
        task.reserved = True

    def _route(self, task: Task) -> None:
        if not task.clock_source:
            return
        name, _, terminal = task.clock_source.lower().removeprefix("/").partition("/")
        giver, taker = self.device(name), self.devices[task.owner]
        if giver.chassis or not (terminal == "ao/sampleclock" or terminal.startswith("pfi")):
            raise Refusal(-89120, f"Source terminal could not be found.\n{task.clock_source}")
        cabled = giver.rtsi and taker.rtsi and not self.bench.faults.holds("no-route")
        if giver.owner != task.owner and not cabled:
            raise Refusal(-89125, "No registered trigger lines could be found between the devices.")

    def start(self, task: Task) -> None:
        if task.running:
            raise Refusal(-200479, "The operation cannot be performed while the task is running.")
        self.reserve(task)
        if task.kind == "ao" and task.single_point:
            task.point, (places, columns) = np.zeros((1, len(task.channels))), task.wired
            task.point[0, places] = self.bench.held_v[columns]
        elif task.kind == "ao" and task.rate_hz:
            if len(task.rows) < 2:
                raise Refusal(-200462, "Generation cannot be started, because the buffer is empty.")
            task.refill()
        task.running, task.ticks = True, 0
        if task.kind == "watchdog":
            self.feed(task)
        elif task is self.leader:
            self.bench.get_ready(task.rate_hz)
            self._started = time.monotonic()
            if self.bench.log is not None:
                self.bench.log.append([])

    def feed(self, task: Task) -> None:
        if task.owner in self._expired:
            raise Refusal(*_EXPIRED)
        self.device(task.owner)
        task.expires = time.monotonic() + task.timeout_s

    def reset(self, name: str) -> None:
        """Analog outputs keep their values, as on some series they do. Digital lines go low."""
        owner, switch = self.device(name).owner, self.bench.profile.cell_switch
        if switch is not None and self.device(device_of(switch.line)).owner == owner:
            self.bench.switch_high = False
        self.bench.faults.strikes("reserved")
        self._expired.discard(owner)
        for task in self.tasks.values():
            if task.owner == owner:
                task.fail(*_ABORTED)
                task.reserved = False

    def put_out(self, channel: Channel, value: float) -> None:
        switch = self.bench.profile.cell_switch
        if switch is not None and channel.name.lower() == switch.line.lower():
            self.bench.switch_high = bool(value)
        elif channel.column is not None:
            self.bench.held_v[channel.column] = value

    @property
    def leader(self) -> Task | None:
        """The output task whose clock runs. Only one clock is emulated."""
        timed = (task for task in self.tasks.values() if task.running and task.rate_hz)
        return next((task for task in timed if task.kind == "ao" and not task.clock_source), None)

    def catch_up(self) -> None:
        """Bring everything up to the wall clock."""
        now = time.monotonic()
        if self.bench.real_time and (leader := self.leader):
            self.advance(self._ticks_due(leader))
        else:
            self.advance(0)
        for task in list(self.tasks.values()):
            if task.running and now > task.expires:
                self._expire(task)
        self.note_safety()

    def note_safety(self) -> None:
        self.bench.note_safety(streaming=self.leader is not None)

    def _ticks_due(self, leader: Task) -> int:
        return int((time.monotonic() - self._started) / self._tick_s(leader)) + 1 - leader.ticks

    def is_in_time(self, task: Task) -> bool:
        """Whether a write now could change nothing of the ticks that are still to be made up."""
        leader = self.leader
        if leader is None or not task.running or task.regenerates or not self.bench.real_time:
            return False
        return self._ticks_due(leader) <= len(task.fifo) + len(task.rows)

    def _tick_s(self, leader: Task) -> float:
        return 1 / leader.rate_hz / (1 + self.bench.profile.emulator.clock_drift)

    def seconds_until(self, tick: int, after_s: float = 0.0) -> float:
        """Counted from 0. Infinite if no clock runs."""
        if (leader := self.leader) is None:
            return math.inf
        return self._started + tick * self._tick_s(leader) + after_s - time.monotonic()

    def _deliver(self) -> None:
        leader = self.leader if self.bench.real_time else None
        for task in self.tasks.values():
            if task.kind == "ai" and task.running:
                last_s = float(task.converted_after_s.max())
                busy = leader is not None and self.seconds_until(leader.ticks - 1, last_s) > 0
                task.deliver(busy, 1 if task.single_point else self.bench.profile.emulator.burst)

    def _expire(self, watchdog: Task) -> None:
        self._expired.add(watchdog.owner)
        for task in self.tasks.values():
            if task.owner == watchdog.owner:
                task.fail(*_EXPIRED)
        for channel, value in watchdog.safe_values.items():
            self.put_out(channel, value)

    def advance(self, samples: int) -> None:
        self._suffer_faults()
        while samples > 0 and (leader := self.leader):
            count = int(min(samples, self.bench.faults.samples_to_next(leader.rate_hz)))
            self._tick(leader, count)
            self._suffer_faults()
            samples -= count
        self._deliver()

    def _suffer_faults(self) -> None:
        faults, leader = self.bench.faults, self.leader
        running = [task for task in self.tasks.values() if task.running]
        if faults.holds("unplugged"):
            for task in running:
                task.fail(*_ABORTED)
        elif leader and faults.strikes("underflow"):
            leader.fail(*_RAN_DRY)
        elif leader and faults.strikes("overrun"):
            for task in running:
                if task.kind == "ai":
                    task.fail(-200361, "Onboard device memory overflow.")

    def _tick(self, leader: Task, wanted: int) -> None:
        timed = [task for task in self.tasks.values() if task.running and task.rate_hz]
        followers = [task for task in timed if self._follows(task, leader)]
        first_rows = leader.next_rows(wanted)
        count = len(first_rows)
        if count < wanted:
            leader.fail(*_RAN_DRY)
        if not count:
            return
        leader.ticks += count
        volts = np.tile(self.bench.held_v, (count, 1))
        for task in [leader, *(one for one in followers if one.kind == "ao")]:
            rows = first_rows if task is leader else task.next_rows(count)
            if len(rows) < count:
                task.fail(*_RAN_DRY)
            if len(rows):
                places, columns = task.wired
                volts[: len(rows), columns] = rows[:, places]
                volts[len(rows) :, columns] = rows[-1, places]
        after_s = np.zeros(self.bench.profile.electrodes)
        for task in timed:
            if task.kind == "ai":
                places, columns = task.wired
                after_s[columns] = task.converted_after_s[places]
        answers = self.bench.play(volts, leader.rate_hz, leader.ticks - count, after_s)
        for task in timed:
            if task.kind == "ai" and task in followers:
                task.acquire(answers, 1)
            elif task.kind == "ai" and not task.clock_source:
                drift = self.bench.profile.emulator.clock_drift * (task.owner != leader.owner)
                task.acquire(answers, leader.rate_hz * (1 + drift) / task.rate_hz)

    def _follows(self, task: Task, leader: Task) -> bool:
        source, wire = task.clock_source.lower(), self.bench.profile.daq
        by_wire = (wire.clock_out or "?").lower(), (wire.clock_in or "?").lower()
        direct = source == f"/{leader.owner}/ao/sampleclock"
        return direct or (leader.exported_to.lower(), source) == by_wire
