"""Writing a run out for other programs."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.progress import Progress, no_progress
from labsync.storage.exporters.table import ExportTable, Selection
from labsync.storage.run_format import is_run_file
from labsync.storage.run_journal import record_look
from labsync.storage.run_reader import RunReader

ExportFormat = Literal["csv", "csv-semicolon", "hdf5", "mat"]
SUFFIXES: dict[ExportFormat, str] = {
    "csv": ".csv",
    "csv-semicolon": ".csv",
    "hdf5": ".h5",
    "mat": ".mat",
}
EXCEL_ROWS = 1_048_576
_FORMAT_OF: dict[str, ExportFormat] = {".csv": "csv", ".h5": "hdf5", ".hdf5": "hdf5", ".mat": "mat"}
_LARGEST_NUMBER = 100_000
_EVERYTHING = Selection()


@dataclass(frozen=True)
class Exported:
    path: Path
    format: ExportFormat
    rows: int
    electrodes: tuple[int, ...]
    rate_hz: float
    simulated: bool
    warnings: tuple[str, ...]


def export_run(
    run: str | Path,
    out: str | Path,
    format: str | None = None,
    selection: Selection = _EVERYTHING,
    *,
    replace: bool = False,
    progress: Progress = no_progress,
) -> Exported:
    """Write the file whole or not at all. Without a format, the name of `out` decides."""
    out = Path(out)
    chosen = choose_format(format, out)
    with RunReader(run) as reader:
        if out.name.lower().endswith((".labsync-wal", ".labsync-shm")) or is_run_file(out):
            raise InputError(f"{out}: an export never takes a run's place. Choose another name.")
        table = ExportTable(reader, selection)
        exported = _plan(table, out, chosen)
        record_look(run, "labsync export")
        with whole_file(out, replace=replace) as scratch:
            _write(table, scratch, chosen, progress)
    return exported


def plan_export(
    run: str | Path, out: str | Path, format: str | None = None, selection: Selection = _EVERYTHING
) -> Exported:
    """What `export_run` would give, at once and with nothing written."""
    with RunReader(run) as reader:
        return _plan(ExportTable(reader, selection), Path(out), choose_format(format, Path(out)))


def default_name(run: Path, format: str | None) -> str:
    return run.stem + SUFFIXES[choose_format(format or "csv", run)]


def choose_format(format: str | None, out: Path) -> ExportFormat:
    if format is None and out.suffix.lower() in _FORMAT_OF:
        return _FORMAT_OF[out.suffix.lower()]
    for known in SUFFIXES:
        if (format or "").lower() in (known, SUFFIXES[known][1:]):
            return known
    cause = f"'{format}' is not an export format" if format else f"{out}: its name shows no format"
    raise InputError(f"{cause}. Choose one of: {', '.join(get_args(ExportFormat))}.")


def parse_numbers(text: str, what: str) -> list[int]:
    """The numbers in a list such as `1,3,5-8`. Electrodes may be written E1."""
    numbers: list[int] = []
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip())):
        match = re.fullmatch(r"[eE]?([0-9]{1,5})(?:-[eE]?([0-9]{1,5}))?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if last < first or len(numbers) > _LARGEST_NUMBER:
            raise InputError(f"'{text[:60]}' is not a list of {what}. Write it like 1,3,5-8.")
        numbers += range(first, last + 1)
    return numbers


def _plan(table: ExportTable, out: Path, format: ExportFormat) -> Exported:
    warnings = []
    if format.startswith("csv") and table.rows >= EXCEL_ROWS:
        factor = table.rows * table.selection.decimate // (EXCEL_ROWS - 1) + 1
        warnings.append(
            f"The CSV has {table.rows + 1:,} rows, and Excel opens only the first "
            f"{EXCEL_ROWS:,}. To fit, export fewer trials or decimate by {factor}."
        )
    if table.run.status == "running":
        warnings.append("The run is still being recorded; the export ends at its latest sample.")
    if table.bad_ending:
        warnings.append(table.bad_ending)
    simulated = table.run.header.simulated
    return Exported(
        out, format, table.rows, tuple(table.electrodes), table.rate_hz, simulated, tuple(warnings)
    )


def _write(table: ExportTable, path: Path, format: ExportFormat, progress: Progress) -> None:
    # Each library takes a while to import, so only the one needed is.
    if format == "hdf5":
        from labsync.storage.exporters.hdf5 import write_hdf5

        write_hdf5(table, path, progress)
    elif format == "mat":
        from labsync.storage.exporters.mat import write_mat

        write_mat(table, path, progress)
    else:
        from labsync.storage.exporters.delimited import write_csv

        write_csv(table, path, progress, semicolons=format == "csv-semicolon")
