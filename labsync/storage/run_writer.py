"""Writing a run file. No sample is ever changed or removed."""

import json
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Self

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.storage import run_format
from labsync.storage.run_blocks import BlockWriter
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import (
    Ending,
    Event,
    Header,
    Samples,
    Segment,
    SlowReading,
    TrialRecord,
)
from labsync.storage.run_rescue import Whereabouts


def create_run_file(path: Path, header: Header) -> None:
    """The file appears whole, and never in the place of another."""
    try:
        with whole_file(path) as scratch, closing(sqlite3.connect(scratch)) as connection:
            connection.executescript(
                f"PRAGMA page_size = {run_format.PAGE_BYTES};"
                f"PRAGMA application_id = {run_format.APPLICATION_ID};"
                f"PRAGMA user_version = {run_format.FORMAT};"
                f"BEGIN; {run_format.SCHEMA} COMMIT;"
            )
            for name, value in (("header", header), ("ending", Ending("running"))):
                connection.execute(
                    "INSERT INTO facts VALUES (?, ?)", (name, json.dumps(asdict(value)))
                )
            connection.commit()
            connection.execute("PRAGMA journal_mode = WAL")
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be created ({error}). Choose another folder.") from error


class RunWriter:
    """Nothing is in the file until `commit`, which returns once it is on the disk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with RunReader(path) as run:
            self.header, self.sample_count = run.header, run.sample_count
            self._format = run.format
            unbinned = run.read(run.binned, self.sample_count)
        self._connection = run_format.open_run_file(path)
        self._blocks = BlockWriter(self._execute, self._format > 1, unbinned)
        self.whereabouts = Whereabouts(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, *_: object) -> None:
        try:
            if kind is None:
                self.commit()
        except sqlite3.OperationalError as refusal:
            error = refusal
        finally:
            self.close()
        if isinstance(error, sqlite3.OperationalError):
            raise run_format.unwritable(self._path, error) from error

    def commit(self) -> None:
        self._blocks.flush()
        self._connection.commit()

    def rescue(self, meanwhile: Callable[[], None]) -> Path:
        """Before closing a file that is in trouble. Returns where all that was committed lies."""
        self._connection.rollback()
        return self.whereabouts.rescue(self._connection, meanwhile)

    def close(self) -> None:
        """Fold the log into the file, so that a copy of the one file is whole."""
        with suppress(sqlite3.Error):  # On a full disk the log stays, and is folded in later.
            self._connection.rollback()
            self._connection.execute("PRAGMA busy_timeout = 2000")
            self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._connection.close()

    def append(self, samples: Samples) -> None:
        """The arrays are kept until they are packed, and must not be changed."""
        if samples.start != self.sample_count:
            raise ValueError(f"block at {samples.start} does not follow {self.sample_count}")
        if samples.feedback_v is not None and self._format == 1:
            raise ValueError("format 1 has no room for feedback")
        self._blocks.append(samples)
        self.sample_count += len(samples)

    def set_fact(self, name: str, value: object) -> None:
        self._insert("facts", (name, json.dumps(value)), replace=True)

    def set_segment(self, segment: Segment, trials: Sequence[TrialRecord] = ()) -> None:
        self._insert("segments", astuple(segment), replace=True)
        for trial in trials:
            pair = trial.pair
            row: list[object] = [segment.number, pair.number, *pair.electrodes[:2], pair.cross_ohm]
            row += [trial.amplitude_v, trial.condition, trial.clipped]
            if self._format > 1:
                row.append(json.dumps(asdict(pair)))
            self._insert("trials", row, replace=True)

    def add_event(self, event: Event) -> None:
        self._insert("events", astuple(event))

    def add_reading(self, reading: SlowReading) -> None:
        self._insert("readings", astuple(reading))

    def set_exclusion(self, pair: int, reason: str | None) -> None:
        """Leave a pair out of the tests, or with None take it back. The history is kept."""
        self._insert("exclusions", (time.time(), pair, reason))

    def begin_again(self) -> None:
        self._abandon_open_segments("The recording was interrupted.")
        self.set_fact("ending", asdict(Ending("running")))
        self.set_fact("live", {})

    def end(self, ending: Ending) -> None:
        self._abandon_open_segments(ending.reason)
        now = time.time()
        ending = replace(ending, time=ending.time or now)
        self.set_fact("ending", asdict(replace(ending, moved_to=None)))
        self.add_event(Event(self.sample_count, ending.time or now, "end", ending.summary))

    def _abandon_open_segments(self, reason: str) -> None:
        self._execute(
            "UPDATE segments SET outcome = 'invalid', reason = ?, stop = min(stop, ?) "
            "WHERE outcome = 'open'",
            (reason, self.sample_count),
        )

    def _insert(self, table: str, row: Sequence[object], *, replace: bool = False) -> None:
        verb = "REPLACE" if replace else "INSERT"
        self._execute(f"{verb} INTO {table} VALUES ({', '.join('?' * len(row))})", row)

    def _execute(self, statement: str, values: Sequence[object]) -> None:
        self._connection.execute(statement, values)
