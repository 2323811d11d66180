"""Which instruments there are, asked without changing any."""

from collections.abc import Sequence
from concurrent.futures import Future

from serial.tools import list_ports

from labsync.rig.checks import Check
from labsync.rig.contract import RigError
from labsync.rig.visa.instrument import Instrument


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


def serial_ports() -> Check:
    """VISA's own listing is not used, since it broadcasts on the network."""
    ports = [
        f"ASRL{port.device.removeprefix('COM')}::INSTR ({port.description})"
        for port in list_ports.comports()
    ]
    return Check("Serial ports", "ok", f"{', '.join(ports) or 'None'}.")
