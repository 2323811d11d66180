"""Getting a run's ending on record, even on a disk that takes no more."""

import json
import logging
import sqlite3
import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from labsync.base.errors import LabsyncError
from labsync.storage.run_format import spare_ending
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending
from labsync.storage.run_writer import RunWriter

_SPARE_BYTES = 4096


def reserve_ending(run_file: Path) -> None:
    """Take the room now, since writing over a file needs no more."""
    with suppress(OSError):
        spare_ending(run_file).write_bytes(b" " * _SPARE_BYTES)


def record_ending(run_file: Path, ending: Ending) -> None:
    """In the file, or else beside it. With neither, the file reads as interrupted."""
    run_file = Path(ending.moved_to or run_file)
    ending = replace(ending, time=ending.time or time.time())
    spare = spare_ending(run_file)
    try:
        with RunReader(run_file) as run:
            news = run.recorded_ending != ending
        if news:
            with RunWriter(run_file) as writer:
                writer.end(ending)
        spare.unlink(missing_ok=True)
    except (sqlite3.Error, LabsyncError, OSError):
        logging.exception("The ending could not be recorded in the file")
        with suppress(OSError), spare.open("r+b" if spare.exists() else "wb") as file:
            file.write(json.dumps(asdict(ending)).encode().ljust(_SPARE_BYTES))
