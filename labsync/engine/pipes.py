"""Lines between labsync's processes. A closed pipe is how each learns that the other has died."""

import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from labsync.base.processes import TERMINATION_SIGNALS


def send(pipe: IO[str] | None, line: str) -> None:
    """A reader that has died is noticed elsewhere."""
    if pipe is not None:
        with suppress(OSError, ValueError):
            pipe.write(line + "\n")
            pipe.flush()


class Outbox:
    """Sends from a thread of its own, since the pipe to a hung process fills up."""

    def __init__(self, pipe: IO[str] | None) -> None:
        self._pipe = pipe
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="outbox", daemon=True)
        self._thread.start()

    def send(self, line: str) -> None:
        self._lines.put(line)

    def close(self, wait_s: float) -> None:
        self._lines.put(None)
        self._thread.join(wait_s)

    def _work(self) -> None:
        for line in iter(self._lines.get, None):
            send(self._pipe, line)


def listen(
    pipe: IO[str] | None, on_line: Callable[[str], None], on_end: Callable[[], None]
) -> None:
    def read() -> None:
        try:
            for line in pipe or ():
                on_line(line.rstrip("\n"))
        finally:
            on_end()

    threading.Thread(target=read, name="listener", daemon=True).start()


def on_termination(handler: Callable[[str], None]) -> None:
    """Call `handler` with the name of any signal that asks this process to end."""
    for kind in TERMINATION_SIGNALS:
        signal.signal(kind, lambda number, _: handler(signal.Signals(number).name))
