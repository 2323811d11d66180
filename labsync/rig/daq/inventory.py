"""Which NI devices there are, and whether they can do what a profile asks."""

from collections.abc import Iterator
from typing import Any

import nidaqmx

from labsync.base import units
from labsync.rig.checks import Check
from labsync.rig.contract import RigError
from labsync.rig.daq.devices import Devices
from labsync.rig.daq.errors import NOT_SUPPORTED, explained
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.settings import CellSwitch, device_of


def optional(device: Any, attribute: str) -> Any:
    try:
        return getattr(device, attribute)
    except nidaqmx.DaqError as error:
        if error.error_code not in NOT_SUPPORTED:
            raise
        return None


def describe(device: Any) -> str:
    serial = optional(device, "serial_num")
    return f"{device.product_type}" + (f", serial {serial:X}" if serial else "")


def driver_version(devices: Devices) -> str:
    return ".".join(map(str, devices.driver.system().driver_version))


def inspect_devices(devices: Devices) -> list[Check]:
    try:
        with explained():
            checks = [Check("NI-DAQmx", "ok", f"Driver {driver_version(devices)}.")]
            present = {device.name.lower(): device for device in devices.driver.system().devices}
    except RigError as error:
        return [Check("NI-DAQmx", "failed", str(error))]
    checks += [_listed(device) for device in present.values()]
    checks.append(_verdict("Outputs", _line_faults(devices, devices.outputs, "ao", present)))
    checks.append(_verdict("Inputs", _line_faults(devices, devices.inputs, "ai", present)))
    if devices.profile.cell_switch is not None:
        checks.append(_verdict("Cell switch", _switch_faults(devices.profile.cell_switch, present)))
    if all(check.ok for check in checks):
        checks.append(_clock(devices))
    return checks


def _clock(devices: Devices) -> Check:
    """Setting up a stream proves its routes and terminals. It is never started."""
    stream = devices.new_stream(named=False)
    try:
        with explained():
            stream.prepare(devices.profile.limits.max_rate, 0)
    except RigError as error:
        return Check("Sample clock", "failed", str(error))
    finally:
        stream.close()
    rate = units.format_quantity(stream.rate_hz, units.FREQUENCY)
    return Check("Sample clock", "ok", f"The devices accept one shared clock at {rate}.")


def snapshot(devices: Devices) -> dict[str, object]:
    """What a run records of its devices."""
    used = [*devices.outputs.by_device(), *devices.inputs.by_device()]
    with explained():
        return {
            "nidaqmx_driver": driver_version(devices),
            "devices": {name: describe(devices.driver.device(name)) for name in used},
            "watchdog": devices.watchdogs.guarded,
        }


def _listed(device: Any) -> Check:
    name = f"Device {device.name}"
    try:
        with explained():
            if optional(device, "is_simulated"):
                return Check(name, "warning", f"{describe(device)}, only simulated in NI MAX.")
            return Check(name, "ok", f"{describe(device)}.")
    except RigError as error:  # It may be one that the profile does not use.
        return Check(name, "warning", str(error))


def _verdict(name: str, faults: Iterator[str]) -> Check:
    try:
        with explained():
            found = " ".join(faults)
    except RigError as error:
        found = str(error)
    return Check(name, "failed" if found else "ok", found or "Present, as the profile asks.")


def _absent(device: str, present: dict[str, Any]) -> str:
    names = ", ".join(known.name for known in present.values()) or "none"
    return f"There is no device {device} (found: {names}). Correct the profile, or connect it."


def _line_faults(
    devices: Devices, lines: Lines, kind: str, present: dict[str, Any]
) -> Iterator[str]:
    for name, columns in lines.by_device().items():
        device = present.get(name.lower())
        if device is None:
            yield _absent(name, present)
            continue
        has = {one.lower() for one in getattr(device, f"{kind}_physical_chans").channel_names}
        if lacking := [lines.channels[n] for n in columns if lines.channels[n].lower() not in has]:
            yield f"{name} has {len(has)} {kind} channels, and lacks {', '.join(lacking)}."
            continue
        widest_v = max(getattr(device, f"{kind}_voltage_rngs"), default=0.0)
        if lines.range_v[columns].max() > widest_v:
            yield f"{name} reaches only ±{widest_v:g} V. Narrow the range."
        if (fastest_hz := _fastest_hz(device, kind, len(columns))) == 0:
            yield f"{name} has no sample clock for its outputs, so it cannot play noise."
        elif fastest_hz < devices.profile.limits.max_rate:
            rate = units.format_quantity(fastest_hz, units.FREQUENCY, 3)
            yield f"{name} manages {rate} on {len(columns)} channels. Lower [limits] max_rate."


def _fastest_hz(device: Any, kind: str, channels: int) -> float:
    if kind == "ao":
        return float(device.ao_max_rate) if device.ao_samp_clk_supported else 0.0
    shared_by = 1 if optional(device, "ai_simultaneous_sampling_supported") else channels
    return float(device.ai_max_multi_chan_rate) / shared_by


def _switch_faults(switch: CellSwitch, present: dict[str, Any]) -> Iterator[str]:
    device = present.get(device_of(switch.line).lower())
    if device is None:
        yield _absent(device_of(switch.line), present)
    elif switch.line.lower() not in {line.lower() for line in device.do_lines.channel_names}:
        yield f"There is no digital output {switch.line}."
