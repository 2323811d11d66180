"""A quick look at a recording, with a guess at each column's role, before it is analysed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from labsync.base.arrays import Floats
from labsync.results.recordings.column_choice import place_key
from labsync.results.recordings.column_kinds import signal_columns
from labsync.results.recordings.joined import open_joined
from labsync.results.recordings.manifest import is_manifest
from labsync.results.recordings.roles import Roles, guess_roles, time_column
from labsync.results.recordings.timing_summary import summarise_timing
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.formats import is_run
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
    #: Its channels have a time column each, so none need be chosen.
    has_own_times: bool = False
    #: This file and the others given with it as one recording, if they can be joined.
    joined: "Preview | None" = None


def preview_recording(*files: str | Path) -> Preview | None:
    """Several files are joined. None for one that says all itself: a run, manifest or export."""
    paths = list(map(Path, files))
    if any(is_run(path) or is_manifest(path) for path in paths):
        return None
    with open_joined(paths, only_start=True) as recording:
        if as_export(recording):
            return None
        roles = guess_roles(recording, time_column(recording))
        signals = roles.currents or signal_columns(recording, roles.time) or recording.columns
        timing = summarise_timing(recording, signals[0])
        times = [time_column(part) for part in recording.parts or [recording]]
        columns = tuple(
            _preview(column, place_key(number), roles, times)
            for number, column in enumerate(recording.columns, 1)
        )
    notes = (*timing.warnings, *recording.notes)
    return Preview(
        recording.path, recording.format, columns, timing.rate_hz, notes, bool(recording.parts)
    )


def _preview(column: Column, key: str, roles: Roles, times: list[Column | None]) -> PreviewColumn:
    role: Role = "unused"
    if column in times:
        role = "time"
    elif column in roles.currents:
        role = "current"
    elif column in roles.noise:
        role = "noise"
    values = column.read(0, min(column.samples, _PLOTTED_SAMPLES))
    cells = tuple(map(column.spell, values[:PREVIEW_ROWS]))
    is_numeric = column.labels is None and column.samples > 0
    return PreviewColumn(key, column.title, role, is_numeric, cells, values)
