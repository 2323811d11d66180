"""The app's hold on the run under way: starting, attaching, following and making safe."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from labsync.base.errors import InputError, LabsyncError
from labsync.base.progress import Progress
from labsync.engine.handle import RunHandle
from labsync.engine.mailbox import active_runs
from labsync.experiment.safety import stand_by, wait_until_safe
from labsync.gui.jobs import Jobs
from labsync.results.live.view import Focus, LiveView
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Header

_LOOK_S = 0.05
_TICK_MS = 500
_RETRY_S = 1.0
_LOOK_AROUND_S = 2.0


class RunControl(QObject):
    #: A run is being started, has been taken hold of, or has ended.
    changed = Signal()
    viewed = Signal()
    ended = Signal(object)

    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._jobs = jobs
        self.starting = False
        #: How often the safe state was asked for. Work begun before that must start nothing.
        self.aborts = 0
        self.focus = Focus()
        #: These stay, once the run has ended, until the next one starts.
        self.handle: RunHandle | None = None
        self.header: Header | None = None
        self.view: LiveView | None = None
        self.ending: Ending | None = None
        #: If so, `view` is no longer renewed.
        self.view_failed = False
        #: This user's runs that go on beside the one that is followed.
        self.others: tuple[Header, ...] = ()
        self._aborted = threading.Event()
        self._released = threading.Event()
        # On the window's thread, so that a frozen window lets a hand-held cell go safe.
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()

    @property
    def running(self) -> RunHandle | None:
        return self.handle if self.ending is None else None

    @property
    def busy(self) -> bool:
        return bool(self.starting or self.running)

    @property
    def kind(self) -> str:
        """That of the run under way, if any."""
        return self.header.kind if self.header and self.running else ""

    @property
    def scheduled(self) -> bool:
        """Whether a run is under way that ends by itself, with or without the window."""
        return self.kind not in ("", "explore", "doctor")

    def start(self, start: Callable[[], RunHandle]) -> None:
        """`start` takes a second or so, and is called on another thread."""
        if self.busy:
            raise InputError("Another run is under way. Stop it first, or wait for its end.")
        self.starting, self._aborted = True, threading.Event()
        self.handle = self.header = self.view = self.ending = None
        aborted = self._aborted

        def launch(_: Progress) -> RunHandle:
            handle = start()
            if aborted.is_set():
                handle.abort()
            return handle

        self._jobs.start("launch", launch, self._hold, failed=self._not_started)
        self.changed.emit()

    def order(self, give: Callable[[RunHandle], object]) -> None:
        if self.running:
            give(self.running)

    def abort(self) -> None:
        """It also reaches a run that is still starting."""
        self.aborts += 1
        self._aborted.set()
        self.order(RunHandle.abort)

    def release(self) -> None:
        """Stop following, as the window closes. A scheduled run goes on."""
        self._timer.stop()
        self._released.set()

    def tick(self) -> None:
        if self.running:
            self.running.keep_alive()
        elif not self.starting and (runs := active_runs()):
            self._aborted = threading.Event()
            handle = RunHandle(runs[0].run_file)
            self._hold(handle)
            stand_by(handle)

    def _not_started(self, error: Exception) -> None:
        self.starting = False
        self.changed.emit()
        self._jobs.failed.emit(error)

    def _hold(self, handle: RunHandle) -> None:
        self.starting, self.handle = False, handle
        self.header = self.view = self.ending = None
        self.view_failed = False
        self.focus = Focus(window_s=self.focus.window_s)
        if self._aborted.is_set():
            handle.abort()
        threading.Thread(target=self._follow, args=[handle], name="follow", daemon=True).start()
        try:
            self.header = _header(handle.run_file)
        finally:
            self.changed.emit()

    def _follow(self, handle: RunHandle) -> None:
        """On its own thread. Whatever goes wrong with the view, the ending is still reported."""
        told = False
        while True:
            try:
                self._watch(handle)
                break
            except Exception as error:  # One bad moment must not blind the window for a night.
                self._jobs.post(partial(self._lose_view, None if told else error))
                told = True
            if not handle.running or self._released.wait(_RETRY_S):
                break
        if not self._released.is_set():
            try:
                ending = wait_until_safe(handle)
            except (LabsyncError, OSError, ValueError) as error:
                ending = Ending("failed", str(error))
            self._jobs.post(partial(self._end, ending))

    def _lose_view(self, error: Exception | None) -> None:
        self.view_failed = True
        self.changed.emit()
        if error:
            self._jobs.failed.emit(error)

    def _watch(self, handle: RunHandle) -> None:
        from labsync.results.live.monitor import Watcher  # With scipy, which start-up does without.

        # No view is made until the last was taken, so that none pile up behind a frozen window.
        taken, seen, going, look_around_at = threading.Event(), None, True, 0.0
        taken.set()
        with RunReader(handle.run_file) as run:
            watcher = Watcher(run)
            while going and not self._released.is_set():
                going = handle.running
                state = run.sample_count, run.live, self.focus, int(time.monotonic())
                if not going or (state != seen and taken.is_set()):
                    seen = state
                    taken.clear()
                    self._jobs.post(partial(self._show, watcher.look(self.focus), taken))
                if time.monotonic() > look_around_at:
                    look_around_at = time.monotonic() + _LOOK_AROUND_S
                    self._jobs.post(partial(setattr, self, "others", _others(run.header)))
                time.sleep(_LOOK_S)

    def _show(self, view: LiveView, taken: threading.Event) -> None:
        self.view, self.view_failed = view, False
        self.viewed.emit()
        taken.set()

    def _end(self, ending: Ending) -> None:
        self.ending, self.others = ending, ()
        self.changed.emit()
        self.ended.emit(ending)


def _others(followed: Header) -> tuple[Header, ...]:
    headers = []
    for run in active_runs():
        with suppress(InputError):
            headers.append(_header(run.run_file))
    return tuple(header for header in headers if header.run_id != followed.run_id)


def _header(run_file: Path) -> Header:
    with RunReader(run_file) as run:
        return run.header
