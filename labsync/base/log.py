"""The log file behind every short message."""

import logging
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from labsync.base.places import HomeUnwritable, state_dir

_KEEP_SECONDS = 30 * 86400


def start_log(role: str) -> Path:
    """Send this process's log to a file of its own, which appears only once it is needed."""
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{role}-{os.getpid()}.log"
    try:
        path = state_dir("logs") / name
    except HomeUnwritable:
        # No process may fail for want of a log, least of all the guardian.
        path = Path(tempfile.gettempdir(), f"labsync-{name}")
    else:
        for old in path.parent.glob("*.log"):
            with suppress(OSError):
                if old.stat().st_mtime < time.time() - _KEEP_SECONDS:
                    old.unlink()
    handler = logging.FileHandler(path, encoding="utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.getLogger().addHandler(handler)
    return path
