"""Recognising labsync's own exports, and reading their trials back."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveInt, ValidationError

from labsync.base.errors import InputError
from labsync.storage.exporters.columns import NOTHING
from labsync.storage.exporters.metadata import EXPORT_FORMAT, QUANTITIES, UNITS
from labsync.storage.exporters.table import MEASURING
from labsync.storage.importers.names import fold
from labsync.storage.importers.recording import Column, Recording

_FACT_ROWS = 20
_MAX_TRIALS = 100_000


class ExportedTrial(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    trial: PositiveInt
    pair: PositiveInt
    electrode_a: PositiveInt
    electrode_b: PositiveInt
    amplitude_v: NonNegativeFloat
    condition: str
    first_row: PositiveInt
    last_row: PositiveInt
    cross_ohm: float | None = None
    clipped: int = 0
    excluded: str = ""
    #: All of a group's, with spaces between.
    electrodes: Annotated[str, Field(pattern=r"^([1-9][0-9]{0,4}( [1-9][0-9]{0,4})+)?$")] = ""
    coupling: float | None = None
    potential_v: float | None = None

    @property
    def group(self) -> tuple[int, ...]:
        return tuple(map(int, self.electrodes.split())) or (self.electrode_a, self.electrode_b)


class ExportFacts(BaseModel):
    """A CSV that was edited may have lost any of these."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    labsync_export: int = 1
    name: str = ""
    simulated: bool = False
    status: str = "finished"
    cell: str = ""
    seed: int | None = None
    rate_hz: Annotated[float, Field(gt=1e-9, lt=1e9)] | None = None
    decimated_by: int = 1
    feedback_delay_s: float | None = None
    electrodes: tuple[int, ...] = ()
    trials: tuple[ExportedTrial, ...] = ()


@dataclass(frozen=True)
class Export:
    #: With columns named as in the CSV form, whatever the format. Feedback is taken out.
    recording: Recording
    facts: ExportFacts

    def columns(self, electrodes: Sequence[int], quantity: str) -> list[Column]:
        """The "current" or "applied" column of each electrode, or none unless all are there."""
        named, wanted = _named(self.recording), [f"e{number} {quantity}" for number in electrodes]
        return [named[name] for name in wanted] if named.keys() >= set(wanted) else []


def as_export(recording: Recording) -> Export | None:
    """The recording as an export, or None if labsync did not write it."""
    columns = _named(recording)
    try:
        if "metadata_json" in recording.attributes and "labsync_export" in recording.attributes:
            _refuse_newer(recording, recording.attributes["labsync_export"])
            facts = ExportFacts.model_validate_json(recording.attributes["metadata_json"])
            renamed = replace(recording, columns=tuple(_renamed(columns, facts)), notes=())
            return Export(_without_feedback(renamed, facts), facts)
        if {"time", "trial", "stage", "source"} <= columns.keys() and any(
            re.fullmatch(r"e\d+ current", name) for name in columns
        ):
            facts = _facts_from_columns(recording, columns)
            return Export(_without_feedback(recording, facts), facts)
    except (ValidationError, KeyError) as error:
        what = error.errors()[0]["loc"][-1:] if isinstance(error, ValidationError) else error.args
        raise InputError(
            f"{recording.path}: this labsync export was changed or damaged "
            f"({''.join(map(str, what)) or 'metadata'} is missing or wrong). Export the run again."
        ) from error
    return None


def _named(recording: Recording) -> dict[str, Column]:
    return {fold(column.name): column for column in recording.columns}


def _refuse_newer(recording: Recording, version: str) -> None:
    if re.fullmatch(r"\d{1,9}(\.0)?", version) and float(version) > EXPORT_FORMAT:
        raise InputError(
            f"{recording.path}: export format {float(version):.0f} comes from a newer labsync. "
            "Update labsync to open it."
        )


def _renamed(columns: dict[str, Column], facts: ExportFacts) -> Iterator[Column]:
    yield replace(columns["time"], unit=UNITS["time"])
    for array in ("currents", "applied", *(("feedback_share",) if facts.feedback_delay_s else ())):
        for index, electrode in enumerate(facts.electrodes, 1):
            column = columns[fold(f"{array} {index}" if len(facts.electrodes) > 1 else array)]
            yield replace(column, name=f"E{electrode} {QUANTITIES[array]}", unit=UNITS[array])


def _without_feedback(recording: Recording, facts: ExportFacts) -> Recording:
    named = _named(recording)
    if not facts.feedback_delay_s and not any(name.endswith(" feedback share") for name in named):
        return recording

    def less_share(column: Column) -> Column:
        electrode, _, quantity = fold(column.name).partition(" ")
        if quantity != "current":
            return column
        share = named[f"{electrode} feedback share"]
        return replace(column, read=lambda *rows: column.read(*rows) - share.read(*rows))

    kept = (column for column in recording.columns if " feedback" not in fold(column.name))
    return replace(recording, columns=tuple(map(less_share, kept)))


def _facts_from_columns(recording: Recording, columns: dict[str, Column]) -> ExportFacts:
    notes = [columns["note"].text(row) for row in range(_FACT_ROWS)] if "note" in columns else []
    # The facts come first, so that a note which looks like one cannot replace it.
    facts: dict[str, Any] = dict(note.split(": ", 1) for note in notes[::-1] if ": " in note)
    _refuse_newer(recording, facts.get("labsync_export", ""))
    facts["simulated"] = "simulated" in map(fold, columns["source"].labels or ())
    facts["electrodes"] = [
        match[1] for name in columns if (match := re.fullmatch(r"e(\d+) current", name))
    ]
    facts["trials"] = list(_trials_from_columns(recording, columns))
    return ExportFacts.model_validate(facts)


def _trials_from_columns(
    recording: Recording, columns: dict[str, Column]
) -> Iterator[dict[str, object]]:
    groups = [match[1] for name in columns if (match := re.fullmatch(r"(e\d+(-e\d+)+) pair", name))]
    samples = columns["stage"].samples
    edges = sorted({0, samples, *_changes(columns["trial"]), *_changes(columns["stage"])})
    if len(edges) > _MAX_TRIALS:
        raise InputError(f"{recording.path}: its rows are out of order. Export the run again.")
    for start, stop in pairwise(edges):
        if fold(columns["stage"].text(start)) != MEASURING:
            continue
        for prefix in groups:
            if pair := columns[f"{prefix} pair"].text(start):
                excluded = columns.get(f"{prefix} excluded")
                reason = excluded.text(start) if excluded else NOTHING
                electrodes = prefix[1:].split("-e")
                numbers = {"coupling": f"{prefix} coupling", "potential_v": "v0"}
                yield {
                    key: columns[name].text(start).replace(",", ".") or None
                    for key, name in numbers.items()
                    if name in columns
                } | {
                    "trial": columns["trial"].text(start),
                    "pair": pair,
                    "electrode_a": electrodes[0],
                    "electrode_b": electrodes[1],
                    "electrodes": " ".join(electrodes),
                    "amplitude_v": columns[f"{prefix} amplitude"].text(start).replace(",", "."),
                    "condition": columns[f"{prefix} condition"].text(start),
                    "first_row": start + 1,
                    "last_row": stop,
                    "excluded": "" if reason == NOTHING else reason,
                }


def _changes(column: Column) -> Iterator[int]:
    last = np.inf
    for first, values in column.blocks(0, column.samples):
        values = np.nan_to_num(values, nan=-1)
        yield from (first + np.flatnonzero(values != np.append(last, values[:-1]))).tolist()
        last = values[-1]
