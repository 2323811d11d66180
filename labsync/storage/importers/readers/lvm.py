"""LabVIEW measurement files (.lvm), with their segments joined."""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.cells import Kind, is_missing, parse_clock, parse_number, shown
from labsync.storage.importers.layout import Layout
from labsync.storage.importers.lines import Lines
from labsync.storage.importers.lvm_timeline import Timeline
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.rows import LineNumbers, RowParser
from labsync.storage.importers.source import Source
from labsync.storage.importers.spool import Spool
from labsync.storage.importers.text_table import filled_rows, line_matching, text_column

IS_TEXT = True
_SIGNATURE = "labview measurement"
_TIME = "x_value"
_ESCAPE = re.compile(r"\\([0-9A-Fa-f]{2})")
_KEPT_TAGS = ("decimal_separator", "y_unit_label", "x0", "delta_x", "time")


def recognises(source: Source) -> bool:
    return line_matching(source, _SIGNATURE, within=1) is not None


def read(source: Source) -> Recording:
    reader = _Reader(source.path)
    for block in source.wanted(source.blocks()):
        reader.feed(block)
    return reader.recording()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._separator = ""
        self._tags: dict[str, list[str]] = {}
        #: The first line of a header that has not ended yet.
        self._stray: tuple[int, str] | None = None
        self._in_special = False
        self._table: _Table | None = None

    def feed(self, block: Lines) -> None:
        self._separator = self._separator or _find_separator(block.texts)
        number = block.first
        for is_tag, group in groupby(block.texts, key=_starts_with_tag):
            texts = list(group)
            if is_tag:
                for line, text in enumerate(texts, number):
                    self._read_tag(line, text)
            elif not self._in_special:
                self._add_rows(number, texts)
            number += len(texts)
        if block.unfinished and self._table and not self._stray:
            self._table.check_ending(block)

    def recording(self) -> Recording:
        if self._table is None or self._table.samples == 0:
            raise InputError(
                f"{self._path}: no rows of numbers follow an X_Value line. The file was cut off; "
                "copy or save it again."
            )
        recording = self._table.recording()
        if self._stray:
            note = f"Skipped the text from line {self._stray[0]} to the end."
            return replace(recording, notes=(*recording.notes, note))
        return recording

    def _read_tag(self, number: int, text: str) -> None:
        cells = [cell.strip() for cell in text.split(self._separator)]
        tag = cells[0].lower()
        if tag in ("***start_special***", "***end_special***"):
            self._in_special = "start" in tag
        elif self._in_special:
            return
        elif tag == _TIME:
            limits.check_columns(self._path, len(cells))
            titles = [_ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell) for cell in cells]
            self._table = self._table or _Table(self._path, self._separator, titles, self._tags)
            self._table.start_segment(number, titles, self._tags)
            self._stray = None
        elif tag == "***end_of_header***":
            self._stray = None
        else:
            self._stray = self._stray or (number, text)
            if tag in _KEPT_TAGS:
                self._tags[tag] = cells[1:]

    def _add_rows(self, first: int, texts: list[str]) -> None:
        if not any(text.replace(self._separator, "").strip() for text in texts):
            return
        if self._table is None:
            raise InputError(
                f"{self._path}, line {first}: rows of numbers begin before the X_Value line that "
                "names their columns. Mend the header, or save the file again."
            )
        if self._stray:
            line, text = self._stray
            raise InputError(
                f"{self._path}, line {line}: {shown(text)} stands among the rows of numbers, and "
                "is not part of a whole segment header. Mend or delete that line."
            )
        self._table.add(first, texts)


def _starts_with_tag(line: str) -> bool:
    return line[:1] == "*" or (line[:1].isalpha() and line[:3] not in ("NaN", "Inf"))


def _find_separator(lines: list[str]) -> str:
    for line in lines[:50]:
        if line.lower().startswith("separator") and line[9:10] in ("\t", ",", ";"):
            return line[9]
    return "," if lines[0][len(_SIGNATURE) :].startswith(",") else "\t"


class _Table:
    """The rows of all segments. The first column is the time, made to run on across them."""

    def __init__(
        self,
        path: Path,
        separator: str,
        titles: list[str],
        tags: dict[str, list[str]],
    ) -> None:
        self._path = path
        self._titles = _without_comment(titles)
        self._width = len(self._titles)
        # Version 1 files do not name their decimal mark, but show it in Delta_X.
        marks = "".join(tags.get("decimal_separator") or tags.get("delta_x", []))
        self._decimal = "," if "," in marks else "."
        units = ["s", *tags.get("y_unit_label", []), *[""] * self._width][: self._width]
        self._steps = self._numbers(tags, "delta_x")
        self._layout = Layout(
            separator,
            self._decimal,
            (*[Kind.NUMBER] * self._width, Kind.TEXT),
            (*self._titles, "Comment"),
            (*units, ""),
        )
        self._parser = RowParser(path, self._layout, ragged=True)
        self._spool, self._lines = Spool(self._width), LineNumbers()
        self._filled = np.zeros(self._width, dtype=np.int64)
        self._timeline = Timeline(self._steps[1])

    @property
    def samples(self) -> int:
        return self._spool.rows

    def start_segment(self, line: int, titles: list[str], tags: dict[str, list[str]]) -> None:
        steps = self._numbers(tags, "delta_x")
        if _without_comment(titles) != self._titles or steps != self._steps:
            raise InputError(
                f"{self._path}, line {line}: this segment has other channels or another rate than "
                "the first. Save each kind of segment in a file of its own."
            )
        stamp = parse_clock(next(iter(tags.get("time", [])), ""))
        self._timeline.start_segment(self._numbers(tags, "x0")[1] or 0.0, stamp)

    def add(self, first: int, texts: list[str]) -> None:
        while not texts[-1].strip():
            texts.pop()
        rows, lines = self._parser.parse(first, texts)
        if len(rows) == 0:
            return
        rows = rows[:, : self._width]
        rows[:, 0] = self._timeline.times(rows[:, 0])
        self._filled = filled_rows(self._filled, rows, self.samples)
        self._spool.append(rows)
        self._lines.extend(lines)

    def check_ending(self, block: Lines) -> None:
        self._parser.check_ending(block.first, block.texts)
        before, last = (text.split(self._layout.separator) for text in ["", *block.texts][-2:])
        if len(last) < self._width <= len(before) and not all(map(is_missing, last)):
            raise InputError(
                f"{self._path}, line {block.first + len(block.texts) - 1}: stops after "
                f"{len(last)} of {self._width} cells. The file was cut off; delete that line."
            )

    def recording(self) -> Recording:
        columns = tuple(
            self._column(index)
            for index, title in enumerate(self._titles)
            if index == 0 or title.lower() != _TIME
        )
        notes = tuple(self._timeline.notes)
        return Recording(self._path, "LabVIEW text", columns, notes=notes, place=self._lines.place)

    def _column(self, index: int) -> Column:
        step = self._steps[max(index, 1)]
        column = text_column(self._layout, self._parser, self._spool, index)
        rate_hz = 1 / step if step and step > 1e-12 else None
        return replace(column, samples=int(self._filled[index]), rate_hz=rate_hz, is_time=not index)

    def _numbers(self, tags: dict[str, list[str]], tag: str) -> list[float | None]:
        """A tag's value for each column."""
        cells = ["", *tags.get(tag, []), *[""] * self._width][: self._width + 1]
        return [parse_number(cell, self._decimal) for cell in cells]


def _without_comment(titles: list[str]) -> list[str]:
    titles = list(titles)
    while len(titles) > 1 and titles[-1].lower() in ("", "comment"):
        titles.pop()
    return titles
