"""A profile's outputs and inputs as a table, with one row for each electrode."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from labsync.base import units
from labsync.base.schema import KeyPath
from labsync.experiment.editing import Draft
from labsync.rig.daq.settings import Inputs, Outputs
from labsync.rig.profile import MAX_ELECTRODES

_NUMBERED = re.compile(r"(.*/a[io])(\d{1,4})")


@dataclass(frozen=True)
class Column:
    path: KeyPath
    name: str
    #: What a profile means by leaving it out. Empty if it must be given.
    default: str = ""
    dimension: units.Dimension | None = None

    @property
    def is_channel(self) -> bool:
        return self.path[1] == "channels"


COLUMNS = (
    Column(("outputs", "channels"), "output"),
    Column(("outputs", "gain"), "output gain", "1"),
    Column(("outputs", "sign"), "output sign", "1"),
    Column(("outputs", "offset"), "output offset", "0 V", units.VOLTAGE),
    Column(("inputs", "channels"), "input"),
    Column(("inputs", "gain"), "input gain", "", units.CURRENT_GAIN),
    Column(("inputs", "sign"), "input sign", "1"),
    Column(("inputs", "offset"), "input offset", "0 A", units.CURRENT),
)


def row_count(draft: Draft) -> int:
    count = draft.get(("electrodes",))
    return min(max(count, 0), MAX_ELECTRODES) if isinstance(count, int) else 0


def read_column(draft: Draft, column: Column) -> list[str]:
    """At least one text for each electrode, and more if the profile lists too many."""
    given, count = draft.get(column.path), row_count(draft)
    texts = [] if given is None else list(map(str, given if isinstance(given, list) else [given]))
    if column.is_channel:
        texts = [name for text in texts for name in _spelled_out(column, text) or [text]]
    elif len(texts) <= 1:
        texts = (texts or [column.default]) * count
    return texts + [""] * (count - len(texts))


def set_cell(draft: Draft, column: Column, row: int, typed: str) -> None:
    """A range of channels fills the rows below too. Raises ValueError, and then changes nothing."""
    texts, typed = read_column(draft, column), typed.strip() or column.default
    if column.is_channel and typed:
        if not (names := _spelled_out(column, typed)):
            raise ValueError(f'"{typed[:60]}" is not an {column.name}. Choose one from the list.')
        texts[row : row + len(names)] = names
    elif typed and not any(texts):
        texts = [typed] * len(texts)
    else:
        texts[row] = typed
    _write(draft, column, texts)


def fill_down(draft: Draft, column: Column, rows: range, found: Sequence[str] = ()) -> None:
    """Channels go on from the first row's, through those `found`. Other values are copied."""
    texts = read_column(draft, column)
    first = texts[rows[0]] or (found[0] if found and rows[0] == 0 else "")
    if not first:
        raise ValueError(f"give the {column.name} of E{rows[0] + 1} first.")
    texts[rows[0] : rows[-1] + 1] = (
        _series(first, len(rows), found) if column.is_channel else [first] * len(rows)
    )
    _write(draft, column, texts)


def has_spare_rows(draft: Draft) -> bool:
    return any(len(read_column(draft, column)) > row_count(draft) for column in COLUMNS)


def drop_spare_rows(draft: Draft) -> None:
    for column in COLUMNS:
        if len(texts := read_column(draft, column)) > row_count(draft):
            _write(draft, column, texts)


def _series(first: str, count: int, found: Sequence[str]) -> list[str]:
    known = [name.lower() for name in found]
    if first.lower() in known:
        names = list(found[known.index(first.lower()) :][:count])
        if len(names) < count:
            raise ValueError(
                f"the devices have {len(names)} channels from {first} on, not {count}."
            )
        return names
    if not (parts := _NUMBERED.fullmatch(first)):
        raise ValueError(f'no series starts at "{first[:60]}". Choose a channel from the list.')
    return [f"{parts[1]}{int(parts[2]) + step}" for step in range(count)]


def _spelled_out(column: Column, text: str) -> tuple[str, ...]:
    """As the profile would read it, or empty if it would not."""
    try:
        if column.path[0] == "outputs":
            return Outputs.model_validate({"channels": text}).channels
        return Inputs.model_validate(
            {"channels": text, "gain": "1 A/V", "terminal": "rse"}
        ).channels
    except ValidationError:
        return ()


def _write(draft: Draft, column: Column, texts: list[str]) -> None:
    texts = texts[: row_count(draft)]
    if column.is_channel:
        while texts and not texts[-1]:
            texts.pop()
        values: list[Any] = _as_ranges(texts)
    else:
        before = set(read_column(draft, column))
        values = [_value(column, text, checked=text not in before) for text in texts]
        values = values[:1] if len(set(values)) == 1 else values
    draft.set(column.path, None if values in ([], [""]) else values if values[1:] else values[0])


def _value(column: Column, text: str, *, checked: bool) -> str | float:
    """A mistake that was there already stays, so that the other rows can be mended."""
    try:
        if column.dimension:
            units.parse_quantity(text, column.dimension)
            return text.replace(",", ".")
        if column.path[1] != "sign":
            return units.parse_number(text)
        if (sign := {"+": 1, "-": -1, "−": -1}.get(text) or units.parse_number(text)) in (1, -1):
            return int(sign)
        raise ValueError("a sign is 1 or -1.")
    except ValueError:
        if checked and text:
            raise
        return text


def _as_ranges(names: Sequence[str]) -> list[str]:
    runs: list[list[str]] = []
    for name in names:
        last = _NUMBERED.fullmatch(runs[-1][-1]) if runs else None
        if last and name == f"{last[1]}{int(last[2]) + 1}":
            runs[-1].append(name)
        else:
            runs.append([name])
    return [run[0] + _NUMBERED.sub(r":\2", run[-1]) * (len(run) > 1) for run in runs]
