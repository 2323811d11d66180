"""The way to the devices: the local driver, or NI's gRPC device server."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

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


class _WithDeadlines:
    """A channel. nidaqmx sets no deadlines, so a dead server would hang it for ever.

    gRPC's own interceptors would add a quarter to each call, which feedback makes for every sample.
    """

    def __init__(self, channel: Any) -> None:
        self._channel = channel
        # nidaqmx asks for some 800 methods with every task, and calls a dozen.
        self._method = cache(channel.unary_unary)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    def unary_unary(self, method: str, **coding: Any) -> Callable[..., Any]:
        def call(request: Any, metadata: Any = None) -> Any:
            name = method.rpartition("/")[2]
            seconds = _DEADLINES_S.get(name, _ANSWER_S)
            if name.endswith(("AnalogF64", "NextSampleClock")):
                seconds = request.timeout + _TRANSFER_MARGIN_S
            return self._method(method, **coding)(request, seconds, metadata)

        return call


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
        self._channel = _WithDeadlines(open_channel(server)) if server else None
        self.resets = 0
        #: Called as soon as a device has been reset.
        self.after_reset: Callable[[], None] = lambda: None
        # nidaqmx leaves this to the first task, which may be the one that makes the cell safe.
        if server:
            import_module("nidaqmx._grpc_interpreter")
        else:
            with quietly("loading the driver"):
                self.system()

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
