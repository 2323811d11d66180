"""Prints the sheets of an .xls, .xlsb or .ods workbook as JSON. `sheets` runs it as a script."""

import datetime
import json
import sys
from pathlib import Path

from python_calamine import CalamineWorkbook


def _plain(value: object) -> object:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    # These formats know no integers, and electrodes may be headed 1, 2 and 3.
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return f"{value:.0f}" if is_whole else str(value)


def main(path: Path) -> None:
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    pages = {
        name: [
            list(map(_plain, row))
            for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        ]
        for name in book.sheet_names
    }
    sys.stdout.write(json.dumps(pages))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
