"""What people add to a run's record, while it is recorded or later: notes, and looks."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from pathlib import Path

from labsync.base.errors import InputError
from labsync.storage import run_format
from labsync.storage.run_reader import RunReader

MAX_NOTE_LENGTH = 10_000
_BEING_LOOKED_AT: ContextVar[frozenset[Path]] = ContextVar("being looked at", default=frozenset())


def add_note(run_file: str | Path, text: str) -> None:
    if not text.strip():
        raise InputError("The note is empty. Write something in it.")
    if len(text) > MAX_NOTE_LENGTH:
        raise InputError(f"A note holds at most {MAX_NOTE_LENGTH} characters. Split it.")
    _add_event(Path(run_file), "note", text)


def record_look(run_file: str | Path, how: str) -> bool:
    """Call it before showing anything of a run that blindness hides. True if the run is blind.

    `how` names the way, such as "labsync export". The run stays blind. A look that cannot be
    recorded is refused with an InputError.
    """
    if Path(run_file).resolve() in _BEING_LOOKED_AT.get():
        return True
    return _add_if_blind(Path(run_file), "look", f"The blind run was looked at ({how}).")


@contextmanager
def one_look(run_files: Iterable[Path], how: str) -> Iterator[None]:
    """Record a look. Whatever reads these runs in this context belongs to it."""
    blind = frozenset(path.resolve() for path in run_files if record_look(path, how))
    token = _BEING_LOOKED_AT.set(blind)
    try:
        yield
    finally:
        _BEING_LOOKED_AT.reset(token)


def lift_blindness(run_file: str | Path, how: str) -> bool:
    """End a run's blindness for good. True if it was blind."""
    return _add_if_blind(Path(run_file), "unblind", f"Blindness was lifted ({how}).")


def _add_if_blind(path: Path, kind: str, text: str) -> bool:
    with RunReader(path) as run:
        blind = run.blind
    if blind:
        _add_event(path, kind, text)
    return blind


def _add_event(path: Path, kind: str, text: str) -> None:
    row = time.time(), kind, text.encode(errors="replace").decode()
    try:
        with closing(run_format.open_run_file(path)) as connection, connection:
            statement = f"INSERT INTO events VALUES (({run_format.COUNT_SAMPLES}), ?, ?, ?, 0)"
            connection.execute(statement, row)
    except sqlite3.Error as error:
        raise run_format.unwritable(path, error) from error
