"""Princeton Applied Research's VersaStudio, whose .par has its rows among sections of settings."""

from dataclasses import replace

from labsync.base.errors import InputError
from labsync.storage.importers.cells import split_cells
from labsync.storage.importers.layout import known_layout
from labsync.storage.importers.limits import MAX_HEADER_LINES
from labsync.storage.importers.recording import Column, Quantity, Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import line_matching, lines_in, read_rows

IS_TEXT = True
_QUANTITIES: dict[str, Quantity] = {"I": "current", "E": "potential", "ADC Sync Input": "auxiliary"}


def recognises(source: Source) -> bool:
    return line_matching(source, "Name=VersaStudio", within=3) is not None


def read(source: Source) -> Recording:
    lines, at = source.opening, line_matching(source, "Definition=", MAX_HEADER_LINES)
    if at is None:
        raise InputError(f"{source.path}: holds no segment of data. Copy or save it again.")
    # The list of names ends with a number that names nothing.
    titles = [one for one in split_cells(lines[at].partition("=")[2], ",") if not one.isdecimal()]
    numbered = (pair for block in source.blocks() for pair in enumerate(block.texts, block.first))
    end = next((number for number, line in numbered if line.startswith("</Segment")), 2**62)
    layout = known_layout(source.path, lines[at + 1 : end - 1], ",", titles)
    rows = lines_in(source.blocks(), [range(at + 2, end)])
    recording = read_rows(source, layout, "VersaStudio", rows)
    return replace(recording, columns=tuple(map(_known, recording.columns)), exact_times=True)


def _known(column: Column) -> Column:
    return replace(column, quantity=_QUANTITIES.get(column.name, "other"))
