"""What is connected to this computer, for a person to choose from. Nothing is sent to it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from labsync.rig.backends import rig_class
from labsync.rig.checks import Check, probe
from labsync.rig.contract import RigError, RigOptions
from labsync.rig.profile import Profile


@dataclass(frozen=True)
class FoundDevice:
    name: str
    #: Such as "PCIe-6363, serial 1A2B".
    description: str
    #: As a profile names them. An output without a sample clock cannot play noise, and is left out.
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    digital_lines: tuple[str, ...]
    #: The PFI terminals, for a clock wire.
    terminals: tuple[str, ...]
    input_ranges_v: tuple[float, ...]


@dataclass(frozen=True)
class FoundInstrument:
    resource: str
    description: str
    #: What the profile's `link.library` must be to reach it.
    library: str = "@py"


@dataclass(frozen=True)
class Found:
    devices: tuple[FoundDevice, ...]
    instruments: tuple[FoundInstrument, ...]
    #: Why something could not be listed, such as a missing driver.
    problems: tuple[str, ...]
    emulated: bool


def find_hardware(profile: Profile | None = None, server: str | None = None) -> Found:
    """It takes seconds and never raises. An emulated profile gives its emulator's devices.

    `server` is NI's gRPC device server, by default the profile's.
    """
    devices: list[FoundDevice] = []
    instruments: list[FoundInstrument] = []
    problems: list[str] = []

    def gather(name: str, into: list[Any], find: Callable[[], Iterable[Any]]) -> None:
        def look() -> Iterator[Check]:
            for one in find():
                if isinstance(one, Check):
                    yield one
                else:
                    into.append(one)

        problems.extend(f"{failed.name}: {failed.detail}" for failed in probe(name, look))

    emulated = profile is not None and profile.backend.lower() == "emulated"
    if profile is not None and emulated:
        gather("Emulator", devices, lambda: _emulated_devices(profile))
        instruments += [
            FoundInstrument(one.resource, f"emulated {one.model}")
            for one in profile.instruments.values()
        ]
    else:
        address = server or (profile.daq.server if profile else None)
        gather("NI-DAQmx", devices, lambda: _devices(address))
        gather("Serial ports", instruments, _serial_ports)
        gather("GPIB and USB", instruments, _bus_instruments)
    return Found(tuple(devices), tuple(instruments), tuple(problems), emulated)


def _emulated_devices(profile: Profile) -> Iterator[FoundDevice | Check]:
    with rig_class(profile).provide(profile, RigOptions()) as options:
        yield from _devices(options.addresses["daq"])


def _devices(server: str | None) -> Iterator[FoundDevice | Check]:
    """One that is known to the driver but out of reach is a failed check."""
    from labsync.rig.daq.driver import Driver
    from labsync.rig.daq.errors import explained

    with closing(Driver(server)) as driver:
        with explained():
            known = list(driver.system().devices)
        for device in known:
            try:
                with explained():
                    yield _described(device)
            except RigError as error:
                yield Check(device.name, "failed", str(error))


def _described(device: Any) -> FoundDevice:
    from labsync.rig.daq.driver import optional
    from labsync.rig.daq.inventory import describe

    def names(attribute: str) -> tuple[str, ...]:
        return tuple(filter(None, getattr(device, attribute).channel_names))

    inputs = names("ai_physical_chans")
    ranges_v = optional(device, "ai_voltage_rngs") if inputs else None
    return FoundDevice(
        device.name,
        describe(device),
        names("ao_physical_chans") if optional(device, "ao_samp_clk_supported") else (),
        inputs,
        names("do_lines"),
        tuple(name for name in optional(device, "terminals") or () if "/PFI" in name),
        tuple(sorted({end_v for end_v in ranges_v or () if end_v > 0})),
    )


def _serial_ports() -> list[FoundInstrument]:
    from labsync.rig.visa.inventory import serial_ports

    return [FoundInstrument(*port) for port in serial_ports().items()]


def _bus_instruments() -> list[FoundInstrument]:
    from labsync.rig.visa.inventory import bus_instruments

    return [FoundInstrument(name, "through VISA", "@ivi") for name in bus_instruments()]
