"""Recordings as CSV, TSV, whitespace-separated text or a worksheet."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.storage.importers import names
from labsync.storage.importers.cells import Kind, shown
from labsync.storage.importers.layout import Layout, find_layout
from labsync.storage.importers.lines import Lines
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.rows import LineNumbers, RowParser
from labsync.storage.importers.spool import Spool


def read_delimited(path: Path, blocks: Iterator[Lines], format: str, notes: list[str]) -> Recording:
    head = next(blocks, Lines(1, [], 1.0))
    layout = find_layout(path, head.texts)
    parser = RowParser(path, layout, heading=head.texts[: layout.skip])
    spool, numbers = Spool(len(layout.kinds)), LineNumbers()
    clocks = {index: _Clock() for index, kind in enumerate(layout.kinds) if kind is Kind.CLOCK}
    body = Lines(1 + layout.skip, head.texts[layout.skip :], head.share, head.unfinished)
    for block in chain([body], blocks):
        rows, lines = parser.parse(block.first, block.texts)
        if block.unfinished and block.texts:
            parser.check_ending(block.first, block.texts)
        for index, clock in clocks.items():
            rows[:, index] = clock.elapsed(rows[:, index])
        spool.append(rows)
        numbers.extend(lines)
    if spool.rows < 2:
        raise InputError(
            f"{path}: has fewer than two rows of numbers, which is too short for a recording. "
            "Check that it is the right file."
        )
    if parser.footer:
        line, text = parser.footer
        notes.append(f"Skipped the text from line {line} to the end: {shown(text)}.")
    columns = tuple(text_column(layout, parser, spool, i) for i in range(len(layout.kinds)))
    return Recording(path, format, columns, notes=tuple(notes), place=numbers.place)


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


class _Clock:
    """Counts on where the time of day starts again: at midnight, or each hour for `mm:ss`."""

    def __init__(self) -> None:
        self._last = np.nan
        self._added = 0.0

    def elapsed(self, times: Floats) -> Floats:
        if len(times) == 0:
            return times
        steps = np.diff(times, prepend=self._last)
        wraps = np.zeros(len(times))
        for period in (3600, 86400):
            wraps[(steps > -period) & (steps < 60 - period)] = period
        added = self._added + np.cumsum(wraps)
        self._last, self._added = times[-1], added[-1]
        return times + added
