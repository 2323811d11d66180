"""Parameters that are tables of numbers: networks, frequencies and sensitivities."""

import hashlib
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.base.text import read_text
from labsync.theory.parameters import Parameter

_MOST_BYTES = 20_000_000
_LARGEST_ENTRY = 1e6


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers travel with a task, so that a worker needs no file."""

    label: str
    values: Floats

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"Table({self.values.shape}, {hashlib.sha256(self.values.tobytes()).hexdigest()})"


def parse_table(parameter: Parameter, given: object) -> str | Table:
    """One of the parameter's choices, or its numbers: typed, in a file, or from Python."""
    label = parameter.name
    if isinstance(given, str) and given.strip().lower() in parameter.choices:
        return given.strip().lower()
    if isinstance(given, str) and (typed := _typed_numbers(given)):
        given = typed
    elif isinstance(given, str | Path):
        if len(str(given)) > 255 or not Path(given).is_file():
            raise parameter.refusal(given)
        label, given = str(given), _read_numbers(Path(given))
    try:
        values = np.array(given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise parameter.refusal(given) from None
    if not values.size or not np.all(np.abs(values) <= _LARGEST_ENTRY):
        raise InputError(f"{label}: give numbers between −1e6 and 1e6, and at least one.")
    return Table(label if label != parameter.name else f"{values.size} numbers", values)


def _typed_numbers(text: str) -> list[list[float]] | None:
    """Commas or spaces stand between numbers, and semicolons between rows."""
    try:
        return [[float(x) for x in row.replace(",", " ").split()] for row in text.split(";")]
    except ValueError:
        return None


def _read_numbers(path: Path) -> list[list[float]]:
    """Rows of numbers. Headings above them and a column of names before them are passed over."""
    lines = read_text(path, max_bytes=_MOST_BYTES).replace("−", "-").rstrip().split("\n")
    # A heading's punctuation says nothing about the separator.
    sample = "".join(line for line in lines if re.match(r"\s*[-\d.]", line)) + lines[-1]
    separator = next((mark for mark in ";\t|," if mark in sample), None)
    rows: list[list[float]] = []
    names = 0
    for number, line in enumerate(lines, 1):
        cells = [cell.strip().strip("\"'").strip() for cell in line.split(separator)]
        while cells and not cells[-1]:
            cells.pop()
        if not cells or re.match(r"\s*#(?![A-Z])", line):
            continue
        if not rows:
            if math.isnan(_number(cells[0])) and math.isnan(_number(cells[-1])):
                continue
            names = int(cells[0][:1].isalpha() and cells[0].lower() not in ("nan", "inf", "na"))
        values = [_number(cell) for cell in cells[names:]]
        for cell, value in zip(cells[names:], values, strict=True):
            if not math.isfinite(value):
                raise InputError(f'{path}, line {number}: "{cell[:30]}" is not a number. Mend it.')
        if rows and len(values) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(values)} numbers, but the rows above have "
                f"{len(rows[0])}. Make them alike, and use points for decimals."
            )
        rows.append(values)
    return rows


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def as_list(table: Table, name: str) -> Floats:
    if table.values.size not in table.values.shape:
        raise InputError(
            f"{name} ({table}): give one row or one column of numbers, with points for decimals."
        )
    return table.values.ravel()


def as_matrix(table: Table, name: str) -> Floats:
    shape = table.values.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{name} ({table}): it is {' × '.join(map(str, shape))}. Give a square table with a "
            "row and a column for each oscillator, and no row or column of labels that are numbers."
        )
    return table.values
