"""Keeping hold of a run file that is moved, replaced or deleted while it is recorded.

Windows refuses all three for an open file. Unix lets the recorder go on into files that have
another name or none, and only its own connection can still read them as one whole.
"""

import itertools
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import psutil

from labsync.base.errors import LabsyncError
from labsync.base.files import whole_file
from labsync.base.places import state_dir

_LOGS = ("-wal", "-shm")
_PAGES_AT_ONCE = 2000


class Whereabouts:
    """Made while the file is open, it knows the file and its log from any that take their names."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._ours = {suffix: _identity(f"{self.path}{suffix}") for suffix in ("", *_LOGS)}
        self._size = self.path.stat().st_size

    def trouble(self) -> str | None:
        """What has happened to the file, if anything."""
        if (found := _identity(self.path)) != self._ours[""]:
            return "was replaced by another file" if found else "was moved or deleted"
        if not self._has_logs(self.path):
            return "lost its -wal or -shm file"
        with suppress(OSError):
            size = self.path.stat().st_size
            if size < self._size or self._log_was_emptied():
                return "was overwritten"
            self._size = size
        return None

    def rescue(self, connection: sqlite3.Connection, meanwhile: Callable[[], None]) -> Path:
        """Returns where the whole run lies now. The connection must be closed next."""
        found = self._present_name()
        if found is not None and self._has_logs(found):
            return found
        try:
            return self._copy(connection, found or self.path, meanwhile)
        except (LabsyncError, sqlite3.Error):
            return self._copy(connection, state_dir("rescued") / self.path.name, meanwhile)

    def _copy(
        self, connection: sqlite3.Connection, target: Path, meanwhile: Callable[[], None]
    ) -> Path:
        with whole_file(target, replace=True) as scratch:
            with closing(sqlite3.connect(scratch)) as copy:
                connection.backup(copy, pages=_PAGES_AT_ONCE, progress=lambda *_: meanwhile())
            for suffix in _LOGS:
                if _identity(log := Path(f"{self.path}{suffix}")) == self._ours[suffix]:
                    log.unlink()
            self._clear(target)
        return target

    def _clear(self, target: Path) -> None:
        """What is not ours is set aside, and no log is left to be taken for the copy's."""
        names = (target.with_name(f"{target.name}.displaced-{n}") for n in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        stranger = _identity(target) not in (None, self._ours[""])
        for suffix in ("", *_LOGS) if stranger else _LOGS:
            with suppress(FileNotFoundError):
                file = Path(f"{target}{suffix}")
                file.rename(f"{aside}{suffix}") if stranger else file.unlink()

    def _log_was_emptied(self) -> bool:
        """SQLite writes on behind the hole. It keeps no locks on this file, so it may be opened."""
        with Path(f"{self.path}-wal").open("rb", buffering=0) as log:
            return log.read(4) == bytes(4)

    def _has_logs(self, path: Path) -> bool:
        return all(_identity(f"{path}{suffix}") == self._ours[suffix] for suffix in _LOGS)

    def _present_name(self) -> Path | None:
        names = [self.path]
        with suppress(psutil.Error):
            names += [Path(file.path) for file in psutil.Process().open_files()]
        return next((name for name in names if _identity(name) == self._ours[""]), None)


def _identity(path: str | Path) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    # On Windows a file's number need not last, and a name cannot pass to another file.
    return (0, 0) if sys.platform == "win32" else (status.st_dev, status.st_ino)
