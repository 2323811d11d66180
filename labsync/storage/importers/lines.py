"""A text file or a worksheet as blocks of numbered lines."""

import datetime
import os
import warnings
import zipfile
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.text import open_text
from labsync.storage.importers import limits
from labsync.storage.importers.cells import Kind, kind_of
from labsync.storage.importers.recording import damage_reported

_BLOCK_CHARACTERS = 1 << 21
_BLOCK_ROWS = 4096
_SHEET_ROWS = 1 << 20


@dataclass(frozen=True)
class Lines:
    #: The number of the first line, counted from 1.
    first: int
    texts: list[str]
    #: The share of the file read so far.
    share: float
    #: True where the file stops within the last of these lines.
    unfinished: bool = False


Blocks = Generator[Lines, None, None]


def text_lines(path: Path) -> Blocks:
    size, first = max(path.stat().st_size, 1), 1
    with open_text(path) as file:
        while text := file.read(_BLOCK_CHARACTERS):
            if not text.endswith("\n"):
                text += file.readline(limits.MAX_LINE_CHARACTERS + 1)
            # DOS programs end a file with Ctrl-Z, and joined files keep their byte-order marks.
            text = text.rstrip("\x1a").replace("\ufeff", "")
            texts = text.removesuffix("\n").split("\n")
            if "\0" in text:
                line = first + text.count("\n", 0, text.index("\0"))
                raise InputError(
                    f"{path}, line {line}: holds bytes that are not text. The file is damaged, "
                    "or in a format that labsync does not read; save it as CSV."
                )
            _check_lengths(path, first, texts)
            share = min(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size, 1)
            yield Lines(first, texts, share, not text.endswith("\n"))
            first += len(texts)


def _check_lengths(path: Path, first: int, texts: list[str]) -> None:
    longest = max(texts, key=len)
    if len(longest) > limits.MAX_LINE_CHARACTERS:
        raise InputError(
            f"{path}, line {first + texts.index(longest)}: longer than the limit of "
            f"{limits.MAX_LINE_CHARACTERS:,} characters. Save the file with one sample in each row."
        )


def sheet_lines(path: Path, notes: list[str], sheet: str | None = None) -> Blocks:
    """A worksheet as tab-separated lines. Formulas give their saved values and are never run."""
    import openpyxl

    with damage_reported(path, "workbook (.xlsx)"), path.open("rb") as file:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        if unpacked > limits.MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of "
                f"{limits.MAX_WORKBOOK_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        filled = {
            page.title: page
            for page in book.worksheets
            if _has_numbers(page.iter_rows(max_row=limits.MAX_HEADER_LINES, values_only=True))
        }
        page = filled[_choose_sheet(path, list(filled), sheet, notes)]
        page.reset_dimensions()
        rows, first = islice(page.iter_rows(values_only=True), _SHEET_ROWS), 1
        while texts := ["\t".join(map(_cell_text, row)) for row in islice(rows, _BLOCK_ROWS)]:
            _check_lengths(path, first, texts)
            yield Lines(first, texts, first / _SHEET_ROWS)
            first += len(texts)


def _has_numbers(rows: Iterable[Iterable[object]]) -> bool:
    """Whether several rows hold a number, as a cover sheet's date or version does not."""
    found = (row for row in rows if Kind.NUMBER in (kind_of(_cell_text(cell)) for cell in row))
    return len(list(islice(found, 2))) == 2


def _choose_sheet(path: Path, titles: list[str], wanted: str | None, notes: list[str]) -> str:
    if not titles:
        raise InputError(
            f"{path}: no sheet holds rows of numbers. If they come from formulas, open the "
            "workbook in a spreadsheet program and save it again."
        )
    if wanted is None:
        if len(titles) > 1:
            notes.append(f"Read sheet '{titles[0]}' only, and not: {', '.join(titles[1:])}.")
        return titles[0]
    for title in titles:
        if title.casefold() == wanted.casefold():
            return title
    raise InputError(f"{path}: no sheet '{wanted}' with numbers. Choose from: {', '.join(titles)}.")


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return " ".join(str(value).replace('"', "'").split())
