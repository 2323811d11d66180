"""Opening a recording. Its contents, not its name, say what format it has.

Each module in `readers` is one format, and is found by being there.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Protocol, cast

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.storage.importers import archives, limits, readers
from labsync.storage.importers.recording import Recording
from labsync.storage.importers.source import Source
from labsync.storage.importers.text_table import read_delimited
from labsync.storage.run_format import is_run_file

#: A worksheet with fewer holds settings, rather than samples.
_FEWEST_ROWS = 64
_UNREAD = {
    (0, b"TDSh"): "the index of a TDMS file. Open the .tdms file beside it",
    (0, b"%PDF"): "a PDF document. Give the file that holds the numbers",
    (0, b"7z\xbc\xaf"): "a 7-Zip archive. Unpack it first",
    (0, b"Rar!\x1a"): "a RAR archive. Unpack it first",
    (0, b"BZh91AY"): "a bzip2 archive. Unpack it first",
    (0, b"\xfd7zXZ"): "an xz archive. Unpack it first",
    (257, b"ustar"): "a tar archive. Unpack it first",
}


class Reader(Protocol):
    #: True if `recognises` looks at lines of text, which only the other readers' files may lack.
    IS_TEXT: bool

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Recording: ...


@cache
def _readers() -> list[Reader]:
    names = (f"{readers.__name__}.{found.name}" for found in pkgutil.iter_modules(readers.__path__))
    found = (cast(Reader, importlib.import_module(name)) for name in names)
    return sorted(found, key=lambda reader: reader.IS_TEXT)


def reader_of(source: Source) -> Reader | None:
    """None for a plain table, as text or in a workbook."""
    return next((reader for reader in _readers() if reader.recognises(source)), None)


def is_run(path: Path) -> bool:
    """Whether a file is a run. Raises if it cannot be anything that labsync reads."""
    file, _ = archives.split_member(path)
    limits.check_size(file)
    return is_run_file(file)


@contextmanager
def open_source(
    path: Path,
    progress: Progress = no_progress,
    *,
    only_start: bool = False,
    sheet: str | None = None,
    fewest_rows: int = 2,
) -> Iterator[Source]:
    """Any file but a run, unpacked if it is inside an archive."""
    # Opening a run in any other way than through SQLite would drop this process's locks on it.
    if is_run(path):
        raise InputError(f"{path}: this is a run. Give it by itself to `labsync analyze`.")
    file, member = archives.split_member(path)
    with ExitStack() as stack:
        opened = partial(
            Source, stack=stack, progress=progress, only_start=only_start, fewest_rows=fewest_rows
        )
        source = opened(file, sheet=sheet or member)
        try:
            if (member and not source.is_workbook) or archives.is_archive(source):
                file = archives.unpack(source, member)
                limits.check_size(file)
                source = opened(file, sheet=sheet)
                if archives.is_archive(source) or is_run_file(file):
                    raise InputError(f"{path}: holds a run or another archive. Unpack it first.")
            for (offset, signature), advice in _UNREAD.items():
                if source.head.startswith(signature, offset):
                    raise InputError(f"{path}: this is {advice}.")
            yield source
        except InputError as error:
            if not path.is_relative_to(file):
                error.args = (str(error).replace(str(file), str(path)),)
            raise


@contextmanager
def open_recording(
    path: Path, progress: Progress = no_progress, *, only_start: bool = False
) -> Iterator[Recording]:
    """Open any recording but a run. With `only_start`, a long text file is read only in part."""
    with open_source(path, progress, only_start=only_start, fewest_rows=_FEWEST_ROWS) as source:
        reader = reader_of(source)
        recording = reader.read(source) if reader else read_delimited(source)
        notes = tuple(dict.fromkeys((*source.notes, *recording.notes)))
        yield replace(recording, path=path, notes=notes)
