"""A doubt about a channel or a trial.

A flag may take a trial out of the tests, so it must not depend on how synchronized the group is.
Coupled electrodes damp each other while out of phase, and such dips are no fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

FlagKind = Literal[
    "flat",
    "clipped",
    "not oscillating",
    "not finite",
    "ringing",
    "inverted",
    "unclear phase",
    "noise left",
    "noise not found",
    "wrong noise",
    "lags differ",
    "crosstalk",
    "interference",
    "too short",
]


@dataclass(frozen=True)
class Flag:
    """`text` completes a sentence that starts with a channel's name, or with "the trial"."""

    kind: FlagKind
    text: str
    #: Otherwise the trial stays in the tests, and is only doubted.
    leaves_out: bool = True
    #: The channel's place in its group. None if the doubt concerns the whole trial.
    channel: int | None = None

    def sentence(self, names: Sequence[str]) -> str:
        """Without a capital or a full stop, so that several can be joined."""
        return f"{'the trial' if self.channel is None else names[self.channel]} {self.text}"


def percent(share: float) -> str:
    return f"{100 * share:.{0 if share >= 0.095 else 1}f} %"
