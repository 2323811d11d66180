"""Which instruments there are, asked without changing any."""

from collections.abc import Sequence
from concurrent.futures import Future

from labsync.rig.checks import Check
from labsync.rig.contract import RigError
from labsync.rig.visa.instrument import Instrument, resource_manager


def inspect_instruments(instruments: Sequence[Instrument]) -> list[Check]:
    answers = [instrument.submit(instrument.connect) for instrument in instruments]
    return [_answered(*asked) for asked in zip(instruments, answers, strict=True)]


def _answered(instrument: Instrument, answer: Future[str]) -> Check:
    name = instrument.name.capitalize()
    try:
        identity = answer.result()
    except RigError as error:
        return Check(name, "failed", str(error))
    if not identity:
        return Check(name, "warning", f"{instrument.resource} opens, but has no identify command.")
    return Check(name, "ok", f"{identity}, at {instrument.resource}.")


def serial_ports() -> dict[str, str]:
    """Each port's resource name, and what the system calls it."""
    from serial.tools import list_ports  # Importing it may fail too, and must hide nothing else.

    return {
        f"ASRL{port.device.removeprefix('COM')}::INSTR": port.description
        for port in list_ports.comports()
    }


def bus_instruments() -> list[str]:
    """Those on GPIB and USB, which only an installed VISA sees. The network is never searched."""
    try:
        manager = resource_manager("@ivi")
    except (OSError, ValueError):  # None is installed.
        return []
    return [name for bus in ("GPIB", "USB") for name in manager.list_resources(f"{bus}?*INSTR")]


def inspect_serial_ports() -> list[Check]:
    ports = ", ".join(f"{resource} ({name})" for resource, name in serial_ports().items())
    return [Check("Serial ports", "ok", f"{ports or 'None'}.")]
