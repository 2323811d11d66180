"""The rows of a text file or a worksheet as columns, once their layout is known."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.base.errors import InputError
from labsync.storage.importers import names
from labsync.storage.importers.cells import Kind, date_of, shown, split_cells
from labsync.storage.importers.layout import Layout, find_layout
from labsync.storage.importers.lines import Lines
from labsync.storage.importers.recording import Column, Recording, Start
from labsync.storage.importers.row_scanner import row_scanner
from labsync.storage.importers.rows import LineNumbers, RowParser
from labsync.storage.importers.source import Source
from labsync.storage.importers.spool import Spool
from labsync.storage.importers.wall_clock import WallClock

EMPTY_FIRST_COLUMN = (
    "Each line starts with a separator, so column 1 is empty and the numbers begin in column 2."
)


def read_delimited(source: Source) -> Recording:
    """A table that no instrument's reader knows: CSV, TSV, whitespace or a worksheet."""
    layout = find_layout(source.path, source.opening)
    recording = read_rows(source, layout, "workbook" if source.is_workbook else "delimited text")
    if recording.starts_with_empty_column:
        source.notes.append(EMPTY_FIRST_COLUMN)
    above = [line.strip() for line in source.opening[: layout.skip] if line.strip()]
    if above and not any(layout.titles):
        source.notes.append(
            f"The last line above the numbers, {shown(above[-1])}, is not one name for each "
            "column, so the columns go by number."
        )
    return recording


def read_rows(
    source: Source,
    layout: Layout,
    format: str,
    blocks: Iterable[Lines] | None = None,
    *,
    ragged: bool = False,
) -> Recording:
    """Read `blocks`, or else all lines below the header. With `ragged`, columns may end early."""
    heading: Sequence[str] = ()
    if blocks is None:
        heading = source.opening[: layout.skip]
        blocks = lines_in(source.blocks(), [range(layout.skip + 1, 2**62)])
    parser = RowParser(source.path, layout, heading=heading, ragged=ragged)
    spool, numbers = Spool(len(layout.kinds)), LineNumbers()
    clocks = {index: WallClock() for index, kind in enumerate(layout.kinds) if kind is Kind.CLOCK}
    filled, started = np.zeros(len(layout.kinds), np.int64), None
    for block, rows, lines in _parsed(source, parser, blocks):
        if block.unfinished:
            parser.check_ending(block.first, block.texts)
        if clocks and len(rows) and not spool.rows:
            cells = split_cells(block.texts[lines[0] - block.first], layout.separator)
            started = Start(date_of("".join(cells[min(clocks) :][:1])), 0.0, 0.0)
        for index, clock in clocks.items():
            rows[:, index] = clock.elapsed(rows[:, index])
        if ragged:
            filled = filled_rows(filled, rows, spool.rows)
        spool.append(rows)
        numbers.extend(lines)
    if spool.rows < 2:
        raise InputError(
            f"{source.path}: has fewer than two rows of numbers, which is too short for a "
            "recording. Check that it is the right file."
        )
    notes = [note for clock in clocks.values() for note in clock.notes]
    if parser.footer:
        line, text = parser.footer
        notes.append(f"Skipped the text from line {line} to the end: {shown(text)}.")
    columns = [text_column(layout, parser, spool, index) for index in range(len(layout.kinds))]
    if ragged:
        columns = [replace(one, samples=int(n)) for one, n in zip(columns, filled, strict=True)]
    return Recording(
        source.path, format, tuple(columns), {}, tuple(notes), numbers.place, started=started
    )


def _parsed(
    source: Source, parser: RowParser, blocks: Iterable[Lines]
) -> Iterator[tuple[Lines, Floats, Ints]]:
    with row_scanner(0 if source.only_start else source.size) as scan:
        for block in source.wanted(blocks):
            yield block, *parser.parse_block(block, scan)


def lines_in(blocks: Iterable[Lines], ranges: Sequence[range]) -> Iterator[Lines]:
    """The lines with these numbers, which ascend."""
    index = 0
    for block in blocks:
        end = block.first + block.count
        while index < len(ranges) and ranges[index].start < end:
            if (part := block.within(ranges[index])).count:
                yield part
            if ranges[index].stop > end:
                break
            index += 1
        if index == len(ranges):
            return


def line_matching(source: Source, pattern: str, within: int = 200) -> int | None:
    """The index of the first of the opening lines that starts so, in any letter case."""
    lines = enumerate(source.opening[:within])
    return next((n for n, line in lines if re.match(pattern, line.lstrip('" '), re.I)), None)


def filled_rows(filled: Ints, rows: Floats, rows_before: int) -> Ints:
    """How far each column has values, once these rows are added."""
    if len(rows) == 0:
        return filled
    present = ~np.isnan(rows)
    ends = rows_before + len(rows) - present[::-1].argmax(axis=0)
    return np.where(present.any(axis=0), ends, filled)


def text_column(layout: Layout, parser: RowParser, spool: Spool, index: int) -> Column:
    name, unit = names.split_unit(layout.titles[index])
    if layout.units[index]:
        name = name.removesuffix(f"({layout.units[index]})").strip()
    is_clock = layout.kinds[index] is Kind.CLOCK
    return Column(
        name or f"column {index + 1}",
        "s" if is_clock else unit or layout.units[index],
        spool.rows,
        partial(spool.read, index),
        layout.rate_hz,
        parser.labels[index].texts if index in parser.labels else None,
        named=bool(name),
        is_time=is_clock,
    )


def counted_time(samples: int, start_s: float, step_s: float) -> Column:
    """The time column of a file that gives only its start and its step."""

    def read(start: int, stop: int) -> Floats:
        return start_s + step_s * np.arange(start, stop, dtype=float)

    return Column("time", "s", samples, read, is_time=True)
