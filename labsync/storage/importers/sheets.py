"""A worksheet as tab-separated lines. Formulas give their saved values and are never run."""

import datetime
import json
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path

from labsync.base.errors import InputError
from labsync.storage.importers import limits
from labsync.storage.importers.cells import Kind, kind_of
from labsync.storage.importers.lines import Blocks, Lines, check_lengths
from labsync.storage.importers.recording import damage_reported

_BLOCK_ROWS = 4096
_SHEET_ROWS = 1 << 20
_MOST_SECONDS = 300

Rows = Iterable[Iterable[object]]
Choose = Callable[[Mapping[str, Rows]], str]


def sheet_lines(path: Path, notes: list[str], sheet: str | None, fewest_rows: int) -> Blocks:
    """Unless `sheet` names one, the first with so many rows of numbers, or else with any."""
    choose = partial(_choose_sheet, path, sheet, fewest_rows, notes)
    with damage_reported(path, "workbook"):
        with path.open("rb") as file:
            members = zipfile.ZipFile(file).infolist() if file.read(2) == b"PK" else []
        names = [member.filename for member in members]
        size = sum(member.file_size for member in members) or path.stat().st_size
        if size > limits.MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of "
                f"{limits.MAX_WORKBOOK_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
            )
        is_xlsx = "[Content_Types].xml" in names and "xl/workbook.bin" not in names
        rows, first = (_xlsx_rows if is_xlsx else _other_rows)(path, choose), 1
        while texts := ["\t".join(map(_cell_text, row)) for row in islice(rows, _BLOCK_ROWS)]:
            block = Lines.of(first, texts, min(first / _SHEET_ROWS, 1))
            check_lengths(path, block)
            yield block
            first += len(texts)


def _xlsx_rows(path: Path, choose: Choose) -> Iterator[Iterable[object]]:
    """openpyxl streams, so a sheet of a million rows needs little memory."""
    import openpyxl

    # It remarks, also while rows are read, on formatting that it would lose when saving.
    warnings.filterwarnings("ignore", module="openpyxl")
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        pages = {page.title: page for page in book.worksheets}
        for page in pages.values():
            page.reset_dimensions()  # Some programs state a size of one cell.
        page = pages[choose({name: one.iter_rows(values_only=True) for name, one in pages.items()})]
        yield from islice(page.iter_rows(values_only=True), _SHEET_ROWS)


def _other_rows(path: Path, choose: Choose) -> Iterator[Iterable[object]]:
    """calamine may abort on a damaged file, so it gets a process of its own."""
    done = subprocess.run(
        [sys.executable, "-P", str(Path(__file__).with_name("sheet_dump.py")), str(path)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=_MOST_SECONDS,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    if b"assword" in done.stderr:
        raise InputError(f"{path}: is protected by a password. Save a copy without one.")
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    pages: dict[str, list[list[object]]] = json.loads(done.stdout)
    yield from pages[choose(pages)]


def _numeric_rows(rows: Rows, most: int) -> int:
    first = islice(rows, limits.MAX_HEADER_LINES)
    found = (row for row in first if Kind.NUMBER in (kind_of(_cell_text(cell)) for cell in row))
    return len(list(islice(found, most)))


def _choose_sheet(
    path: Path, wanted: str | None, fewest_rows: int, notes: list[str], pages: Mapping[str, Rows]
) -> str:
    counts = {title: _numeric_rows(rows, fewest_rows) for title, rows in pages.items()}
    # One number may be a cover sheet's date or version.
    titles = [title for title, count in counts.items() if count > 1]
    if not titles:
        raise InputError(
            f"{path}: no sheet holds rows of numbers. If they come from formulas, open the "
            "workbook in a spreadsheet program and save it again."
        )
    if wanted is None:
        first, *others = sorted(titles, key=lambda title: counts[title] < fewest_rows)
        if others:
            notes.append(
                f"Read sheet '{first}' only, and not: {', '.join(others)}. Choose another as in "
                f'"{path.name}/{others[0]}".'
            )
        return first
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
