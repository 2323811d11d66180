"""Slow work on other threads, so that the window and its safe-state button always answer."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from labsync.base.errors import Cancelled
from labsync.base.processes import load_what_threads_cannot
from labsync.base.progress import Progress

Result = TypeVar("Result")
_PACE_S = 2.0


@dataclass
class Job:
    #: Empty for work that shows no progress.
    doing: str
    share: float = 0.0
    cancelled: bool = False
    #: When it first reported progress, and how much. Loading and compiling come before that.
    _first: list[float] = field(default_factory=list)

    @property
    def left_s(self) -> float | None:
        """At the pace so far, once there is enough of it to go by."""
        if not self._first:
            return None
        spent_s, done = time.monotonic() - self._first[0], self.share - self._first[1]
        return spent_s * (1 - self.share) / done if spent_s > _PACE_S and done > 0 else None

    def report(self, share: float, doing: str) -> None:
        if self.cancelled:
            raise Cancelled
        if share > 0 and not self._first:
            self._first = [time.monotonic(), share]
        self.share, self.doing = share, self.doing and (doing or self.doing)


class Jobs(QObject):
    failed = Signal(object)
    changed = Signal()
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        load_what_threads_cannot()
        self.running: dict[str, Job] = {}
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        name: str,
        work: Callable[[Progress], Result],
        done: Callable[[Result], object],
        doing: str = "",
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """`done` or `failed` is called in the window's thread, unless a newer job has this name.

        A job that the user cancels fails with `Cancelled`.
        """
        self.drop(name)
        job = self.running[name] = Job(doing)

        def finish(tell: Callable[[], object]) -> None:
            if self.running.get(name) is job:
                del self.running[name]
                self.changed.emit()
                tell()

        def run() -> None:
            try:
                result = work(job.report)
            except Exception as error:
                cause = error
                self.post(lambda: finish(lambda: (failed or self.failed.emit)(cause)))
            else:
                self.post(lambda: finish(lambda: done(result)))

        threading.Thread(target=copy_context().run, args=[run], name=name, daemon=True).start()
        self.changed.emit()

    def drop(self, name: str) -> None:
        """Cancel a job, and forget its outcome."""
        if job := self.running.pop(name, None):
            job.cancelled = True
            self.changed.emit()

    def post(self, call: Callable[[], object]) -> None:
        """From any thread: call this in the window's thread."""
        with suppress(RuntimeError):  # The window has gone.
            self._posted.emit(call)

    def _call(self, call: Callable[[], object]) -> None:
        call()
