"""Files that hold a channel each, opened as one recording."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.progress import Progress, no_progress, portion
from labsync.results.recordings.column_kinds import with_own_times
from labsync.storage.importers.formats import open_recording
from labsync.storage.importers.recording import Recording

MOST_FILES = 100


@contextmanager
def open_joined(
    paths: Sequence[Path], progress: Progress = no_progress, *, only_start: bool = False
) -> Iterator[Recording]:
    """The columns of all the files in turn. Each keeps its own time, until they are aligned."""
    if len(paths) > MOST_FILES:
        raise InputError(f"{len(paths)} files are over the limit of {MOST_FILES} for joining.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{paths[0]}: a file cannot be joined with itself. Give different files.")
    with ExitStack() as stack:
        recordings = []
        for done, path in enumerate(paths):
            share = portion(progress, done / len(paths), (done + 1) / len(paths))
            opened = stack.enter_context(open_recording(path, share, only_start=only_start))
            recordings.append(with_own_times(opened))
        yield recordings[0] if len(paths) == 1 else _joined(recordings)


def _joined(recordings: Sequence[Recording]) -> Recording:
    paths, parts = [recording.path for recording in recordings], []
    for recording, origin in zip(recordings, _origins(paths), strict=True):
        parts += [
            replace(part, columns=tuple(replace(one, origin=origin) for one in part.columns))
            for part in recording.parts or [recording]
        ]
    return Recording(
        paths[0].with_name(" + ".join(path.name for path in paths[:2]) + " + …" * (len(paths) > 2)),
        listed(dict.fromkeys(recording.format for recording in recordings)),
        tuple(column for part in parts for column in part.columns),
        notes=tuple(dict.fromkeys(note for one in recordings for note in one.notes)),
        parts=tuple(parts),
    )


def _origins(paths: Sequence[Path]) -> list[str]:
    """The shortest way of telling the files apart."""
    ways = (
        [path.stem for path in paths],
        [path.name for path in paths],
        [f"{path.resolve().parent.name}/{path.stem}" for path in paths],
    )
    return next((way for way in ways if len(set(way)) == len(paths)), list(map(str, paths)))
