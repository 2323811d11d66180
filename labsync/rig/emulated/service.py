"""The calls of NI's gRPC device server that nidaqmx makes for a stream, each a method here."""

import itertools
from typing import Any

import numpy as np
from nidaqmx.utils import unflatten_channel_string

from labsync.rig.emulated.catalog import Refusal
from labsync.rig.emulated.daq import Daq
from labsync.rig.emulated.task import Task
from labsync.rig.emulated.transfers import read, wait_for_tick, write, write_now

Reply = dict[str, Any] | None

_DRIVER_VERSION = {0x1272: 25, 0x1923: 5, 0x2F22: 0}
_DIFFERENTIAL, _NO_REGENERATION, _GROUP_BY_CHANNEL, _HIGH = 10106, 10158, 0, 10192
_COMMIT, _RESERVE = 3, 4
_REGENERATION_MODE, _AVAILABLE_SAMPLES = 0x1453, 0x1223
_TERMINALS, _WAIT_MODE = 0x2342, 0x2232
_CONVERT_RATE, _DELAY, _DELAY_UNITS = 0x1848, 0x1317, 0x1304
_CONTINUOUS, _SINGLE_POINT, _SECONDS, _NO_CHANGE = 10123, 12522, 10364, 10160
_UNSUPPORTED = -200197, "Device does not support this property."


def _can_be_differential(channel: str) -> bool:
    """Inputs 8 to 15 are the other halves of 0 to 7, and so on."""
    return int(channel.lower().split("/ai")[1]) % 16 < 8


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
        modes = [_CONTINUOUS] + [_SINGLE_POINT] * device.single_point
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
            0x2FDC: modes,
            0x2FDD: modes,
        }
        if values.get(request.attribute_raw) is None:
            raise Refusal(*_UNSUPPORTED)
        value = values[request.attribute_raw]
        return {"value_raw" if value is modes else "value": value}

    def get_physical_chan_attribute_int32(self, request: Any) -> Reply:
        if request.attribute_raw != _TERMINALS:
            raise Refusal(*_UNSUPPORTED)
        self._daq.channel(request.physical_channel, "ai")
        return {"value_raw": 0b1111 if _can_be_differential(request.physical_channel) else 0b1011}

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
        task.add(channel)

    def create_ao_voltage_chan(self, request: Any) -> None:
        self._add(request, "ao", request.physical_channel, max(request.max_val, -request.min_val))

    def create_ai_voltage_chan(self, request: Any) -> None:
        name = request.physical_channel
        self._add(request, "ai", name, max(request.max_val, -request.min_val))
        if request.terminal_config_raw == _DIFFERENTIAL and not _can_be_differential(name):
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
        task.single_point = request.sample_mode_raw == _SINGLE_POINT
        if task.single_point and not task.channels[0].device.single_point:
            raise Refusal(-200077, "Requested value is not supported.\nSampQuant.SampMode")
        timebase_hz = self._daq.device(task.owner).timebase_hz
        task.rate_hz = request.rate
        if not request.source:
            task.rate_hz = timebase_hz / round(timebase_hz / request.rate)
        task.clock_source = request.source
        task.buffer_size = request.samps_per_chan if task.kind == "ai" else 0

    def get_timing_attribute_double(self, request: Any) -> Reply:
        return {"value": self._task(request).rate_hz}

    def set_timing_attribute_double(self, request: Any) -> None:
        task = self._task(request)
        if request.attribute_raw == _CONVERT_RATE:
            if request.value > task.channels[0].device.ai_rate_hz:
                raise Refusal(-200335, "The AI Convert rate is too high.")
            task.step_s = 1 / request.value
        elif request.attribute_raw == _DELAY and not self._faults.holds("no-delay"):
            task.delay_s = request.value
        else:
            raise Refusal(*_UNSUPPORTED)

    def set_timing_attribute_int32(self, request: Any) -> None:
        if (request.attribute_raw, request.value_raw) != (_DELAY_UNITS, _SECONDS):
            raise Refusal(*_UNSUPPORTED)

    def reset_timing_attribute(self, request: Any) -> None:
        task = self._task(request)
        task.step_s *= request.attribute_raw != _CONVERT_RATE
        task.delay_s *= request.attribute_raw != _DELAY

    def set_read_attribute_int32(self, request: Any) -> None:
        if request.attribute_raw != _WAIT_MODE:
            raise Refusal(*_UNSUPPORTED)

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
        write_now(self._daq, self._task(request), list(request.write_array))
        return {"samps_per_chan_written": 1}

    def write_analog_f64(self, request: Any) -> Reply:
        task, count = self._task(request), request.num_samps_per_chan
        values = np.array(request.write_array[:], np.float64)
        if len(values) != count * len(task.channels):
            raise Refusal(-200524, "The number of channels in the data does not match the task.")
        by_channel = request.data_layout_raw == _GROUP_BY_CHANNEL
        rows = values.reshape(-1, count).T if by_channel else values.reshape(count, -1)
        return {"samps_per_chan_written": write(self._daq, task, rows, request.timeout)}

    def read_analog_f64(self, request: Any) -> Reply:
        rows = read(self._daq, self._task(request), request.num_samps_per_chan, request.timeout)
        # As the driver does, a short read is packed at the front of the array.
        values = np.zeros(request.array_size_in_samps)
        values[: rows.size] = (rows.T if request.fill_mode_raw == _GROUP_BY_CHANNEL else rows).flat
        return {"read_array": values.tolist(), "samps_per_chan_read": len(rows)}

    def wait_for_next_sample_clock(self, request: Any) -> None:
        wait_for_tick(self._daq, self._task(request), request.timeout)

    def create_watchdog_timer_task_ex(self, request: Any) -> Reply:
        device = self._daq.device(request.device_name)
        if not device.guards:
            raise Refusal(-200662, "Watchdog timer is not supported by this device.")
        reply = self.create_task(request)
        task = self._daq.tasks[reply["task"]["name"]]
        task.kind, task.owner, task.timeout_s = "watchdog", device.owner, request.timeout
        return reply

    def _guard(self, request: Any, kind: str, values: list[float | None]) -> None:
        task = self._task(request)
        if kind not in self._daq.device(task.owner).guards:
            raise Refusal(*_UNSUPPORTED)
        names = unflatten_channel_string(request.channel_names)
        channels = [self._daq.channel(name, kind) for name in names]
        module = channels[0].device
        if kind == "do" and (
            self._faults.holds("watchdog-refused") or (module.chassis and len(names) < module.do)
        ):
            raise Refusal(-201481, "An expiration state must be given for all lines in the range.")
        for channel, value in zip(channels, values, strict=True):
            if value is not None:
                task.safe_values[channel] = value

    def cfg_watchdog_ao_expir_states(self, request: Any) -> None:
        states = zip(request.expir_state_array, request.output_type_array, strict=True)
        self._guard(request, "ao", [None if kind == _NO_CHANGE else v for v, kind in states])

    def cfg_watchdog_do_expir_states(self, request: Any) -> None:
        levels = request.expir_state_array
        self._guard(request, "do", [None if one == _NO_CHANGE else one == _HIGH for one in levels])

    def control_watchdog_task(self, request: Any) -> None:
        self._daq.feed(self._task(request))
