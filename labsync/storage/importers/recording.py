"""What every importer returns: named columns that are read a stretch at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError, LabsyncError

BLOCK_SAMPLES = 1 << 18

#: "derived" is a current's logarithm, smoothed copy or the like; "auxiliary" a spare input.
Quantity = Literal[
    "current", "current density", "derived", "potential", "noise", "auxiliary", "other", "unknown"
]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    unit: str
    samples: int
    #: The values from `start` up to `stop`. A missing one is NaN.
    read: Callable[[int, int], Floats]
    #: The rate that the file's header gives.
    rate_hz: float | None = None
    #: Set in a column of text, whose values are indices into it.
    labels: Sequence[str] | None = None
    #: False where the name is made up, because the file gives none.
    named: bool = True
    #: True where the file's form, rather than the name, shows that this is the time.
    is_time: bool = False
    #: Set where the format says more than the name and the unit do.
    quantity: Quantity | None = None
    #: The file that it comes from, where several are joined.
    origin: str = ""

    @property
    def label(self) -> str:
        return f"{self.origin} {self.name}" if self.origin else self.name

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def value(self, sample: int) -> float:
        return float(self.read(sample, sample + 1)[0])

    def text(self, sample: int) -> str:
        """One cell, as a person would read it."""
        return self.spell(self.value(sample)) if sample < self.samples else ""

    def spell(self, value: float) -> str:
        if np.isnan(value):
            return ""
        return f"{value:.15g}" if self.labels is None else self.labels[int(value)]

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        for first in range(start, stop, BLOCK_SAMPLES):
            yield first, self.read(first, min(first + BLOCK_SAMPLES, stop))


@dataclass(frozen=True)
class Start:
    """When a recording's time column was zero, by the clock on the wall."""

    #: As the file spells it; empty if it gives none.
    date: str
    second_of_day: float
    #: How coarsely the file states it.
    resolution_s: float


def _sample_number(sample: int) -> str:
    return f"sample {sample + 1}"


@dataclass(frozen=True)
class Recording:
    path: Path
    format: str
    columns: tuple[Column, ...]
    #: Texts that the file holds beside its numbers.
    attributes: Mapping[str, str] = field(default_factory=dict)
    #: What the reader skipped or assumed.
    notes: tuple[str, ...] = ()
    #: Where a sample stands in the file, in words.
    place: Callable[[int], str] = _sample_number
    started: Start | None = None
    #: True if the instrument timed each sample itself. It may then pause, or sample unevenly.
    exact_times: bool = False
    #: The same columns, sorted by the time base that they have, if there are several.
    parts: tuple["Recording", ...] = ()

    @property
    def starts_with_empty_column(self) -> bool:
        first = self.columns[0]
        return not first.named and first.labels is not None and not first.labels

    def error(self, sample: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.place(sample)}: {message}")


@contextmanager
def damage_reported(path: Path, kind: str, cure: str = "Copy or save it again.") -> Iterator[None]:
    """Turn whatever a format's library raises on a broken file into one message."""
    try:
        with np.errstate(all="ignore"):
            yield
    except LabsyncError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: damaged, or not a {kind} file ({cause}). {cure}") from error
