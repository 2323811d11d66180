"""A first look at files: can they be analysed as they are, or must a person say how?"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.results.findings import Results
from labsync.results.r2_tables.analyse_table import analyse_table
from labsync.results.recordings.analyse_files import analyse_files
from labsync.results.recordings.manifest import is_manifest
from labsync.results.recordings.preview import Preview, preview_recording
from labsync.storage.importers.formats import is_run

#: Too few samples for phases.
_MOST_TABLE_ROWS = 200


def first_look(paths: Sequence[Path], progress: Progress = no_progress) -> Results | Preview:
    """A preview is of the first file whose columns have to be assigned."""
    first = paths[0]
    if len(paths) == 1 and not is_run(first) and not is_manifest(first):
        with suppress(InputError):  # It is no table of R² values whose header says so.
            return analyse_table(first)
    for path in paths:
        if preview := preview_recording(path):
            return preview
    return analyse_files(paths, progress=progress)


def looks_like_table(preview: Preview) -> bool:
    return all(len(column.values) <= _MOST_TABLE_ROWS for column in preview.columns)
