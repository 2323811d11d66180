"""The run file's layout, and opening one with a clear message when it is not what it should be.

Open a run file through SQLite only. On Unix, closing any other handle to it drops this
process's locks, and another process may then remove the write-ahead log from under it.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from labsync.base.errors import InputError

SUFFIX = ".labsync"
APPLICATION_ID = 0x4C53594E  # "LSYN"
#: Format 2 packs its blocks, and adds `feedback_v` and `whole_pair`.
FORMAT = 2
#: Large pages take a quarter of the system calls.
PAGE_BYTES = 16384
SAMPLE_TYPE = "<f4"
#: Samples in one bin of the overview.
OVERVIEW_STRIDE = 128
#: One block in real time. A kill loses this much, and what the disk has not yet confirmed.
BLOCK_S = 0.125

SCHEMA = """
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE blocks (
    start INTEGER PRIMARY KEY, samples INTEGER NOT NULL,
    potential_v BLOB NOT NULL, currents_a BLOB NOT NULL, noise_v BLOB NOT NULL, feedback_v BLOB
);
CREATE TABLE overview (
    first_bin INTEGER PRIMARY KEY, bins INTEGER NOT NULL, extremes BLOB NOT NULL
);
CREATE TABLE segments (
    number INTEGER PRIMARY KEY, key TEXT NOT NULL, kind TEXT NOT NULL, potential_v REAL NOT NULL,
    start INTEGER NOT NULL, measure_from INTEGER NOT NULL, stop INTEGER NOT NULL,
    outcome TEXT NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE trials (
    segment INTEGER NOT NULL REFERENCES segments, pair INTEGER NOT NULL,
    electrode_a INTEGER NOT NULL, electrode_b INTEGER NOT NULL, cross_ohm REAL,
    amplitude_v REAL NOT NULL, condition TEXT NOT NULL, clipped INTEGER NOT NULL,
    whole_pair TEXT NOT NULL, PRIMARY KEY (segment, pair)
);
CREATE TABLE events (
    sample INTEGER NOT NULL, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL,
    lost_s REAL NOT NULL
);
CREATE TABLE readings (
    sample INTEGER NOT NULL, time REAL NOT NULL, name TEXT NOT NULL, value REAL NOT NULL,
    unit TEXT NOT NULL
);
CREATE TABLE exclusions (time REAL NOT NULL, pair INTEGER NOT NULL, reason TEXT);
"""

COUNT_SAMPLES = (
    "SELECT coalesce((SELECT start + samples FROM blocks ORDER BY start DESC LIMIT 1), 0)"
)


def _connect(path: Path, query: str) -> sqlite3.Connection:
    # An empty authority keeps Windows network paths valid in SQLite's URIs.
    uri = path.resolve().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    return sqlite3.connect(f"{uri}?{query}", uri=True, timeout=30, check_same_thread=False)


def is_run_file(path: Path) -> bool:
    """True for anything named or marked as a run file, so that damage is reported as such."""
    if path.suffix.lower() == SUFFIX:
        return True
    try:
        connection = _connect(path, "mode=ro&immutable=1")
        try:
            return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
        finally:
            connection.close()
    except sqlite3.Error:
        return False


def open_run_file(path: Path, *, writing: bool = True) -> sqlite3.Connection:
    """A writer that closes last folds the log into whatever file has this name by then."""
    if not path.is_file():
        raise InputError(f"{path}: no such run file. Give the path of a {SUFFIX} file.")
    try:
        try:
            return _identified(_connect(path, "mode=rw" if writing else "mode=ro"), path)
        except sqlite3.OperationalError:
            if Path(f"{path}-wal").exists():
                raise
            # A read-only folder has no room for the log's index, and with no log none is needed.
            return _identified(_connect(path, "mode=ro&immutable=1"), path)
    except sqlite3.Error as error:
        raise damaged(path, error) from error


def _identified(connection: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    try:
        connection.execute("PRAGMA trusted_schema = OFF")
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{path}: not a labsync run file. Check that it is the right file.")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise InputError(
                f"{path}: run format {version} comes from a newer labsync. "
                "Update labsync to open it."
            )
        scripted = "SELECT name FROM sqlite_master WHERE type IN ('view', 'trigger')"
        if connection.execute(scripted).fetchone():
            raise damaged(path, "it holds views or triggers, which labsync never writes")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = OFF")
        # On macOS a plain sync stops at the drive's cache.
        connection.execute("PRAGMA fullfsync = ON")
    except BaseException:
        connection.close()
        raise
    return connection


def fold_log(path: Path) -> None:
    """Leave a run that nobody records as one file, unless another program has it open."""
    if is_held(recording_lock(path), wait_s=0):
        return
    with suppress(sqlite3.Error, InputError), closing(open_run_file(path)) as connection:
        ending = "SELECT 1 FROM facts WHERE name = 'ending' AND json LIKE '%\"running\"%'"
        if has_log(path) and connection.execute(ending).fetchall():
            # This tells a run that crashed from a copy that was made without its log.
            connection.execute("PRAGMA busy_timeout = 0")
            connection.execute(f"REPLACE INTO facts VALUES ('whole_at', ({COUNT_SAMPLES}))")
            connection.commit()


def has_log(path: Path) -> bool:
    try:
        return Path(f"{path.resolve()}-wal").stat().st_size > 0
    except OSError:
        return False


def spare_ending(path: Path) -> Path:
    """Where the ending goes if the run file cannot take it."""
    return Path(f"{path.resolve()}-ending")


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path}: cannot be read as a run file ({cause}). If it is a copy, copy it again once "
        "the run has ended, with any -wal file beside it, into a folder that you can write to."
    )


def unwritable(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path}: cannot be written ({cause}). Make it writable, free some space, "
        "or close the program that has it open."
    )


def recording_lock(path: Path) -> FileLock:
    """Held while a run is recorded. The system frees it when its holder dies."""
    return FileLock(f"{path.resolve()}-lock", thread_local=False)


def is_being_recorded(path: Path) -> bool:
    return is_held(recording_lock(path))


def is_held(lock: FileLock, wait_s: float = 0.02) -> bool:
    if not Path(lock.lock_file).exists():
        return False
    try:
        # Another reader may hold it for an instant, for this same question.
        with lock.acquire(timeout=wait_s, poll_interval=0.004):
            return False
    except Timeout:
        return True
    except OSError:
        return False
