"""The bars above and below every page."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QProgressBar, QStatusBar

from labsync.base.units import format_clock, format_duration
from labsync.gui.cell_badge import CellBadge
from labsync.gui.endings import Endings
from labsync.gui.widgets.basics import STRETCH, Line, button, label, panel, row, set_role
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class
from labsync.storage.run_records import Live

_STEPS = 1000


def progress_bar(width: int) -> QProgressBar:
    bar = QProgressBar(textVisible=False, maximum=_STEPS)
    bar.setFixedWidth(width)
    return bar


def time_left(live: Live) -> str:
    """With the clock time of the finish, unless that depends on a person or on the computer."""
    if not live.remaining_s:
        return ""
    left = f"{format_duration(live.remaining_s)}{' of cell time' * (live.speed != 1)} left"
    if live.speed is None or live.phase in ("paused", "asking", "waiting"):
        return left
    return f"{left}, ends at {format_clock(time.time() + live.remaining_s / live.speed)}"


class TopBar(QFrame):
    """Which rig it is, what it is doing, and the button that makes it safe."""

    def __init__(self, bench: Workbench, endings: Endings, safe: QAction) -> None:
        super().__init__()
        self._bench = bench
        self.badge, self.rig, self.state = label(), Line(role="heading"), Line(role="muted")
        self.cell = CellBadge(bench, endings)
        self.attention = button("", lambda: bench.page_wanted.emit("Run"), "quiet")
        self.safe = button(
            f"■  SAFE STATE  ({safe.shortcut().toString()})",
            safe.trigger,
            "safe",
            "End any run at once, and put the rig in its safe state.",
        )
        # A stray space bar must not end a night's run.
        self.safe.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.badge.setFixedHeight(24)
        layout = row(
            self.badge,
            self.rig,
            self.state,
            self.attention,
            STRETCH,
            self.cell,
            self.safe,
            spacing=12,
        )
        layout.setContentsMargins(16, 7, 18, 7)
        self.setObjectName("topbar")
        self.setLayout(layout)
        for signal in (bench.rig.changed, bench.control.changed, bench.control.viewed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        control, profile = self._bench.control, self._bench.rig.last_valid.value
        if control.running and control.header:
            name, simulated = control.header.rig_name, control.header.simulated
        else:
            name, simulated = profile.name, rig_class(profile).simulated
        self.badge.setText("SIMULATED" if simulated else "LIVE RIG")
        set_role(self.badge, "simulated" if simulated else "live")
        self.rig.setText(name)
        state, attention = "Starting…" if control.busy else "No run", ""
        if self._bench.rig.problems and not control.busy:
            state = "The open profile has a mistake, so this is the last sound one."
        if control.running and (view := control.view):
            state = view.live.doing
            if left := time_left(view.live):
                state += f"  ·  {left}"
            attention = "⚠ Warnings" if view.warnings else ""
            attention = "⚠ The run is waiting for you" if view.live.question else attention
        self.state.setText(state)
        self.attention.setText(attention)
        self.attention.setVisible(bool(attention))


class JobBar(QStatusBar):
    """The newest long job, with its progress and a way to cancel it. Hidden while there is none."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(sizeGripEnabled=False)
        self._jobs = bench.jobs
        self._doing, self._bar = Line(), progress_bar(260)
        self.cancel = button("Cancel", self._cancel, "quiet")
        self.addWidget(panel(row(self._bar, self.cancel, (self._doing, 1)), "", (14, 0)), 1)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._refresh)
        self._jobs.changed.connect(self._jobs_changed)
        # Beside a dialog's own Cancel, this one would be a trap.
        bench.sheets.covered.connect(self.cancel.setDisabled)
        self.hide()

    def _jobs_changed(self) -> None:
        """It appears only for work that lasts, and goes the moment that ends."""
        self._timer.start()
        if not self.isHidden():
            self._refresh()

    def _refresh(self) -> None:
        shown = [job for job in self._jobs.running.values() if job.doing]
        self.setVisible(bool(shown))
        if not shown:
            self._timer.stop()
            return
        job, left_s = shown[-1], shown[-1].left_s
        left = f"  ·  about {format_duration(left_s)} left" if left_s and left_s >= 1 else ""
        self._doing.setText("Cancelling…" if job.cancelled else job.doing + left)
        self._bar.setValue(round(_STEPS * job.share))

    def _cancel(self) -> None:
        for job in [job for job in self._jobs.running.values() if job.doing][-1:]:
            job.cancelled = True
