"""Writing the run file on a thread of its own, so that a slow disk cannot starve the cell."""

import logging
import queue
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from labsync.base.errors import LabsyncError, RunError
from labsync.engine.live_writer import LiveWriter
from labsync.storage.run_format import BLOCK_S
from labsync.storage.run_reader import RunReader
from labsync.storage.run_writer import RunWriter

#: A run ends while this much is still free, so that its file can be closed properly.
DISK_RESERVE_BYTES = 50_000_000
#: What may wait for the disk before a clock that can wait does: in changes, and in values.
_ROOM = 48
_ROOM_VALUES = 1_200_000
#: A real clock cannot wait. This rides out a disk that stalls for two minutes.
_MOST_WAITING = round(120 / BLOCK_S)
_DISK_CHECK_S = 1.0

Change = Callable[[RunWriter], object]


class Recorder:
    """Changes are made in the order given, and committed as soon as none are waiting."""

    def __init__(self, path: Path) -> None:
        #: After `close`, where the file lies.
        self.path = path
        self._writer = LiveWriter(path)
        self._waiting: queue.SimpleQueue[Change | None] = queue.SimpleQueue()
        self._failure: str | None = None
        self._broken = False
        self._displaced: str | None = None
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
            raise RunError(f"{self.path}: the disk does not keep up. Check it.")

    def flush(self) -> None:
        """Wait until all that was submitted so far can be read from the file."""
        done = threading.Event()

        def commit(writer: RunWriter) -> None:
            writer.commit()
            done.set()

        self.submit(commit)
        while not done.wait(0.05):
            self.check()

    def close(self, meanwhile: Callable[[], None] = lambda: None) -> str | None:
        """Returns why the run is not whole in its file, or not at `path`, if that is so.

        `meanwhile` is called now and then during a long rescue.
        """
        self._waiting.put(None)
        self._thread.join()
        self._writer.settle()
        problems = [self._failure if self._broken else None]
        if displaced := self._displacement():
            problems.append(displaced)
            try:
                before, self.path = self.path, self._writer.rescue(meanwhile)
                if self.path != before:
                    problems.append(f"The run is now in {self.path}.")
            except (LabsyncError, sqlite3.Error, OSError) as error:
                problems.append(f"It could not be rescued ({error}).")
        self._writer.close()
        if self._displaced or not self._broken:
            kept = "All its samples were kept." if self._displaced else None
            problems.append(self._shortfall() or kept)
        return " ".join(filter(None, problems)) or None

    def _displacement(self) -> str | None:
        if self._displaced is None and (trouble := self._writer.whereabouts.trouble()):
            self._displaced = (
                f"{self.path}: {trouble} while it was being recorded. "
                "Keep sync clients and other programs away from a live run."
            )
        return self._displaced

    def _shortfall(self) -> str | None:
        """As the next program will find the file, by its name."""
        expected, suspect = self._writer.sample_count, self._displaced is not None
        try:
            with RunReader(self.path) as run:
                if run.header == self._writer.header and run.is_whole(every_page=suspect):
                    if (found := run.sample_count) == expected:
                        return None
                    return f"SAMPLES WERE LOST: {self.path} holds {found} of {expected}."
        except LabsyncError:
            logging.exception("The run file failed its last check")
            return f"SAMPLES MAY BE LOST: {self.path} is damaged."
        return f"SAMPLES WERE LOST: {self.path} does not hold all {expected}."

    def _work(self) -> None:
        ending = False
        while not ending:
            batch = [self._waiting.get()]
            batch += [self._waiting.get() for _ in range(self._waiting.qsize())]
            ending = None in batch
            if not self._broken:
                self._write([change for change in batch if change is not None], ending)

    def _write(self, changes: list[Change], last: bool) -> None:
        try:
            for change in changes:
                change(self._writer)
            self._writer.commit(wait=last or self._waiting.empty())
            self._watch_disk()
        except Exception as error:
            if not isinstance(error, sqlite3.Error | OSError):
                logging.exception("The recorder failed")
            self._broken = True
            self._failure = f"{self.path}: cannot be written ({error}). Check the disk."

    def _watch_disk(self) -> None:
        if displaced := self._displacement():
            self._failure = displaced
        elif time.monotonic() > self._disk_checked + _DISK_CHECK_S:
            self._disk_checked = time.monotonic()
            with suppress(OSError):  # The folder may have been renamed just now.
                if shutil.disk_usage(self.path.parent).free < DISK_RESERVE_BYTES:
                    self._failure = f"{self.path}: the disk is full. Free some space."
