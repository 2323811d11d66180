"""The way to the devices: the local driver, or NI's gRPC device server."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import grpc
import nidaqmx
from nidaqmx.system import Device, System
from nidaqmx.system.watchdog import WatchdogTask

from labsync.rig.daq.channel import open_channel
from labsync.rig.daq.errors import NOT_SUPPORTED
from labsync.rig.daq.lines import Lines

_log = logging.getLogger(__name__)

_ANSWER_S = 5.0
_TRANSFER_MARGIN_S = 0.9
_DEADLINES_S = {"ResetDevice": 30.0, "GetReadAttributeUInt32": 1.0, "ControlWatchdogTask": 1.0}


class _CallDetails(NamedTuple):
    method: str
    timeout: float
    metadata: Any


class _Deadlines(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    """nidaqmx sets no deadlines, so a dead server would hang it for ever."""

    def intercept_unary_unary(self, go_on: Callable[..., Any], details: Any, request: Any) -> Any:
        call = details.method.rpartition("/")[2]
        seconds = _DEADLINES_S.get(call, _ANSWER_S)
        if call.endswith(("AnalogF64", "NextSampleClock")):
            seconds = request.timeout + _TRANSFER_MARGIN_S
        return go_on(_CallDetails(details.method, seconds, details.metadata), request)


@contextmanager
def quietly(doing: str) -> Iterator[None]:
    """For tidying up, which must go on whatever fails."""
    try:
        yield
    except nidaqmx.errors.Error as error:
        _log.info("%s: %s", doing, error)


def optional(device: Any, attribute: str) -> Any:
    """None if the device has no such property."""
    try:
        return getattr(device, attribute)
    except nidaqmx.DaqError as error:
        if error.error_code not in NOT_SUPPORTED:
            raise
        return None


def task_name(purpose: str, device: str) -> str:
    """On a server a task outlives its process. Its name is how another process finds it."""
    return f"labsync-{purpose}-{device.lower()}"


class Driver:
    def __init__(self, server: str | None) -> None:
        self._channel = server and grpc.intercept_channel(open_channel(server), _Deadlines())
        self.resets = 0
        #: Called as soon as a device has been reset.
        self.after_reset: Callable[[], None] = lambda: None

    def _session(self, name: str = "") -> Any:
        return nidaqmx.GrpcSessionOptions(self._channel, name) if self._channel else None

    def system(self) -> Any:
        return System(self._session())

    def device(self, name: str) -> Any:
        return Device(name, grpc_options=self._session())

    def task(self, name: str = "") -> Any:
        return nidaqmx.Task(name, grpc_options=self._session(name))

    def brief_task(self) -> Any:
        return closing(self.task())

    def watchdog(self, device: str, name: str, timeout_s: float) -> Any:
        return WatchdogTask(device, name, timeout_s, grpc_options=self._session(name))

    def clear_left_over(self, purpose: str, devices: Sequence[str]) -> None:
        """The local driver frees a dead process's tasks by itself, but a server does not."""
        for device in devices if self._channel else ():
            self.task(task_name(purpose, device)).close()

    def clock_owner(self, device: str) -> str:
        """A cDAQ module's clocks and watchdog belong to its chassis."""
        chassis = optional(self.device(device), "compact_daq_chassis_device")
        return str(chassis.name or device) if chassis is not None else device

    def reset(self, device: str) -> None:
        self.device(self.clock_owner(device)).reset_device()
        self.resets += 1
        self.after_reset()

    def by_clock_owner(self, lines: Lines) -> dict[str, list[int]]:
        """The columns that share one timed task. The first holds electrode 1."""
        columns: dict[str, list[int]] = {}
        for device, own in lines.by_device().items():
            columns.setdefault(self.clock_owner(device), []).extend(own)
        return columns

    def close(self) -> None:
        if self._channel:
            self._channel.close()


def add_outputs(task: Any, lines: Lines, columns: Sequence[int]) -> None:
    for column in columns:
        reach_v = float(lines.range_v[column])
        task.ao_channels.add_ao_voltage_chan(
            lines.channels[column], min_val=-reach_v, max_val=reach_v
        )
