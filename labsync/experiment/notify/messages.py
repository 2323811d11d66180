"""What a notification says: when, why, and the state of the cell. None names a condition."""

import platform
import time
from pathlib import Path

from labsync.base.errors import InputError
from labsync.experiment.following import safety_alarm
from labsync.experiment.notify.addresses import described_addresses
from labsync.experiment.notify.sending import Message, send_to_all
from labsync.storage.run_records import Ending, Header

NOT_TAKEN = "A server did not take the test. Check its address, its password and the network."
_ENDINGS = {
    "finished": ("finished", "success"),
    "stopped": ("was stopped", "warning"),
    "interrupted": ("was interrupted", "failure"),
}
_CELL_ON = "ON, and the run goes on."


def run_ended(header: Header, run_file: Path, ending: Ending, when: float) -> Message:
    outcome, level = _ENDINGS.get(ending.status, ("failed", "failure"))
    why = ending.reason or "It came to the end of its schedule."
    if safety_alarm(ending):
        outcome, level = f"{outcome}, and THE SAFE STATE IS UNCONFIRMED", "failure"
    return _about(header, run_file, outcome, when, why, cell_after(ending), level)


def cell_after(ending: Ending) -> str:
    return safety_alarm(ending) or "off, in its confirmed safe state."


def person_needed(header: Header, run_file: Path, question: str, on: bool, when: float) -> Message:
    cell = "ON, held without noise until someone answers." if on else "not yet switched on."
    return _about(header, run_file, "needs a person", when, question, cell, "warning")


def electrode_died(header: Header, run_file: Path, why: str, when: float) -> Message:
    return _about(header, run_file, "lost an electrode", when, why, _CELL_ON, "warning")


def queue_stopped(why: str, cell: str, left: int, simulated: bool) -> Message:
    body = f"When: {_clock(time.time())}\nWhy: {why}\nCell: {cell}"
    title = f"{_mark(simulated)}labsync: the queue stopped with {left} to go"
    return Message(title, body, "failure")


def try_addresses() -> list[tuple[str, bool]]:
    """Send a test. Returns each address's service, and whether it took the message."""
    if not (services := described_addresses()):
        raise InputError("No address has been added. Add one with `labsync notify add`.")
    body = f"When: {_clock(time.time())}\nNotifications from {platform.node()} will arrive here."
    return list(zip(services, send_to_all(Message("labsync: a test", body)), strict=True))


def _about(
    header: Header, run_file: Path, what: str, when: float, why: str, cell: str, level: str
) -> Message:
    lines = {
        "When": _clock(when),
        "Why": why,
        "Cell": cell,
        "Rig": f"{header.rig_name}, on {platform.node()}",
        "Run": run_file,
    }
    name = " ".join(header.name.split())[:60]
    return Message(
        f"{_mark(header.simulated)}labsync: {name} {what}",
        "\n".join(f"{label}: {text}" for label, text in lines.items()),
        level,
    )


def _mark(simulated: bool) -> str:
    return "[SIMULATED] " if simulated else ""


def _clock(when: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %z", time.localtime(when))
