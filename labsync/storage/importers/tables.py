"""A small table, as text or a worksheet, cell by cell."""

import re
from dataclasses import dataclass
from pathlib import Path

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.cells import Kind, is_comment, split_cells
from labsync.storage.importers.formats import open_source, reader_of
from labsync.storage.importers.layout import Layout, find_layout
from labsync.storage.importers.source import Source

MAX_ROWS = 100_000
_LINES_IN_A_CELL = 20


@dataclass(frozen=True)
class Table:
    path: Path
    layout: Layout
    #: The line of each row, and one cell for each column.
    rows: list[tuple[int, list[str]]]
    notes: list[str]

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")


def read_table(path: Path, sheet: str | None = None) -> Table:
    with open_source(path, sheet=sheet) as source:
        limits.check_size(source.path, limits.MAX_TABLE_BYTES)
        if reader_of(source):
            raise InputError(
                f"{path}: not a plain table, as text or in a workbook. For a recording, use "
                "`labsync analyze`."
            )
        return _table_in(path, source)


def _table_in(path: Path, source: Source) -> Table:
    lines: list[str] = []
    for block in source.blocks():
        lines += block.texts
        if len(lines) > MAX_ROWS and any(map(str.strip, block.texts)):
            raise InputError(
                f"{path}: has more than the limit of {MAX_ROWS:,} rows for a table of R² values. "
                "For a recording, use `labsync analyze`."
            )
    _join_quoted(lines)
    layout = find_layout(path, lines)
    table, width = Table(path, layout, [], source.notes), len(layout.kinds)
    needed = max(i + 1 for i, kind in enumerate(layout.kinds) if kind is Kind.NUMBER or not i)
    # A worksheet, unlike a text file, leaves out the empty cells that end a row.
    needed = 0 if source.is_workbook else needed
    for number, line in enumerate(lines[layout.skip :], layout.skip + 1):
        cells = split_cells(line, layout.separator)
        if is_comment(line) or not any(cells):
            continue
        if any(cells[width:]) or len(cells) < needed:
            raise table.error(
                number,
                f"has {len(cells)} cells where {width} are expected. Mend that line; write NA "
                "for a missing value.",
            )
        table.rows.append((number, (cells + [""] * width)[:width]))
    if not table.rows:
        raise InputError(f"{path}: holds no rows of numbers. Check that it is the right file.")
    return table


def _join_quoted(lines: list[str]) -> None:
    """Bring a quoted cell of several lines on to its first, and keep the other lines' numbers."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"', line):
            later = range(index + 1, min(index + _LINES_IN_A_CELL, len(lines)))
            end = next((k for k in later if lines[k].count('"') % 2), index)
            joined = " ".join(lines[index : end + 1])[: limits.MAX_LINE_CHARACTERS]
            lines[index : end + 1] = [joined] + [""] * (end - index)
