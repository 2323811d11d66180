"""Hardware-timed output and input, all on the clock of the first output's device."""

import time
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
)
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from labsync.base.arrays import Floats
from labsync.rig.contract import StreamBroken
from labsync.rig.daq.driver import Driver, add_outputs, quietly, task_name
from labsync.rig.daq.errors import NO_ROOM_TO_WRITE, READ_TIMED_OUT
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.settings import DaqSettings, Inputs, Outputs, device_of

_PATIENCE_S = 1.0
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

    task: Any
    columns: list[int]
    #: Its stream reader or writer.
    port: Any


class Stream:
    """Takes potentials and gives currents. It raises nidaqmx's own errors."""

    def __init__(
        self, driver: Driver, daq: DaqSettings, outputs: Outputs, inputs: Inputs, named: bool = True
    ) -> None:
        """A stream that is not `named` cannot take over another's tasks on a server."""
        self._driver, self._daq, self._named = driver, daq, named
        self._outputs, self._inputs = Lines(outputs), Lines(inputs)
        self._terminal = TERMINALS[inputs.terminal]
        self._writers: list[_Part] = []
        self._readers: list[_Part] = []
        self._clock_owner = ""
        self.rate_hz = 0.0
        self.running = False

    def prepare(self, rate_hz: float, ahead_samples: int) -> None:
        self.rate_hz = rate_hz
        # Even, since DMA wants that, and roomy: the engine, not the buffer, bounds the lead.
        size = 2 * max(ahead_samples, round(_LEAST_BUFFER_S * rate_hz / 2), 2)
        for owner, columns in self._driver.by_clock_owner(self._outputs).items():
            task = self._new_task("out", self._outputs, columns)
            self._writers.append(_Part(task, columns, AnalogMultiChannelWriter(task.out_stream)))
            add_outputs(task, self._outputs, columns)
            self._set_clock(task, owner, size)
            task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
            task.out_stream.output_buf_size = size
        for owner, columns in self._driver.by_clock_owner(self._inputs).items():
            task = self._new_task("in", self._inputs, columns)
            self._readers.append(_Part(task, columns, AnalogMultiChannelReader(task.in_stream)))
            self._add_inputs(task, columns)
            self._set_clock(task, owner, size)
            task.in_stream.input_buf_size = size
        for part in self._writers + self._readers:
            # Routes are made now, so that no follower counts a glitch from making them.
            part.task.control(TaskMode.TASK_COMMIT)
            # Checking shapes would cost a further call with every block.
            part.port.verify_array_shape = False

    def _new_task(self, purpose: str, lines: Lines, columns: list[int]) -> Any:
        name = task_name(purpose, device_of(lines.channels[columns[0]]))
        return self._driver.task(name if self._named else "")

    def _add_inputs(self, task: Any, columns: list[int]) -> None:
        for column in columns:
            reach_v = float(self._inputs.range_v[column])
            task.ai_channels.add_ai_voltage_chan(
                self._inputs.channels[column],
                terminal_config=self._terminal,
                min_val=-reach_v,
                max_val=reach_v,
            )

    def _set_clock(self, task: Any, owner: str, size: int) -> None:
        leads = not self._clock_owner
        source = "" if leads else f"/{self._clock_owner}/ao/SampleClock"
        if not leads and self._daq.clock_in and owner.lower() != self._clock_owner.lower():
            source = self._daq.clock_in
        task.timing.cfg_samp_clk_timing(
            self.rate_hz, source, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=size
        )
        if leads:
            self._clock_owner = owner
            self.rate_hz = float(task.timing.samp_clk_rate)
            if self._daq.clock_out:
                task.export_signals.export_signal(Signal.SAMPLE_CLOCK, self._daq.clock_out)

    def start(self) -> None:
        for part in self._readers + self._writers[::-1]:  # The clock's owner comes last.
            part.task.start()
        self.running = True

    def write(self, potentials_v: Floats) -> None:
        volts = self._outputs.to_volts(potentials_v)
        for part in self._writers:
            self._write_all(part, volts[:, part.columns])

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
        volts = np.empty((samples, len(self._inputs.channels)))
        try:
            for part in self._readers:
                self._read_all(part, volts)
        except nidaqmx.DaqError as error:
            if error.error_code == READ_TIMED_OUT:
                self._raise_output_error()  # The likely cause, and the better message.
            raise
        if len(self._writers) > 1:
            self._raise_output_error()  # A follower that runs dry does not stop the clock.
        return self._inputs.from_volts(volts)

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

    def _timeout_s(self, samples: int) -> float:
        return samples / self.rate_hz + _PATIENCE_S

    def backlog(self) -> int:
        return int(self._readers[0].task.in_stream.avail_samp_per_chan) if self.running else 0

    def close(self) -> None:
        """Clearing a task stops it. The outputs then hold their last value."""
        for part in self._writers + self._readers:
            with quietly("closing a task"):
                part.task.close()
