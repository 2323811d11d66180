"""Tektronix oscilloscopes' CSV, with its settings either beside the samples or above them."""

from dataclasses import replace
from itertools import pairwise

from labsync.storage.importers.cells import Kind, kind_of, split_cells
from labsync.storage.importers.layout import Layout, known_layout, separator_of
from labsync.storage.importers.recording import Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True
_NAMES = r"TIME\"?[,;\t]"
_SETTINGS_LINES = 40
#: A channel's columns: a setting, its value and its unit; time, sample, and an empty one.
_STRIDE = 6


def recognises(source: Source) -> bool:
    if line_matching(source, "Record Length", within=1) is not None:
        cells = split_cells(source.opening[0], separator_of(source.opening[0]))
        if [kind_of(cell) for cell in cells[3:5]] == [Kind.NUMBER] * 2:
            return True
    starts = ("Record Length", "Sample Interval", _NAMES)
    return all(line_matching(source, start, _SETTINGS_LINES) is not None for start in starts)


def read(source: Source) -> Recording:
    at = line_matching(source, _NAMES, _SETTINGS_LINES)
    recording = read_rows(source, _above(source, at) if at else _beside(source), "Tektronix CSV")
    columns = recording.columns
    times = [index for index, column in enumerate(columns) if column.name.lower() == "time"]
    edges = pairwise([0, *times[1:], len(columns)])
    parts = tuple(replace(recording, columns=columns[start:stop]) for start, stop in edges)
    return replace(recording, parts=parts if len(parts) > 1 else ())


def _above(source: Source, at: int) -> Layout:
    lines = source.opening
    separator = separator_of(lines[at])
    titles, row = split_cells(lines[at], separator), line_matching(source, "Vertical Units", at)
    units = [] if row is None else split_cells(lines[row], separator)
    units += [""] * len(titles)
    units = [
        "s" if title.lower() == "time" else unit for title, unit in zip(titles, units, strict=False)
    ]
    return known_layout(source.path, lines[at + 1 :], separator, titles, units, skip=at + 1)


def _beside(source: Source) -> Layout:
    lines = source.opening
    separator = separator_of(lines[0])
    rows = [split_cells(line, separator) for line in lines[:_SETTINGS_LINES]]
    titles: list[str] = []
    units: list[str] = []
    for start in range(0, len(rows[0]) - 4, _STRIDE):
        settings = {row[start].lower(): row[start + 1] for row in rows if len(row) > start + 1}
        name = settings.get("source") or f"channel {start // _STRIDE + 1}"
        titles += ["setting", "value", "unit", "time", name, ""]
        units += ["", "", "", "s", settings.get("vertical units", ""), ""]
    layout = known_layout(source.path, lines, separator, titles, units)
    kinds = (kind if n % _STRIDE in (3, 4) else Kind.TEXT for n, kind in enumerate(layout.kinds))
    return replace(layout, kinds=tuple(kinds))
