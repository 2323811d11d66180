"""Working out, from its first lines, how a text table is laid out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.units import TIME
from labsync.storage.importers import limits, names
from labsync.storage.importers.cells import (
    WHITESPACE,
    Kind,
    is_comment,
    kind_of,
    parse_any_number,
    parse_number,
    split_cells,
)
from labsync.storage.importers.time_names import names_time

_SAMPLE_ROWS = 200
_NUMERIC = (Kind.NUMBER, Kind.CLOCK)
_DECIMAL_COMMA = re.compile(r"[+-]?(?:\d+:)*\d+,\d+(?:[eE][+-]?\d+)?")
#: Spaces that do not part a name from its unit, as in `I (A)` and `I / A`.
_BETWEEN_TITLES = r"(?<![\s/])\s+(?![\s(\[/])"
_SETTING = re.compile(
    r"[\W_]*([^\W\d][^:=,;\t\d]{0,40}?)[\s:=,;\"]+"
    r"(\d[\d.,]{0,20}(?:e[+-]?\d+)?) ?([^\s,;\"]*)[\W]*",
    re.I,
)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    kinds: tuple[Kind, ...]
    #: One for each column; empty where the file gives none.
    titles: tuple[str, ...]
    units: tuple[str, ...]
    #: How many lines stand above the first row of data.
    skip: int = 0
    rate_hz: float | None = None
    #: The pattern of lines that the format puts between its rows.
    caption: str = ""


def find_layout(path: Path, lines: Sequence[str]) -> Layout:
    lines = lines[: limits.MAX_HEADER_LINES + _SAMPLE_ROWS]
    sample = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    # The later half is clear of titles and settings, however short the table.
    sample = sample[len(sample) // 2 :][-_SAMPLE_ROWS:]
    separator = _find_separator(sample)
    limits.check_columns(path, len(split_cells(sample[-1], separator)) if sample else 0)
    rows = [split_cells(line, separator)[: limits.MAX_COLUMNS] for line in sample]
    kinds = _column_kinds(rows)
    numeric = [index for index, kind in enumerate(kinds) if kind in _NUMERIC]
    if not numeric:
        raise InputError(
            f"{path}: no rows of numbers in its first {limits.MAX_HEADER_LINES} lines. Check that "
            "it is the right file, and that the cells hold plain numbers without units."
        )
    skip = _first_data_line(lines, separator, kinds, numeric)
    firsts = [split_cells(line, separator)[:1] for line in lines[skip : skip + 3]]
    titles, units = _find_header(lines[:skip], separator, kinds, firsts == [["1"], ["2"], ["3"]])
    width = max(len(kinds), len(titles))
    limits.check_columns(path, width)
    return Layout(
        separator,
        _find_decimal(rows, numeric, separator),
        (*kinds, *[Kind.EMPTY] * (width - len(kinds))),
        (*titles, *[""] * (width - len(titles))),
        (*units, *[""] * width)[:width],
        skip,
        next(filter(None, map(_stated_rate, lines[:skip])), None),
    )


def known_layout(
    path: Path,
    sample: Sequence[str],
    separator: str,
    titles: Sequence[str],
    units: Sequence[str] = (),
    skip: int = 0,
) -> Layout:
    """The layout of a format that says where its header is. `sample` are its first rows."""
    titles = list(titles)
    while titles and not titles[-1]:
        titles.pop()
    limits.check_columns(path, len(titles))
    rows = [split_cells(line, separator)[: limits.MAX_COLUMNS] for line in sample[:_SAMPLE_ROWS]]
    kinds = _column_kinds(rows)
    numeric = [index for index, kind in enumerate(kinds) if kind in _NUMERIC]
    if not numeric:
        raise InputError(
            f"{path}: no rows of numbers follow its header. The measurement was ended early or "
            "the file is cut off; copy or save it again."
        )
    width = max(len(kinds), len(titles))
    return Layout(
        separator,
        _find_decimal(rows, numeric, separator),
        (*kinds, *[Kind.EMPTY] * width)[:width],
        (*titles, *[""] * width)[:width],
        (*units, *[""] * width)[:width],
        skip,
    )


def separator_of(heading: str) -> str:
    """Of an instrument's line of names, which a spreadsheet may have saved again."""
    return next((separator for separator in "\t;" if separator in heading), ",")


def _find_separator(sample: Sequence[str]) -> str:
    def in_most(lines: list[bool]) -> bool:
        return 2 * sum(lines) > len(lines)

    for separator in ";|":
        if in_most([separator in line for line in sample]):
            return separator
    if in_most([re.search(r"[^,]\t", line) is not None for line in sample]):
        aligned = in_most([re.search(r"\d +[-+.\d]{4}", line) is not None for line in sample])
        has_clock = any(":" in line for line in sample)
        return WHITESPACE if aligned and not has_clock else "\t"
    return "," if in_most(list(map(_is_split_by_commas, sample))) else WHITESPACE


def _is_split_by_commas(line: str) -> bool:
    """In `0,5 1,25` and in `P1 common 0,5` the commas are decimal marks."""
    words = line.split()
    with_comma = [word for word in words if "," in word]
    are_decimals = all(_DECIMAL_COMMA.fullmatch(word) for word in with_comma)
    return bool(with_comma) and not (are_decimals and len(words) > 1)


def _column_kinds(rows: Sequence[Sequence[str]]) -> list[Kind]:
    kinds = [row for cells in rows if set(row := list(map(kind_of, cells))) & set(_NUMERIC)]
    found = []
    for column in zip_longest(*kinds):
        counts = Counter(column)
        if 2 * counts[None] > len(column):  # A stray number does not make a column.
            counts[Kind.NUMBER] = 0
        best = max((*_NUMERIC, Kind.TEXT), key=counts.__getitem__)
        found.append(best if counts[best] else Kind.EMPTY)
    while found and found[-1] is Kind.EMPTY:
        found.pop()
    return found


def _find_decimal(rows: Sequence[Sequence[str]], numeric: Sequence[int], separator: str) -> str:
    cells = [row[index] for row in rows for index in numeric if index < len(row)]
    points, commas = (
        sum(parse_number(cell, mark) is not None for cell in cells) for mark in (".", ",")
    )
    return "," if commas > points or (commas == points and separator == ";") else "."


def _first_data_line(
    lines: Sequence[str], separator: str, kinds: Sequence[Kind], numeric: Sequence[int]
) -> int:
    """The start of the first run of rows that look like data, damaged ones included."""
    start, after_header = None, False
    for index, line in enumerate(lines):
        cells = split_cells(line, separator)
        if is_comment(line) or not any(cells):
            continue
        found = [kind_of(cells[i]) if i < len(cells) else Kind.EMPTY for i in numeric]
        fitting = sum(kind is kinds[i] for kind, i in zip(found, numeric, strict=True))
        if fitting == len(numeric) and not _is_heading(line, cells, kinds):
            return index if start is None else start
        damaged = fitting > 0 and not _is_heading(line, cells, kinds)
        if set(found) == {Kind.EMPTY}:
            # All its values are missing. A title has none either, but stands above the header.
            is_explicit = any(cell.lower() in ("na", "nan") for cell in cells)
            is_labelled = Kind.TEXT in kinds and kind_of(cells[0]) is Kind.TEXT
            damaged = is_explicit or (after_header and is_labelled)
        start = (index if start is None else start) if damaged else None
        after_header = damaged or Kind.EMPTY not in found
    return len(lines) if start is None else start


def _is_heading(line: str, cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Whether a line with numbers in it is a setting or a header, as in `time,1,2`."""
    if _stated_rate(line):
        return True
    if kind_of(cells[0]) is not Kind.TEXT or cells[0].startswith("#"):
        return False
    if kinds[0] in _NUMERIC:
        filled = sum(map(bool, cells))
        is_short = filled < sum(kind in _NUMERIC for kind in kinds)
        is_counting = all(kind_of(cell) is not Kind.NUMBER or cell.isdigit() for cell in cells)
        return is_short or is_counting or cells[0].endswith((":", "="))
    return cells[0].endswith((":", "="))


def _stated_rate(line: str) -> float | None:
    match = _SETTING.fullmatch(line) if len(line) < 200 else None
    # "1,000 Hz" may be one hertz or a thousand.
    if match is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", number := match[2].rstrip(",")):
        return None
    value = parse_any_number(number)
    return None if value is None else names.stated_rate(match[1], value, match[3])


def _find_header(
    above: Sequence[str], separator: str, kinds: Sequence[Kind], is_counted: bool
) -> tuple[list[str], list[str]]:
    """The names and the row of units, if the lines above the data hold them."""
    plain = [line for line in above if not is_comment(line)]
    # numpy and MATLAB write the header as a comment.
    remarks = [line.lstrip().lstrip("#%/") for line in above if is_comment(line)]
    for lines in (plain, remarks):
        rows = [
            _header_cells(line, separator, len(kinds))
            for line in lines[-20:]
            if not _stated_rate(line)
        ]
        rows = [row for row in rows if any(row)]
        units: list[str] = []
        if len(rows) > 1 and _is_unit_row(rows[-1]):
            units = [names.bare_unit(cell) for cell in rows.pop()]
            if separator == WHITESPACE and len(units) != len(kinds):
                units = []
        titles = rows[-1] if rows else []
        if _covers(titles, kinds, separator):
            is_bare = names.unit_size(titles[0], TIME) and all(map(names.is_unit, titles))
            return titles, units or (titles if is_bare else [])
        if 1 < len(titles) < len(kinds) and names_time(names.split_unit(titles[0])[0]):
            # R leaves its row numbers without a name, and Ivium its last column.
            lead = [""] * (is_counted and len(titles) == len(kinds) - 1)
            return lead + titles, lead + units
        if len(units) == len(kinds):
            return [], units
    return [], []


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    cells = split_cells(line, separator)
    if separator == WHITESPACE and len(cells) != width:
        for pattern in (_BETWEEN_TITLES, r"\s{2,}|\t", r"\s*,\s*"):
            if len(parts := re.split(pattern, line.strip()[:20_000])) == width:
                return parts
        if "/" in line or "(" in line:
            cells = re.split(_BETWEEN_TITLES, line.strip()[:20_000])
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_unit_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(names.is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    # "t, A, B" is a header, although A is also a unit.
    return 2 * units > len(filled) and "b" not in map(names.fold, filled)


def _covers(titles: Sequence[str], kinds: Sequence[Kind], separator: str) -> bool:
    if separator == WHITESPACE:
        return len(titles) == len(kinds)
    numeric = [index for index, kind in enumerate(kinds) if kind in _NUMERIC]
    named = sum(index < len(titles) and bool(titles[index]) for index in numeric)
    return len(titles) > numeric[-1] and 2 * named > len(numeric) - 1 and named > 0
