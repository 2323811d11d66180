"""PalmSens's PSTrace export: curves side by side, each with its own x column."""

from collections import Counter
from dataclasses import replace

from labsync.base.units import TIME, VOLTAGE
from labsync.storage.importers import names
from labsync.storage.importers.cells import date_of, parse_clock, split_cells
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.recording import Recording, Start
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True
_STAMPS = "Date and time measurement:"


def recognises(source: Source) -> bool:
    return line_matching(source, _STAMPS) is not None


def read(source: Source) -> Recording:
    at = line_matching(source, _STAMPS) or 0
    lines = ["", *source.opening, ""]
    separator = separator_of(lines[at + 1])
    curves, stamps, units = (split_cells(line, separator) for line in lines[at : at + 3])
    count = len(units) // 2
    curves = [(curves[2 * k : 2 * k + 1] or [""])[0] or f"curve {k + 1}" for k in range(count)]
    uses, titles = Counter(curves), []
    for number, (curve, unit) in enumerate(zip(curves, units[::2], strict=False), 1):
        x = "time" if names.unit_size(unit, TIME) else "potential" if unit == "V" else "x"
        titles += [f"{x} {number}" if count > 1 else x, curve + f" {number}" * (uses[curve] > 1)]
    layout = known_layout(source.path, lines[at + 3 :], separator, titles, units, skip=at + 2)
    recording = read_rows(source, layout, "PalmSens", ragged=True)
    columns = tuple(
        replace(column, quantity="potential") if names.unit_size(column.unit, VOLTAGE) else column
        for column in recording.columns
    )
    recording = replace(recording, columns=columns, exact_times=True)
    parts = tuple(
        replace(recording, columns=columns[k : k + 2], started=_started(stamps[k + 1 : k + 2]))
        for k in range(0, len(columns) - 1, 2)
    )
    return (
        replace(parts[0], columns=columns, parts=parts if count > 1 else ()) if parts else recording
    )


def _started(stamp: list[str]) -> Start | None:
    second = parse_clock("".join(stamp))
    return None if second is None else Start(date_of(stamp[0]), second, 1.0)
