"""Results of models as a CSV file."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from labsync.base.files import whole_file
from labsync.base.spreadsheet import as_text


def write_rows(path: Path, rows: Sequence[Mapping[str, object]], *, replace: bool) -> None:
    with (
        whole_file(path, replace=replace) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(as_text(x) if isinstance(x, str) else x for x in row.values())
