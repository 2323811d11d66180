"""The finished tasks of a sweep, one JSON line each, so that it can be continued."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from labsync.base.errors import InputError, RunError
from labsync.base.places import state_dir
from labsync.base.version import __version__

_HEADER = {"labsync_sweep_journal": 1}
_SYNC_EVERY_S = 2.0


def task_key(function_name: str, task: object) -> str:
    """Another version may compute differently, so its results are not mixed in."""
    return hashlib.sha256(f"{__version__} {function_name} {task!r}".encode()).hexdigest()[:32]


class Journal:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self._synced = time.monotonic()
        self.results: dict[str, Any] = {}
        file.seek(0)
        header = json.dumps(_HEADER).encode()
        if not header.startswith(file.readline(200).strip()):
            raise InputError(
                f"{path}: not a sweep journal of this version of labsync. Move it away, "
                "or choose another name for the output."
            )
        for line in file:
            try:
                entry = json.loads(line)
                self.results[entry["task"]] = entry["result"]
            except (ValueError, KeyError, TypeError):
                continue  # A line torn by a power cut; its task is done again.
        # The new line ends whatever was torn.
        self._append(b"\n" if file.tell() else header + b"\n")

    def add(self, key: str, result: Any) -> Any:
        """Record a result, and return it as a continued sweep would read it."""
        line = json.dumps({"task": key, "result": result})
        self._append(line.encode() + b"\n")
        return json.loads(line)["result"]

    def _append(self, data: bytes) -> None:
        try:
            self._file.write(data)
            self._file.flush()
            if time.monotonic() > self._synced + _SYNC_EVERY_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise RunError(
                f"{self._path}: cannot be written ({error.strerror}). Free some space and "
                "give the same command again: it continues."
            ) from error


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(state_dir("sweeps") / f"{name}.lock", timeout=0))
            path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(path.open("a+b"))
        except Timeout as error:
            raise InputError(f"{path}: another sweep is using it. Wait for that to end.") from error
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Choose another place."
            ) from error
        yield Journal(path, file)
