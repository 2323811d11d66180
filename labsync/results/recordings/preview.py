"""A quick look at a recording, with a guess at each column's role, before it is analysed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.results.recordings.manifest import is_manifest
from labsync.results.recordings.roles import Roles, guess_roles, signal_columns, time_column
from labsync.results.recordings.sample_clock import Clock
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.formats import detect_format, open_recording
from labsync.storage.importers.recording import Column

Role = Literal["time", "current", "noise", "unused"]
PREVIEW_ROWS = 50
_PLOTTED_SAMPLES = 4000


@dataclass(frozen=True)
class PreviewColumn:
    #: What names this column, and no other, in an `Assignment`.
    key: str
    title: str
    role: Role
    is_numeric: bool
    #: The first rows as text, and somewhat more of them as numbers to plot.
    cells: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class Preview:
    path: Path
    format: str
    columns: tuple[PreviewColumn, ...]
    #: None if the user has to give it; a note then says why.
    rate_hz: float | None
    notes: tuple[str, ...]


def preview_recording(path: str | Path) -> Preview | None:
    """None for a file that says all by itself: a run, a manifest, or an export."""
    path = Path(path)
    if detect_format(path) == "run" or is_manifest(path):
        return None
    with open_recording(path, only_start=True) as recording:
        if as_export(recording):
            return None
        roles = guess_roles(recording, time_column(recording))
        notes, rate_hz = list(recording.notes), None
        signals = roles.currents or signal_columns(recording, roles.time) or recording.columns
        try:
            clock = Clock(recording, roles.time, signals[:1])
            rate_hz = clock.between(0, min(clock.samples, 100_000)).rate_hz
        except InputError as error:
            notes.append(str(error))
        names = [column.name for column in recording.columns]
        # A name of digits would be taken for another column's number.
        by_name = any(name.isdecimal() for name in names)
        columns = tuple(
            _preview(column, column.title if by_name else str(number), roles)
            for number, column in enumerate(recording.columns, 1)
        )
    return Preview(path, recording.format, columns, rate_hz, tuple(notes))


def _preview(column: Column, key: str, roles: Roles) -> PreviewColumn:
    role: Role = "unused"
    if column is roles.time:
        role = "time"
    elif column in roles.currents:
        role = "current"
    elif column in roles.noise:
        role = "noise"
    values = column.read(0, min(column.samples, _PLOTTED_SAMPLES))
    cells = tuple(map(column.spell, values[:PREVIEW_ROWS]))
    is_numeric = column.labels is None and column.samples > 0
    return PreviewColumn(key, column.title, role, is_numeric, cells, values)
