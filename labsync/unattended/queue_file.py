"""The queue as it lies on disk, shared by the app, the commands and the process that plays it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from labsync.base.errors import InputError, RunError
from labsync.base.files import whole_file
from labsync.base.places import state_dir

_LOCK_WAIT_S = 60


@dataclass(frozen=True)
class Entry:
    """It holds the protocol and the profile as they were when it was added."""

    id: str
    name: str
    rig_name: str
    simulated: bool
    duration_s: float
    protocol_source: str
    protocol_text: str
    profile_source: str
    profile_text: str
    out: Path
    seed: int | None = None
    speed: float | None = None
    blind: bool = False
    #: When a person is needed, in a sentence. Empty if nobody is.
    attendance: str = ""


@dataclass
class Queue:
    format: Literal[1] = 1
    entries: list[Entry] = field(default_factory=list)
    #: A person started it, and nothing has stopped it since.
    going: bool = False
    #: Why it stopped before it was empty, or why its last run did not finish.
    stopped_because: str = ""
    #: The runs that must finish before the next entry starts.
    waits_for: list[Path] = field(default_factory=list)

    def halt(self, reason: str) -> None:
        self.going, self.stopped_because, self.waits_for = False, reason, []


_QUEUE = TypeAdapter(Queue)


def player_lock() -> FileLock:
    """Held by the process that plays the queue. The system frees it when that process dies."""
    return FileLock(state_dir("queue") / "player.lock", thread_local=False)


def has_player() -> bool:
    """Ask within `changing_queue`, where no other asker can hold the lock."""
    try:
        with player_lock().acquire(timeout=0):
            return False
    except Timeout:
        return True


@contextmanager
def changing_queue() -> Iterator[Queue]:
    """One process at a time. The changes are saved if the block ends without an error."""
    path = state_dir("queue") / "queue.json"
    try:
        lock = FileLock(path.with_suffix(".lock")).acquire(timeout=_LOCK_WAIT_S)
    except Timeout:
        raise RunError(f"{path}: another program holds the queue. End that program.") from None
    with lock:
        queue = _read(path)
        before = _QUEUE.dump_json(queue, indent=1)
        if queue.going and not has_player():
            queue.halt("It was cut short, as by a restart of the computer.")
        yield queue
        if (after := _QUEUE.dump_json(queue, indent=1)) != before:
            with whole_file(path, replace=True) as scratch:
                scratch.write_bytes(after)


def _read(path: Path) -> Queue:
    try:
        return _QUEUE.validate_json(path.read_bytes())
    except FileNotFoundError:
        return Queue()
    except (OSError, ValidationError) as error:
        raise InputError(
            f"{path}: is damaged, or from a later labsync. Move it away, and queue the runs again."
        ) from error
