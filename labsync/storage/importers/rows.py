"""Turning lines of text into numbers: quickly where they are clean, else cell by cell."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.base.errors import InputError
from labsync.storage.importers.cells import (
    WHITESPACE,
    Kind,
    is_comment,
    is_missing,
    parse_clock,
    parse_number,
    shown,
    split_cells,
)
from labsync.storage.importers.layout import Layout
from labsync.storage.importers.lines import Lines
from labsync.storage.importers.row_scanner import Scan

_MAX_LABELS = 10_000
_LONGEST_LABEL = 200
_SWAPPED = bytes.maketrans(b",.", b".,")
_CUT_OFF = "The file was probably cut off while it was written; delete that line."


class Labels:
    """The distinct texts of a column. Past the limit it is prose, and the rest is dropped."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._codes: dict[str, float] = {"": np.nan}

    def code(self, cell: str) -> float:
        text = cell.strip()[:_LONGEST_LABEL]
        if text not in self._codes and len(self.texts) < _MAX_LABELS:
            self._codes[text] = len(self.texts)
            self.texts.append(text)
        return self._codes.get(text, np.nan)


class RowParser:
    def __init__(
        self, path: Path, layout: Layout, *, heading: Sequence[str] = (), ragged: bool = False
    ) -> None:
        """`heading` may come again between segments; with `ragged`, a column may end early."""
        self._path = path
        self._layout = layout
        self._heading = {line.strip() for line in heading}
        self._kinds = layout.kinds
        self.labels = {
            index: Labels()
            for index, kind in enumerate(self._kinds)
            if kind in (Kind.TEXT, Kind.EMPTY)
        }
        self._numeric = [index for index in range(len(self._kinds)) if index not in self.labels]
        self._needed = 0 if ragged or not self._numeric else self._numeric[-1] + 1
        #: The first line of words since the last row. It is a footer unless more rows follow.
        self.footer: tuple[int, str] | None = None

    def parse_block(self, block: Lines, scan: Scan | None) -> tuple[Floats, Ints]:
        rows = self._parse_compiled(block, scan) if scan and self.footer is None else None
        if rows is None:
            return self.parse(block.first, block.texts)
        return rows, np.arange(block.first, block.first + block.count)

    def parse(self, first: int, lines: list[str]) -> tuple[Floats, Ints]:
        """The rows among `lines`, and the number of the line that each came from."""
        numbers, filled = np.arange(first, first + len(lines)), lines
        if "" in lines:
            numbers = numbers[list(map(bool, lines))]
            filled = list(filter(None, lines))
        rows = self._parse_clean(filled) if self.footer is None else None
        if rows is not None:
            return rows, numbers
        found = {
            number: row
            for number, line in enumerate(lines, first)
            if (row := self._parse_line(number, line)) is not None
        }
        rows = np.array(list(found.values()), dtype=float).reshape(-1, len(self._kinds))
        return rows, np.array(list(found), dtype=np.int64)

    def check_ending(self, first: int, lines: Sequence[str]) -> None:
        """Refuse a last line, without a line end, that stops within a number."""
        rows = [split_cells(line, self._layout.separator) for line in lines[-50:]]
        *earlier, last = [row[-1] if len(row) == len(rows[-1]) and row else "" for row in rows]
        earlier = [cell for cell in earlier if parse_number(cell, self._layout.decimal) is not None]
        if len(earlier) < 5 or len(rows[-1]) - 1 not in self._numeric or self.footer:
            return
        # From the decimal mark on, a fixed format gives every number the same shape.
        shapes = {re.sub(r"\d", "0", cell.lstrip("+-0123456789")) for cell in earlier}
        shape = re.sub(r"\d", "0", last.lstrip("+-0123456789"))
        is_shorter = len(set(map(len, shapes))) == 1 and len(shape) < len(shapes.copy().pop())
        if is_shorter or (all("e" in each.lower() for each in shapes) and "e" not in last.lower()):
            raise self._error(first + len(lines) - 1, f"stops within {shown(last)}. {_CUT_OFF}")

    def _parse_compiled(self, block: Lines, scan: Scan) -> Floats | None:
        separator, decimal = self._layout.separator, self._layout.decimal
        if Kind.CLOCK in self._kinds or separator == decimal:
            return None
        is_number = np.array([kind is Kind.NUMBER for kind in self._kinds])
        columns = np.empty((len(is_number), block.count))
        if not scan(block.data, ord(separator), ord(decimal), is_number, columns):
            return None
        cell = re.compile(b"[^%b\r\n]*" % re.escape(separator.encode()))
        for index, labels in self.labels.items():
            starts = np.flatnonzero(np.diff(columns[index], prepend=-1))
            cells = (cell.match(block.data, int(at)) for at in columns[index, starts])
            codes = [labels.code(found[0].decode() if found else "") for found in cells]
            columns[index] = np.repeat(codes, np.diff(starts, append=block.count))
        return columns.T

    def _parse_clean(self, lines: list[str]) -> Floats | None:
        separator = self._layout.separator
        cells = split_cells(lines[0], separator) if lines else []
        width = len(cells)
        if not any(cells) or width < max(self._numeric, default=0) + 1:
            return None
        if self._layout.decimal == ",":
            if separator == ",":
                return None
            lines = _swap_marks("\n".join(lines)).split("\n")
        # A column of numbers may lie empty for a while, as LabVIEW's time column does.
        fields = [
            (str(i), "f8" if cell and self._kinds[i : i + 1] == (Kind.NUMBER,) else "O")
            for i, cell in enumerate(cells)
        ]
        try:
            delimiter = None if separator == WHITESPACE else separator
            table = np.loadtxt(
                lines, fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        if len(table) != len(lines) or (0 in self.labels and any(map(is_comment, lines))):
            return None
        rows = np.full((len(table), len(self._kinds)), np.nan)
        for index in range(width):
            values = self._convert_column(index, table[str(index)])
            if values is None:
                return None
            if index < len(self._kinds):
                rows[:, index] = values
        return rows

    def _convert_column(self, index: int, cells: np.ndarray) -> Floats | None:
        if index >= len(self._kinds):
            return None if any(map(str.strip, cells)) else np.empty(0)
        if self._kinds[index] is Kind.NUMBER:
            if cells.dtype == object:
                return None if any(cells) else np.full(len(cells), np.nan)
            return cells
        if self._kinds[index] is Kind.CLOCK:
            if self._layout.decimal == ",":
                cells = np.array([_swap_marks(cell) for cell in cells], object)
            times = [parse_clock(cell.strip()) for cell in cells]
            return None if None in times else np.array(times)
        starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        texts = list(cells[starts])
        if self._layout.decimal == ",":
            texts = [_swap_marks(text) for text in texts]
        codes = [self.labels[index].code(text) for text in texts]
        return np.repeat(codes, np.diff(starts, append=len(cells)))

    def _parse_line(self, number: int, line: str) -> list[float] | None:
        cells = split_cells(line, self._layout.separator)
        if not any(cells) or is_comment(line) or line.strip() in self._heading:
            return None
        if self._layout.caption and re.fullmatch(self._layout.caption, "".join(cells), re.I):
            return None
        width = len(self._kinds)
        padded = cells + [""] * (width - len(cells))
        values = {index: self._parse_cell(index, padded[index]) for index in self._numeric}
        if not any(value is not None and padded[index] for index, value in values.items()):
            self.footer = self.footer or (number, line.strip())
            return None
        if self.footer:
            raise self._error(
                self.footer[0],
                f"{shown(self.footer[1])} stands among the rows of numbers. Delete that line, or "
                "start it with # to make it a comment.",
            )
        if len(cells) < self._needed or any(cells[width:]):
            cure = _CUT_OFF if len(cells) < width else "Mend or delete that line."
            raise self._error(number, f"has {len(cells)} cells where {width} are expected. {cure}")
        row = [np.nan] * width
        for index, value in values.items():
            if value is None:
                raise self._error(number, self._not_a_number(index, padded[index]))
            row[index] = value
        for index, labels in self.labels.items():
            row[index] = labels.code(padded[index])
        return row

    def _parse_cell(self, index: int, cell: str) -> float | None:
        if is_missing(cell):
            return np.nan
        if self._kinds[index] is Kind.CLOCK:
            return parse_clock(cell)
        return parse_number(cell, self._layout.decimal)

    def _not_a_number(self, index: int, cell: str) -> str:
        title = self._layout.titles[index]
        where = f"{shown(cell)} in column {index + 1}" + (f" ({title[:60]})" if title else "")
        if self._kinds[index] is Kind.CLOCK:
            return f"{where} is not a time of day. Mend that cell."
        decimal = self._layout.decimal
        if parse_number(cell, "." if decimal == "," else ",") is not None:
            return (
                f"{where} is ambiguous, since the other rows use '{decimal}' as the decimal mark. "
                "Save the file with one decimal mark and no thousands separators."
            )
        return f"{where} is not a number. Mend that cell."

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {message}")


def _swap_marks(text: str) -> str:
    """Decimal commas become points, and a stray point becomes a comma, which is no number."""
    return text.encode().translate(_SWAPPED).decode()


class LineNumbers:
    """The line that each row came from, kept only where the count jumps."""

    def __init__(self) -> None:
        self._rows: list[Ints] = []
        self._lines: list[Ints] = []
        self._count = 0

    def extend(self, lines: Ints) -> None:
        jumps = np.flatnonzero(np.diff(lines, prepend=-1) != 1)
        self._rows.append(self._count + jumps)
        self._lines.append(lines[jumps])
        self._count += len(lines)

    def place(self, row: int) -> str:
        rows, lines = np.concatenate(self._rows), np.concatenate(self._lines)
        jump = np.searchsorted(rows, row, side="right") - 1
        return f"line {lines[jump] + row - rows[jump]}"
