"""CSV, with commas or in the semicolon form that European spreadsheets expect."""

import codecs
import json
from bisect import bisect_right
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import orjson

from labsync.base.arrays import Signal
from labsync.base.progress import Progress
from labsync.base.spreadsheet import as_text
from labsync.storage.exporters.columns import NOTHING, Label, LabelColumns, sample_titles
from labsync.storage.exporters.metadata import export_facts
from labsync.storage.exporters.table import Block, ExportTable

_EUROPEAN = bytes.maketrans(b",.", b";,")
# So that labsync's own words alone do not call for a byte-order mark.
_PLAIN_SIGNS = str.maketrans({"Ω": "ohm", "–": "-", "−": "-", "µ": "u", "°": "deg ", "±": "+/-"})


def write_csv(table: ExportTable, path: Path, progress: Progress, *, semicolons: bool) -> None:
    separator = ";" if semicolons else ","
    columns, notes = LabelColumns(table), _notes(table)
    labels = {stretch.first_row: columns.of(stretch) for stretch in table.stretches}
    texts = [*notes.values(), *(str(cell) for row in labels.values() for cell in row.values())]
    with path.open("wb") as file:
        # Excel needs the mark to see UTF-8, but other programs are better off without it.
        file.write(b"" if all(text.isascii() for text in texts) else codecs.BOM_UTF8)
        file.write(_line([*sample_titles(table), *labels[0], "note"], separator))
        for block in table.blocks(progress):
            cells = [None, *labels[block.stretch.first_row].values()]
            endings = [_line([*cells, NOTHING], separator)] * len(block.time_s)
            for row, note in notes.items():
                if block.rows.start <= row < block.rows.stop:
                    endings[row - block.first_row] = _line([*cells, note], separator)
            file.write(_rows(block, endings, semicolons))


def _rows(block: Block, endings: list[bytes], semicolons: bool) -> bytes:
    arrays: list[Signal] = [block.time_s[:, None], np.hstack(list(block.signals.values()))]
    if block.phases_rad is not None:
        arrays.append(block.phases_rad)
    stride = 2 * len(arrays)
    parts = [b";" if semicolons else b","] * (stride * len(endings))
    for index, array in enumerate(arrays):
        parts[2 * index :: stride] = _number_rows(array, semicolons)
    parts[stride - 1 :: stride] = endings
    return b"".join(parts)


def _number_rows(array: Signal, semicolons: bool) -> list[bytes]:
    """orjson prints, at speed, the shortest digits that read back as the same float."""
    text = orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)
    if not np.isfinite(array).all():
        text = text.replace(b"null", b"")
    if semicolons:
        return text.translate(_EUROPEAN)[2:-2].split(b"];[")
    return text[2:-2].split(b"],[")


def _line(cells: Iterable[Label], separator: str) -> bytes:
    return (separator.join(_cell(cell, separator) for cell in cells) + "\n").encode(
        errors="replace"
    )


def _cell(value: Label, separator: str) -> str:
    if not isinstance(value, str):
        number = "" if value is None else repr(value)
        return number.replace(".", ",") if separator == ";" else number
    text = as_text(" ".join(value.replace("\0", " ").split()))
    # Either separator is quoted, in case a spreadsheet splits at the other one.
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text


def _notes(table: ExportTable) -> dict[int, str]:
    """The last column: facts about the run in its first rows, and events at their times."""
    facts = enumerate(export_facts(table).items())
    placed = [
        (row, f"{key}: {value if isinstance(value, str) else json.dumps(value)}")
        for row, (key, value) in facts
    ]
    first_free = len(placed)
    starts = [stretch.start for stretch in table.stretches]
    for event in table.run.events():
        stretch = table.stretches[max(bisect_right(starts, event.sample) - 1, 0)]
        if table.selection.trials is None or stretch.start <= event.sample < stretch.stop:
            row = stretch.first_row + (event.sample - stretch.start) // table.selection.decimate
            text = event.text
            if event.kind != "note":
                text = f"{event.kind}: {text}".translate(_PLAIN_SIGNS)
            placed.append((max(row, first_free), text))
    notes: dict[int, str] = {}
    for row, text in placed:
        row = min(row, table.rows - 1)
        notes[row] = f"{notes[row]} | {text}" if row in notes else text
    return notes
