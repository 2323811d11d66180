"""What the doctor asks of a rig, and how it answers."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from labsync.base.errors import LabsyncError

Status = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    #: What was found and, if it is wrong, what to do.
    detail: str

    @property
    def ok(self) -> bool:
        return self.status != "failed"


def probe(name: str, look: Callable[[], Iterable[Check]]) -> list[Check]:
    """A probe that fails is one failed check, after those that it had made."""
    checks: list[Check] = []
    try:
        for check in look():
            checks.append(check)
    except LabsyncError as error:
        checks.append(Check(name, "failed", str(error)))
    except Exception as error:  # Drivers and the system's own calls raise anything.
        logging.exception("The probe %s failed", name)
        checks.append(Check(name, "failed", f"This could not be looked at ({error!r:.200})."))
    return checks


@runtime_checkable
class Inspectable(Protocol):
    """A rig that has devices to list."""

    def inspect(self) -> Sequence[Check]:
        """Compare the profile with what is connected. Needs no `open`, and changes nothing."""
