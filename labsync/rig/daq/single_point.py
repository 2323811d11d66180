"""NI's hardware-timed single point: no buffer, so each output can answer the sample before it."""

import ctypes
from typing import Any

from nidaqmx.constants import AcquisitionType

from labsync.base.arrays import Floats
from labsync.rig.contract import RigError, StreamBroken
from labsync.rig.daq.driver import Driver, optional
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.settings import DaqSettings, Inputs, Outputs
from labsync.rig.daq.stream import Stream


def has_single_point(driver: Driver, outputs: Lines, inputs: Lines) -> bool:
    """PCI and PXI devices have it. Those on USB and Ethernet do not."""
    return all(
        SinglePointStream.mode in (optional(driver.device(name), f"{kind}_samp_modes") or ())
        for kind, lines in (("ao", outputs), ("ai", inputs))
        for name in lines.by_device()
    )


class SinglePointStream(Stream):
    """One row is written before the start. After it, one is read and one written, in turn."""

    mode = AcquisitionType.HW_TIMED_SINGLE_POINT
    # Early, since the answer must be written within the same period.
    _read_at = 0.2

    def __init__(self, driver: Driver, daq: DaqSettings, outputs: Outputs, inputs: Inputs) -> None:
        super().__init__(driver, daq, outputs, inputs.model_copy(update={"oversampling": 1}))
        self._next_v: Floats | None = None
        self._answered = False

    def _set_buffers(self, ticks: int, prompt: bool) -> None:
        """It has none."""

    def write(self, potentials_v: Floats) -> None:
        if len(potentials_v) != 1 or self._answered:
            raise RigError("At a delay of one sample, only one sample can be written ahead.")
        self._answered = True
        if self.started is None:
            self._next_v = potentials_v
        else:
            super().write(potentials_v)

    def read(self, samples: int) -> Floats:
        if samples > 1 or not self._answered:
            raise StreamBroken("The output ran dry: a sample was read that was never written.")
        if self._next_v is not None:
            # The first row is held until the first tick that is waited for, which is sample 0.
            super().write(self._next_v)
            self._next_v = None
        self._answered = False
        _wait_for_tick(self._readers[0].task, self._timeout_s(1))
        return super().read(1)

    def backlog(self) -> int:
        return 0


def _wait_for_tick(task: Any, timeout_s: float) -> None:
    """The driver fails if a tick has come since the last wait, so no write is late unnoticed.

    nidaqmx does not wrap this call. It is made the way its two interpreters make all others.
    """
    interpreter = task._interpreter
    if hasattr(interpreter, "_client"):
        from nidaqmx._stubs.nidaqmx_pb2 import WaitForNextSampleClockRequest

        request = WaitForNextSampleClockRequest(task=task._handle, timeout=timeout_s)
        late = interpreter._invoke(interpreter._client.WaitForNextSampleClock, request).is_late
    else:
        from nidaqmx._lib import lib_importer

        wait, flag = lib_importer.windll.DAQmxWaitForNextSampleClock, ctypes.c_uint32()
        wait.argtypes = [lib_importer.task_handle, ctypes.c_double, ctypes.c_void_p]
        interpreter.check_for_error(wait(task._handle, timeout_s, ctypes.byref(flag)))
        late = bool(flag.value)
    if late:
        raise StreamBroken("The feedback was not written in time for the next sample.")
