"""What the doctor asks of a rig, and how it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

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


@runtime_checkable
class Inspectable(Protocol):
    """A rig that has devices to list."""

    def inspect(self) -> Sequence[Check]:
        """Compare the profile with what is connected. Needs no `open`, and changes nothing."""
