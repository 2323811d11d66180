"""The calls of NI's gRPC device server that nidaqmx makes for a stream, each a method here."""

import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from nidaqmx.utils import unflatten_channel_string

from labsync.base.arrays import Floats
from labsync.rig.emulated.catalog import Refusal
from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.task import Task

Reply = dict[str, Any] | None

_DRIVER_VERSION = {0x1272: 25, 0x1923: 5, 0x2F22: 0}
_DIFFERENTIAL, _NO_REGENERATION, _GROUP_BY_CHANNEL, _HIGH = 10106, 10158, 0, 10192
_COMMIT, _RESERVE = 3, 4
_REGENERATION_MODE, _AVAILABLE_SAMPLES = 0x1453, 0x1223
_UNSUPPORTED = -200197, "Device does not support this property."
_WAKE_S = 0.02


class Service:
    """A method's name is its call's, in snake case. It runs under the lock."""

    def __init__(self, daq: Daq) -> None:
        self._daq = daq
        self._faults = daq.bench.faults
        self._numbers = itertools.count()

    def _task(self, request: Any) -> Task:
        if request.task.name not in self._daq.tasks:
            raise Refusal(-200088, "Task specified is invalid or does not exist.")
        return self._daq.tasks[request.task.name]

    def get_system_info_attribute_uint32(self, request: Any) -> Reply:
        return {"value": _DRIVER_VERSION[request.attribute_raw]}

    def get_system_info_attribute_string(self, request: Any) -> Reply:
        present = () if self._faults.holds("unplugged") else self._daq.devices.values()
        return {"value": ", ".join(device.name for device in present)}

    def get_device_attribute(self, request: Any) -> Reply:
        """Stands for the calls of every type."""
        device = self._daq.device(request.device_name)
        values = {
            0x0631: device.product,
            0x0632: 0x1000 + list(self._daq.devices).index(device.name.lower()),
            0x22CA: False,  # simulated in NI MAX
            0x231E: ", ".join(device.channels("ai")),
            0x231F: ", ".join(device.channels("ao")),
            0x2322: ", ".join(device.channels("do")),
            0x298D: device.ai_rate_hz or None,
            0x298F: False if device.ai else None,  # simultaneous sampling
            0x2990: [end for reach in device.ai_ranges_v for end in (-reach, reach)],
            0x2996: bool(device.ao),  # has an output clock
            0x2997: device.ao_rate_hz or None,
            0x299B: [-10.0, 10.0],
            0x2A40: ", ".join(f"/{device.name}/PFI{n}" for n in range(device.pfi)),
            0x29B7: device.chassis or None,
        }
        if values.get(request.attribute_raw) is None:
            raise Refusal(*_UNSUPPORTED)
        return {"value": values[request.attribute_raw]}

    def reset_device(self, request: Any) -> None:
        self._daq.reset(request.device_name)

    def create_task(self, request: Any) -> dict[str, Any]:
        """A name that is taken attaches to that task, whoever made it."""
        name = request.session_name or f"_unnamedTask<{next(self._numbers):X}>"
        new = name not in self._daq.tasks
        self._daq.tasks.setdefault(name, Task(name))
        return {"task": {"name": name}, "new_session_initialized": new}

    def get_task_attribute_string(self, request: Any) -> Reply:
        return {"value": self._task(request).name}

    def _add(self, request: Any, kind: str, name: str, reach_v: float = 0.0) -> None:
        task, channel = self._task(request), self._daq.channel(name, kind, reach_v)
        if task.kind not in ("", kind):
            raise Refusal(-200559, "Task cannot contain channels of different types.")
        if any(known.name.lower() == name.lower() for known in task.channels):
            raise Refusal(-200489, f"A channel with this name is already in the task.\n{name}")
        if task.owner not in ("", channel.device.owner):
            raise Refusal(-200558, "One task cannot contain multiple independent devices.")
        task.kind, task.owner = kind, channel.device.owner
        task.channels.append(channel)

    def create_ao_voltage_chan(self, request: Any) -> None:
        self._add(request, "ao", request.physical_channel, max(request.max_val, -request.min_val))

    def create_ai_voltage_chan(self, request: Any) -> None:
        name = request.physical_channel
        self._add(request, "ai", name, max(request.max_val, -request.min_val))
        # Inputs 8 to 15 are the other halves of 0 to 7, and so on.
        if (
            request.terminal_config_raw == _DIFFERENTIAL
            and int(name.lower().split("/ai")[1]) % 16 >= 8
        ):
            raise Refusal(-200077, f"Requested value is not supported.\nAI.TermCfg of {name}")

    def create_do_chan(self, request: Any) -> None:
        self._add(request, "do", request.lines)

    def cfg_samp_clk_timing(self, request: Any) -> None:
        task = self._task(request)
        for device in {channel.device for channel in task.channels}:
            sharing = sum(channel.device is device for channel in task.channels)
            fastest_hz = device.ao_rate_hz if task.kind == "ao" else device.ai_rate_hz / sharing
            if not 0 < request.rate <= fastest_hz:
                raise Refusal(-200077, "Requested value is not supported.\nSampClk.Rate")
        timebase_hz = self._daq.device(task.owner).timebase_hz
        task.rate_hz = request.rate
        if not request.source:
            task.rate_hz = timebase_hz / round(timebase_hz / request.rate)
        task.clock_source = request.source
        task.buffer_size = request.samps_per_chan if task.kind == "ai" else 0

    def get_timing_attribute_double(self, request: Any) -> Reply:
        return {"value": self._task(request).rate_hz}

    def export_signal(self, request: Any) -> None:
        self._task(request).exported_to = request.output_terminal

    def set_write_attribute_int32(self, request: Any) -> None:
        if request.attribute_raw != _REGENERATION_MODE:
            raise Refusal(*_UNSUPPORTED)
        self._task(request).regenerates = request.value_raw != _NO_REGENERATION

    def set_buffer_attribute_uint32(self, request: Any) -> None:
        self._task(request).buffer_size = request.value

    def get_write_attribute_uint32(self, request: Any) -> Reply:
        return {"value": len(self._task(request).channels)}

    def get_read_attribute_uint32(self, request: Any) -> Reply:
        task = self._task(request)
        task.check()
        counted = task.rows if request.attribute_raw == _AVAILABLE_SAMPLES else task.channels
        return {"value": len(counted)}

    def task_control(self, request: Any) -> None:
        if request.action_raw not in (_COMMIT, _RESERVE):
            raise Refusal(*_UNSUPPORTED)
        self._daq.reserve(self._task(request))

    def start_task(self, request: Any) -> None:
        self._daq.start(self._task(request))

    def is_task_done(self, request: Any) -> Reply:
        self._task(request).check()
        return {"is_task_done": not self._task(request).running}

    def stop_task(self, request: Any) -> None:
        task = self._task(request)
        error, task.reserved = task.error, False
        task.stop()
        if error is not None:
            raise error

    def clear_task(self, request: Any) -> None:
        self._daq.tasks.pop(self._task(request).name).stop()

    def write_digital_lines(self, request: Any) -> Reply:
        return self._write_now(self._task(request), list(request.write_array))

    def _write_now(self, task: Task, values: list[float]) -> Reply:
        self._daq.reserve(task)
        task.reserved = task.running
        for channel, value in zip(task.channels, values, strict=True):
            self._daq.put_out(channel, value)
        return {"samps_per_chan_written": 1}

    def write_analog_f64(self, request: Any) -> Reply:
        task, count = self._task(request), request.num_samps_per_chan
        task.check()
        values = np.array(request.write_array[:], np.float64)
        if len(values) != count * len(task.channels):
            raise Refusal(-200524, "The number of channels in the data does not match the task.")
        by_channel = request.data_layout_raw == _GROUP_BY_CHANNEL
        rows = values.reshape(-1, count).T if by_channel else values.reshape(count, -1)
        if not (abs(rows) <= [channel.range_v for channel in task.channels]).all():
            raise Refusal(-200561, "Attempted writing analog data that is too large or too small.")
        if not task.rate_hz:
            return self._write_now(task, rows[-1].tolist())
        return {"samps_per_chan_written": self._queue(task, rows, request.timeout)}

    def _queue(self, task: Task, rows: Floats, timeout_s: float) -> int:
        task.buffer_size = task.buffer_size or len(rows)
        if self._faults.holds("partial-write"):
            rows = rows[: (len(rows) + 1) // 2]
        if task.running and self._daq.bench.real_time:
            self._wait(task, lambda: len(task.rows) + len(rows) <= task.buffer_size, timeout_s)
        fitting = rows[: task.buffer_size - len(task.rows)]
        if len(fitting):
            task.rows.put(fitting)
            task.last_written = fitting
        if len(fitting) < len(rows):
            text = "Some or all of the samples could not be written to the buffer yet."
            raise Refusal(-200292, text, written=len(fitting))
        return len(rows)

    def read_analog_f64(self, request: Any) -> Reply:
        task, count = self._task(request), request.num_samps_per_chan
        if not task.running and task.error is None:
            self._daq.start(task)
        if self._faults.holds("short-read"):
            count = (count + 1) // 2
        if self._daq.bench.real_time:
            self._wait(task, lambda: len(task.rows) >= count, request.timeout)
        while not self._daq.bench.real_time and task.running and len(task.rows) < count:
            had = len(task.rows)
            self._daq.advance(count - had)
            if len(task.rows) == had and (task.clock_source or not self._daq.leader):
                break
        task.check()
        if len(task.rows) < count:
            taken = len(task.rows)
            task.rows.clear()  # Over gRPC, samples that come with an error are lost.
            raise Refusal(-200284, "Some or all of the samples have not been acquired.", read=taken)
        rows = task.rows.take(count)
        # As the driver does, a short read is packed at the front of the array.
        values = np.zeros(request.array_size_in_samps)
        values[: rows.size] = (rows.T if request.fill_mode_raw == _GROUP_BY_CHANNEL else rows).flat
        return {"read_array": values.tolist(), "samps_per_chan_read": count}

    def _wait(self, task: Task, ready: Callable[[], bool], timeout_s: float) -> None:
        give_up = time.monotonic() + timeout_s
        while task.running and not ready() and time.monotonic() < give_up:
            self._daq.lock.wait(_WAKE_S)
            self._daq.catch_up()
        task.check()

    def create_watchdog_timer_task_ex(self, request: Any) -> Reply:
        device = self._daq.device(request.device_name)
        if not device.guards:
            raise Refusal(-200662, "Watchdog timer is not supported by this device.")
        reply = self.create_task(request)
        task = self._daq.tasks[reply["task"]["name"]]
        task.kind, task.owner, task.timeout_s = "watchdog", device.owner, request.timeout
        return reply

    def _guard(self, request: Any, kind: str, values: list[float]) -> None:
        task = self._task(request)
        if kind not in self._daq.device(task.owner).guards:
            raise Refusal(*_UNSUPPORTED)
        for name, value in zip(
            unflatten_channel_string(request.channel_names), values, strict=True
        ):
            task.safe_values[self._daq.channel(name, kind)] = value

    def cfg_watchdog_ao_expir_states(self, request: Any) -> None:
        self._guard(request, "ao", list(request.expir_state_array))

    def cfg_watchdog_do_expir_states(self, request: Any) -> None:
        self._guard(request, "do", [level == _HIGH for level in request.expir_state_array])

    def control_watchdog_task(self, request: Any) -> None:
        self._daq.feed(self._task(request))
