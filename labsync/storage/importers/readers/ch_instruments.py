"""The text and CSV exports of CH Instruments' potentiostats."""

from dataclasses import replace

import numpy as np

from labsync.storage.importers.cells import parse_any_number, split_cells
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.limits import MAX_HEADER_LINES
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import counted_time, line_matching, read_rows

IS_TEXT = True
_CAPTION = r"(?:Segment|Step|Cycle) \d+:"
#: Times are written with four digits.
_ROUNDING = 5.1e-4


def recognises(source: Source) -> bool:
    # Its export may leave out the memo, the settings or both.
    signs = r"Instrument Model:\s*CHI|Quiet Time \(sec\) =|Time/sec\"?[,\t] ?\"?(?:Current|i1)/A"
    return line_matching(source, signs, within=40) is not None and _names_at(source) is not None


def _names_at(source: Source) -> int | None:
    return line_matching(source, r"[A-Z][\w ]*/\w+\"?\s*[,;\t][^=]*/[^=]*$", MAX_HEADER_LINES)


def read(source: Source) -> Recording:
    lines, at = source.opening, _names_at(source) or 0
    separator = separator_of(lines[at])
    titles = split_cells(lines[at], separator)
    layout = known_layout(source.path, lines[at + 1 :], separator, titles, skip=at + 1)
    recording = read_rows(source, replace(layout, caption=_CAPTION), "CH Instruments text")
    setting = line_matching(source, r"(?:Sample|Data Storage) Interval \(s(?:ec)?\) *=", at)
    step_s = setting and parse_any_number(lines[setting].partition("=")[2].strip(' \t",;'))
    columns = (_unrounded(one, step_s) for one in recording.columns)
    return replace(recording, columns=tuple(columns))


def _unrounded(column: Column, step_s: float | None) -> Column:
    """The times as the interval, or else the first step, gives them, if each is that, rounded."""
    if column.name.lower() != "time" or column.labels is not None:
        return column
    step_s = step_s or float(f"{column.value(1) - column.value(0):.4g}")
    if not (0 < step_s < 1e9 and abs(column.value(0)) < 1e9):
        return column
    exact = counted_time(column.samples, column.value(0), step_s)
    for first, written in column.blocks(0, column.samples):
        with np.errstate(all="ignore"):
            off = np.abs(exact.read(first, first + len(written)) - written)
        if not (off <= _ROUNDING * np.abs(written) + 1e-3 * step_s).all():
            return column
    return replace(column, read=exact.read)
