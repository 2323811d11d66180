"""Which NI devices there are, and whether they can do what a profile asks."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

from nidaqmx.utils import flatten_channel_string

from labsync.base import units
from labsync.rig.checks import Check, probe
from labsync.rig.contract import RigError
from labsync.rig.daq.devices import Devices
from labsync.rig.daq.driver import optional
from labsync.rig.daq.errors import explained
from labsync.rig.daq.lines import Lines
from labsync.rig.daq.sampling import fastest_hz
from labsync.rig.daq.settings import CellSwitch, device_of
from labsync.rig.daq.stream import TERMINALS
from labsync.rig.daq.watchdogs import Watchdogs


def describe(device: Any) -> str:
    serial = optional(device, "serial_num")
    return f"{device.product_type}" + (f", serial {serial:X}" if serial else "")


def driver_version(devices: Devices) -> str:
    return ".".join(map(str, devices.driver.system().driver_version))


def inspect_devices(devices: Devices) -> Iterator[Check]:
    with explained():
        yield Check("NI-DAQmx", "ok", f"Driver {driver_version(devices)}.")
        present = {device.name.lower(): device for device in devices.driver.system().devices}
    yield from map(_listed, present.values())
    checks = [
        _verdict("Outputs", _line_faults(devices, devices.outputs, "ao", present)),
        _verdict("Inputs", _line_faults(devices, devices.inputs, "ai", present)),
    ]
    if checks[-1].ok:
        checks[-1] = _verdict("Inputs", _terminal_faults(devices))
    if devices.profile.cell_switch is not None:
        checks.append(_verdict("Cell switch", _switch_faults(devices.profile.cell_switch, present)))
    yield from checks
    if all(check.ok for check in checks):
        yield from probe("Watchdog", lambda: [_watchdog(devices)])
        yield _clock(devices)


def _watchdog(devices: Devices) -> Check:
    """It is armed as a run would arm it, and cleared at once."""
    hold = "If the computer stops, nothing guards"
    if not devices.profile.daq.watchdog:
        return Check("Watchdog", "ok", f"The profile asks for none. {hold} the cell.")
    with closing(Watchdogs(devices.driver, trial=True)) as trial, explained():
        devices.arm(trial)
        found = [f"{owner} guards the {parts}." for owner, parts in trial.guarded.items()]
    if trial.lacking:
        found.append(f"{hold} {' or '.join(trial.lacking)}, for lack of a watchdog.")
    if trial.refused:
        found += [*trial.refused, "To do without, set [daq] watchdog = false."]
    return Check("Watchdog", "failed" if trial.refused else "ok", " ".join(found))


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
            "watchdog_refused": devices.watchdogs.refused,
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
        assert devices.profile.inputs is not None
        oversampling = devices.profile.inputs.oversampling or 1
        if (most_hz := fastest_hz(device, kind, len(columns))) == 0:
            yield f"{name} has no sample clock for its outputs, so it cannot play noise."
        elif most_hz < devices.profile.limits.max_rate * oversampling:
            rate = units.format_quantity(most_hz, units.FREQUENCY, 3)
            cure = "Lower [limits] max_rate" + " or [inputs] oversampling" * (oversampling > 1)
            yield f"{name} manages {rate} on {len(columns)} channels. {cure}."


def _terminal_faults(devices: Devices) -> Iterator[str]:
    """In differential mode, each input takes another's pin as its negative side."""
    assert devices.profile.inputs is not None
    terminal = devices.profile.inputs.terminal
    for name, columns in devices.inputs.by_device().items():
        inputs = devices.driver.device(name).ai_physical_chans
        known = {one.name: optional(one, "ai_term_cfgs") for one in inputs}
        able = [name for name, kinds in known.items() if not kinds or TERMINALS[terminal] in kinds]
        wanted = [devices.inputs.channels[n] for n in columns]
        if unable := [one for one in wanted if one.lower() not in map(str.lower, able)]:
            cure = f"{name} has only {len(able)} such inputs. Choose another terminal."
            if len(able) >= len(wanted):
                cure = f'Use channels = "{flatten_channel_string(able[: len(wanted)])}".'
            yield f"{flatten_channel_string(unable)} cannot be {terminal}. {cure}"


def _switch_faults(switch: CellSwitch, present: dict[str, Any]) -> Iterator[str]:
    device = present.get(device_of(switch.line).lower())
    if device is None:
        yield _absent(device_of(switch.line), present)
    elif switch.line.lower() not in {line.lower() for line in device.do_lines.channel_names}:
        yield f"There is no digital output {switch.line}."
    if switch.hazard:
        yield switch.hazard
