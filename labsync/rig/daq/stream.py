"""Hardware-timed output and input, all on the clock of the first output's device."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import (
    AcquisitionType,
    RegenerationMode,
    Signal,
    TaskMode,
    TerminalConfiguration,
    WaitMode,
)
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from labsync.base.arrays import Floats
from labsync.rig.contract import StreamBroken
from labsync.rig.daq.driver import Driver, add_outputs, quietly, task_name
from labsync.rig.daq.errors import NO_ROOM_TO_WRITE, READ_TIMED_OUT
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.sampling import Scanner, place_scan, possible_oversampling, scanners_of
from labsync.rig.daq.settings import DaqSettings, Inputs, Outputs, device_of

#: Nearly all that the rig's contract allows, since some buses deliver in bursts.
_PATIENCE_S = 1.8
_LEAST_BUFFER_S = 10.0

TERMINALS = {
    "differential": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
}


@dataclass(frozen=True)
class _Part:
    """One device's or chassis's share of the electrodes."""

    owner: str
    task: Any
    columns: list[int]
    #: Its stream reader or writer.
    port: Any


class Stream:
    """Takes potentials and gives currents. It raises nidaqmx's own errors."""

    mode = AcquisitionType.CONTINUOUS
    #: Where in a period the inputs are read, unless they are oversampled.
    _read_at = 0.5

    def __init__(
        self, driver: Driver, daq: DaqSettings, outputs: Outputs, inputs: Inputs, named: bool = True
    ) -> None:
        """A stream that is not `named` cannot take over another's tasks on a server."""
        self._driver, self._daq, self._named = driver, daq, named
        self._outputs, self._inputs = Lines(outputs), Lines(inputs)
        self._terminal = TERMINALS[inputs.terminal]
        self._asked_oversampling = inputs.oversampling
        self._writers: list[_Part] = []
        self._readers: list[_Part] = []
        self._written = 0
        self.rate_hz = 0.0
        #: Ticks of the devices' clock in one sample.
        self.oversampling = 1
        #: For each electrode, from a tick to its conversion.
        self.converted_after_s = [0.0] * len(inputs.channels)
        #: By `time.perf_counter`. None until it runs.
        self.started: float | None = None
        #: The least that was left to play when more was written, by the computer's clock.
        self.least_margin_s = math.inf

    def prepare(
        self,
        rate_hz: float,
        ahead_samples: int,
        prompt: bool = False,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> None:
        """A `prompt` stream spends processor time on noticing each sample at once.

        It takes a call for each channel, so `meanwhile` can feed a watchdog.
        """
        for owner, columns in self._driver.by_clock_owner(self._outputs).items():
            task = self._new_task("out", self._outputs, columns)
            port = AnalogMultiChannelWriter(task.out_stream)
            self._writers.append(_Part(owner, task, columns, port))
            for column in columns:
                meanwhile()
                add_outputs(task, self._outputs, [column])
        for owner, columns in self._driver.by_clock_owner(self._inputs).items():
            task = self._new_task("in", self._inputs, columns)
            port = AnalogMultiChannelReader(task.in_stream)
            self._readers.append(_Part(owner, task, columns, port))
            for column in columns:
                meanwhile()
                self._add_input(task, column)
        scanners = scanners_of(self._driver, self._inputs)
        # Even, since DMA wants that, and roomy: the engine, not the buffer, bounds the lead.
        size = 2 * max(ahead_samples, round(_LEAST_BUFFER_S * rate_hz / 2), 2)
        self._lead(rate_hz, size, scanners)
        for part in self._writers[1:] + self._readers:
            self._follow(part, size)
        for part in self._readers:
            own = [one for one in scanners if one.columns[0] in part.columns]
            tick_s, middle_s = 1 / self.rate_hz / self.oversampling, self._read_at / self.rate_hz
            for column, after_s in place_scan(part.task, own, tick_s, middle_s).items():
                self.converted_after_s[column] = after_s
        self._set_buffers(size * self.oversampling, prompt)
        for part in self._writers + self._readers:
            meanwhile()
            # Routes are made now, so that no follower counts a glitch from making them.
            part.task.control(TaskMode.TASK_COMMIT)
            # Checking shapes would cost a further call with every block.
            part.port.verify_array_shape = False

    def _new_task(self, purpose: str, lines: Lines, columns: list[int]) -> Any:
        name = task_name(purpose, device_of(lines.channels[columns[0]]))
        return self._driver.task(name if self._named else "")

    def _add_input(self, task: Any, column: int) -> None:
        reach_v = float(self._inputs.range_v[column])
        task.ai_channels.add_ai_voltage_chan(
            self._inputs.channels[column],
            terminal_config=self._terminal,
            min_val=-reach_v,
            max_val=reach_v,
        )

    def _lead(self, rate_hz: float, size: int, scanners: list[Scanner]) -> None:
        task = self._writers[0].task

        def set_clock(oversampling: int) -> float:
            self.oversampling = oversampling
            self._set_clock(task, rate_hz, "", size)
            return float(task.timing.samp_clk_rate) / oversampling

        self.rate_hz = set_clock(self._asked_oversampling or 1)
        if self._asked_oversampling is None:
            factors = possible_oversampling(
                self._driver, self._outputs, self._inputs, scanners, rate_hz
            )
            # Only a factor that keeps the timebase's rate, so that any run can be resumed.
            if not any(math.isclose(set_clock(n), self.rate_hz, rel_tol=1e-11) for n in factors):
                set_clock(1)
        if self._daq.clock_out:
            task.export_signals.export_signal(Signal.SAMPLE_CLOCK, self._daq.clock_out)

    def _follow(self, part: _Part, size: int) -> None:
        leader = self._writers[0].owner
        wire = self._daq.clock_in if part.owner.lower() != leader.lower() else None
        self._set_clock(part.task, self.rate_hz, wire or f"/{leader}/ao/SampleClock", size)

    def _set_clock(self, task: Any, rate_hz: float, source: str, size: int) -> None:
        task.timing.cfg_samp_clk_timing(
            rate_hz * self.oversampling,
            source,
            sample_mode=self.mode,
            samps_per_chan=size * self.oversampling,
        )

    def _set_buffers(self, ticks: int, prompt: bool) -> None:
        for part in self._writers:
            part.task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
            part.task.out_stream.output_buf_size = ticks
        for part in self._readers:
            part.task.in_stream.input_buf_size = ticks
            if prompt:  # By default a read sleeps, which on Windows can take 15 ms.
                part.task.in_stream.wait_mode = WaitMode.YIELD

    def start(self) -> None:
        for part in self._readers + self._writers[::-1]:  # The clock's owner comes last.
            part.task.start()
        self.started = time.perf_counter()

    def write(self, potentials_v: Floats) -> None:
        volts = self._outputs.to_volts(potentials_v).repeat(self.oversampling, axis=0)
        for part in self._writers:
            self._write_all(part, volts[:, part.columns])
        if self.started is not None:
            margin_s = self.started + self._written / self.rate_hz - time.perf_counter()
            self.least_margin_s = min(self.least_margin_s, margin_s)
        self._written += len(potentials_v)

    def _write_all(self, part: _Part, volts: Floats) -> None:
        while len(volts):
            block = np.ascontiguousarray(volts.T, dtype=np.float64)
            try:
                written = part.port.write_many_sample(block, timeout=self._timeout_s(len(volts)))
            except nidaqmx.DaqWriteError as error:
                written = error.samps_per_chan_written
                if error.error_code != NO_ROOM_TO_WRITE or not written:
                    raise
            if not written:
                raise StreamBroken("The output took no more samples.")
            volts = volts[written:]

    def read(self, samples: int) -> Floats:
        volts = np.empty((samples * self.oversampling, len(self._inputs.channels)))
        try:
            for part in self._readers:
                self._read_all(part, volts)
        except nidaqmx.DaqError as error:
            if error.error_code == READ_TIMED_OUT:
                self._raise_output_error()  # The likely cause, and the better message.
            raise
        if len(self._writers) > 1:
            self._raise_output_error()  # A follower that runs dry does not stop the clock.
        return self._inputs.from_volts(volts.reshape(samples, self.oversampling, -1).mean(axis=1))

    def _read_all(self, part: _Part, volts: Floats) -> None:
        width, done = len(part.columns), 0
        give_up = time.monotonic() + self._timeout_s(len(volts))
        while wanted := len(volts) - done:
            block = np.empty((width, wanted))
            count = part.port.read_many_sample(block, wanted, timeout=self._timeout_s(wanted))
            if not count and time.monotonic() > give_up:
                raise StreamBroken("The inputs gave no more samples.")
            # After a short read the driver packs the channels together at the front.
            packed = block.ravel()[: width * count].reshape(width, count)
            volts[done : done + count, part.columns] = packed.T
            done += count

    def _raise_output_error(self) -> None:
        for part in self._writers:
            part.task.is_task_done()

    def _timeout_s(self, ticks: int) -> float:
        return ticks / self.oversampling / self.rate_hz + _PATIENCE_S

    def backlog(self) -> int:
        """Asking also makes a USB or Ethernet device send the samples that it holds."""
        if self.started is None:
            return 0
        return int(self._readers[0].task.in_stream.avail_samp_per_chan) // self.oversampling

    def describe(self) -> dict[str, object]:
        """What a run records of it."""
        return {
            "mode": self.mode.name.lower(),
            "oversampling": self.oversampling,
            "converted_after_s": [round(after_s, 9) for after_s in self.converted_after_s],
        }

    def close(self) -> None:
        """Clearing a task stops it. The outputs then hold their last value."""
        for part in self._writers + self._readers:
            with quietly("closing a task"):
                part.task.close()
