"""A first look at files: can they be analysed as they are, or must a person say how?"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from labsync.analysis.phases import PhaseMethod
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.results.findings import Results
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.manifest import is_manifest
from labsync.results.recordings.preview import Preview, preview_recording
from labsync.results.recordings.roles import Assignment
from labsync.storage.importers.formats import is_run

#: Too few samples for phases.
_MOST_TABLE_ROWS = 200


@dataclass(frozen=True)
class Analysis:
    """Files, and all that a person has said about them."""

    paths: Sequence[Path]
    assignment: Assignment = field(default_factory=Assignment)
    join: bool = False
    phase: PhaseMethod = "even"

    def __call__(self, progress: Progress = no_progress) -> Results:
        return analyse_files(
            self.paths, self.assignment, join=self.join, phase=self.phase, progress=progress
        )


def first_look(paths: Sequence[Path], progress: Progress = no_progress) -> Results | Preview:
    """A preview is of the first file whose columns have to be assigned."""
    first = paths[0]
    if len(paths) == 1 and not is_run(first) and not is_manifest(first):
        with suppress(InputError):  # It is no table of R² values whose header says so.
            return analyse_table(first)
    for path in paths:
        if preview := preview_recording(path):
            with suppress(InputError):  # They can still be analysed one by one.
                return replace(preview, joined=preview_recording(*paths) if paths[1:] else None)
            return preview
    return Analysis(paths)(progress)


def looks_like_table(preview: Preview) -> bool:
    return all(len(column.values) <= _MOST_TABLE_ROWS for column in preview.columns)
