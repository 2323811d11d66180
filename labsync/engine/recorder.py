"""Writing the run file on a thread of its own, so that a slow disk cannot starve the cell."""

import logging
import queue
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from labsync.base.errors import RunError
from labsync.engine.vitals import Vitals
from labsync.storage.run_records import Samples, Segment, TrialRecord
from labsync.storage.run_writer import RunWriter

#: A run ends while this much is still free, so that its file can be closed properly.
DISK_RESERVE_BYTES = 50_000_000
#: What may wait for the disk before a clock that can wait does: in changes, and in values.
_ROOM = 48
_ROOM_VALUES = 1_200_000
#: A real clock cannot wait. This rides out a disk that stalls for two minutes.
_MOST_WAITING = 600
_DISK_CHECK_S = 1.0

Change = Callable[[RunWriter], object]


class _WatchfulWriter(RunWriter):
    """Puts each electrode's death on record, along with the samples that show it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._vitals = Vitals(self.header.electrodes, self.header.requested_rate_hz)

    def append(self, samples: Samples) -> None:
        super().append(samples)
        for event in self._vitals.watch(samples):
            self.add_event(event)

    def set_segment(self, segment: Segment, trials: Sequence[TrialRecord] = ()) -> None:
        super().set_segment(segment, trials)
        self._vitals.use(column for trial in trials for column in trial.pair.columns)


class Recorder:
    """Changes are made in the order given, and committed as soon as none are waiting."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer = _WatchfulWriter(path)
        self._waiting: queue.SimpleQueue[Change | None] = queue.SimpleQueue()
        self._failure: str | None = None
        self._broken = False
        self._disk_checked = 0.0
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def submit(self, change: Change) -> None:
        """Never waits, so that nothing on the way to the safe state does."""
        self._waiting.put(change)

    def wait_for_room(self, values_in_a_block: int) -> None:
        while self._waiting.qsize() > min(_ROOM, _ROOM_VALUES // values_in_a_block):
            time.sleep(0.002)

    def check(self) -> None:
        if self._failure:
            raise RunError(self._failure)
        if self._waiting.qsize() > _MOST_WAITING:
            raise RunError(f"{self._path}: the disk does not keep up. Check it.")

    def flush(self) -> None:
        """Wait until all that was submitted so far can be read from the file."""
        done = threading.Event()

        def commit(writer: RunWriter) -> None:
            writer.commit()
            done.set()

        self.submit(commit)
        while not done.wait(0.05):
            self.check()

    def close(self) -> str | None:
        """Returns why something could not be recorded, if that happened."""
        self._waiting.put(None)
        self._thread.join()
        self._writer.close()
        return self._failure if self._broken else None

    def _work(self) -> None:
        ending = False
        while not ending:
            batch = [self._waiting.get()]
            batch += [self._waiting.get() for _ in range(self._waiting.qsize())]
            ending = None in batch
            if not self._broken:
                self._write([change for change in batch if change is not None])

    def _write(self, changes: list[Change]) -> None:
        try:
            for change in changes:
                change(self._writer)
            self._writer.commit()
            self._watch_disk()
        except Exception as error:
            if not isinstance(error, sqlite3.Error | OSError):
                logging.exception("The recorder failed")
            self._broken = True
            self._failure = f"{self._path}: cannot be written ({error}). Check the disk."

    def _watch_disk(self) -> None:
        if time.monotonic() > self._disk_checked + _DISK_CHECK_S:
            self._disk_checked = time.monotonic()
            if not self._path.exists():  # Unix would let the run go on into a file with no name.
                self._failure = f"{self._path}: was moved or deleted while it was being recorded."
            elif shutil.disk_usage(self._path.parent).free < DISK_RESERVE_BYTES:
                self._failure = f"{self._path}: the disk is full. Free some space."
