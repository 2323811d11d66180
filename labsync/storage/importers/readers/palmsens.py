"""PalmSens's PSTrace export, as CSV or as a workbook."""

import re

from labsync.storage.importers.cells import date_of, parse_clock, split_cells
from labsync.storage.importers.curves import as_curves, curve_titles
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.recording import Recording, Start
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True
_STAMPS = "Date and time measurement:"
_UNITS = r"(?:s\"?[,;\t]\"?(?:[µμu]A|V)[\",;\t ]*)+$"


def recognises(source: Source) -> bool:
    if line_matching(source, _STAMPS) is not None:
        return True
    # Without stamps, it is known by a name above each curve's two units.
    at = line_matching(source, _UNITS, within=20)
    above = source.opening[at - 1] if at else ""
    names = split_cells(above, separator_of(source.opening[at])) if at else []
    return at is not None and not any(names[1::2]) and not re.match(r"\W*\d", above)


def read(source: Source) -> Recording:
    lines, stamped = source.opening, line_matching(source, _STAMPS)
    filled = [n for n, line in enumerate(lines) if line.strip(' ,;\t"')]
    at = line_matching(source, _UNITS) or 0
    if stamped is not None:
        at = next((n for n in filled if n > stamped), stamped)
    above = ["", "", *(lines[n] for n in filled if n < at)]
    separator = separator_of(lines[at])
    units = split_cells(lines[at], separator)
    count = max(len(units) // 2, 1)
    names, stamps = (
        [*split_cells(line, separator), *[""] * 2 * count][: 2 * count]
        for line in ((above[-1], "") if stamped is None else above[-2:])
    )
    titles = curve_titles(names[::2], units)
    layout = known_layout(source.path, lines[at + 1 :], separator, titles, units, skip=at + 1)
    recording = read_rows(source, layout, "PalmSens", ragged=True)
    return as_curves(recording, list(map(_started, stamps[1::2])))


def _started(stamp: str) -> Start | None:
    second = parse_clock(stamp)
    return None if second is None else Start(date_of(stamp), second, 1.0)
