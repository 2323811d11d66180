"""BioLogic's text export, .mpt, from EC-Lab and BT-Lab."""

from dataclasses import replace

from labsync.base.errors import InputError
from labsync.storage.importers.cells import date_of, parse_clock, split_cells
from labsync.storage.importers.layout import known_layout, separator_of
from labsync.storage.importers.limits import MAX_HEADER_LINES
from labsync.storage.importers.quantities import quantity_of
from labsync.storage.importers.recording import Column, Recording, Start
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, read_rows

IS_TEXT = True
# The count of header lines is not trusted, since editors drop the empty ones.
_NAMES = r"(?:.*[\t;,])?\"?time/(?:m?s|min|h)\"?(?:[\t;,]|$)"


def recognises(source: Source) -> bool:
    # It can also be exported without its header.
    first_line = rf"(?:EC|BT)-Lab ASCII FILE|(?=.*\b<?Ewe>?/V){_NAMES}"
    return line_matching(source, first_line, within=1) is not None


def read(source: Source) -> Recording:
    lines, at = source.opening, line_matching(source, _NAMES, MAX_HEADER_LINES)
    if at is None:
        raise InputError(
            f"{source.path}: has no column time/s. Export it again from EC-Lab, with that column."
        )
    separator = separator_of(lines[at])
    titles = [one.replace("/V>", ">/V") for one in split_cells(lines[at], separator)]
    layout = known_layout(source.path, lines[at + 1 :], separator, titles, skip=at + 1)
    recording = read_rows(source, layout, "BioLogic text")
    if not all(column.named or column.labels is not None for column in recording.columns):
        raise InputError(
            f"{source.path}, line {at + 1}: names fewer columns than the rows have. Export the "
            "file again."
        )
    columns, started = map(known_column, recording.columns), recording.started or _started(source)
    return replace(recording, columns=tuple(columns), exact_times=True, started=started)


def known_column(column: Column) -> Column:
    """Beside currents and potentials it keeps counts and flags, and `control/V/mA`, a set point."""
    is_other = quantity_of(column) == "unknown" or column.name.lower() == "control/v"
    return replace(column, quantity="other") if is_other else column


def _started(source: Source) -> Start | None:
    at = line_matching(source, "Acquisition started on")
    stamp = "" if at is None else source.opening[at].partition(":")[2].strip(' \t";,')
    second = parse_clock(stamp)
    return (
        None if second is None else Start(date_of(stamp), second, 1e-3 if "." in stamp[-4:] else 1)
    )
