"""Watch and steer the run under way."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QStackedWidget, QTabBar

from labsync.gui.bars import time_left
from labsync.gui.menus import ask_to_stop, toggle_pause
from labsync.gui.run.history import History
from labsync.gui.run.journal import Journal
from labsync.gui.run.last_run import LastRun
from labsync.gui.run.overview import Overview
from labsync.gui.run.state_map import StateMap
from labsync.gui.run.traces import Traces
from labsync.gui.starting import start_or_queue
from labsync.gui.widgets.basics import (
    STRETCH,
    Choice,
    Line,
    Page,
    button,
    card,
    column,
    empty_state,
    label,
    panel,
    prose,
    row,
    scrolled,
)
from labsync.gui.widgets.timeline import Timeline
from labsync.gui.workbench import Workbench
from labsync.results.live.view import Focus, LiveView

_SPEEDS = {"Real time": 1, "5 ×": 5, "20 ×": 20, "100 ×": 100, "Fastest": 0}
_BLIND = (
    "Conditions, traces and results stay hidden until the run has finished. The map and the "
    "warnings still show whether every electrode is well."
)
_OVERVIEW = "The bar is R² so far in this trial, from 0 to 1, and the ring its last seconds."
_PAUSED = (
    "Paused. The cell is still on, at V0 without noise. On resuming, the trial that was under way "
    "will start again from its beginning."
)


class RunPage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._control = bench, bench.control
        self.title, self.status = Line("Run", "title"), Line()
        self.timeline, self.traces = Timeline(41), Traces(bench, "run traces")
        self.states, self.journal = StateMap(), Journal(bench)
        self.states.map.clicked.connect(self._focus_on)
        self.warnings = label(wrap=True)
        self._warning_box = panel(row(self.warnings), "notice", (12, 6))
        self._warning_box.setProperty("role", "warning")
        self._middle, self._body = self._make_middle(), QStackedWidget()
        self.last = LastRun(bench)
        self.last.loaded.connect(self._refresh)
        side = card("", (self.states, 1), (self.journal, 1))
        side.setFixedWidth(250)
        schedule = card("", row((self.status, 1), self.timeline.legend), self.timeline)
        start = button("Start the protocol", partial(start_or_queue, bench), "primary")
        set_up = button("Go to Set up", partial(bench.page_wanted.emit, "Set up"))
        for widget in (
            empty_state(
                "No run is under way",
                "A run that is started from the terminal appears here too.",
                set_up,
                start,
            ),
            empty_state("Starting…", "The rig is being connected."),
            panel(
                column(
                    schedule,
                    self._warning_box,
                    (row((self._middle, 1), side, spacing=10), 1),
                    spacing=10,
                )
            ),
        ):
            self._body.addWidget(widget)
        self._body.addWidget(self.last)
        self._controls = self._make_controls()
        self.fill(row((self.title, 1), self._controls), (self._body, 1))
        self._control.viewed.connect(self._refresh)
        for signal in (self._control.changed, bench.folder_changed):
            signal.connect(self._look_back)

    def _make_middle(self) -> QStackedWidget:
        middle, self.overview, self.history = QStackedWidget(), Overview(), History()
        self.overview.clicked.connect(self._look_closer)
        lift = button("Lift the blindness…", self._ask_to_unblind)
        self._blind, self._asking = empty_state("Blind run", _BLIND, lift), self._make_question()
        rows = scrolled(column(self.overview))
        self._all = card("", Line(_OVERVIEW, "muted"), (rows, 1))
        self._slow = card("", self.history)
        for widget in (self.traces, self._all, self._slow, self._blind, self._asking):
            middle.addWidget(widget)
        return middle

    def _make_controls(self) -> QFrame:
        self.tabs = QTabBar(drawBase=False)
        for name in ("Traces", "All pairs", "V0 and temperature"):
            self.tabs.addTab(name)
        self.tabs.currentChanged.connect(self._refresh)
        self.speed, self._speed_name = Choice(_SPEEDS), label("Speed", "muted")
        self.speed.select(self._bench.preferences.speed)
        self.speed.on_pick(self._set_speed)
        self.pause = button(
            "Pause",
            partial(toggle_pause, self._bench),
            tip="Hold V0 with no noise. The trial under way is begun again afterwards.",
        )
        self.stop = button("Stop", partial(ask_to_stop, self._bench))
        self.pause.setMinimumWidth(86)
        self.stop.setMinimumWidth(86)
        return panel(
            row(self.tabs, self._speed_name, self.speed, self.pause, self.stop, spacing=10)
        )

    def _make_question(self) -> QFrame:
        self.question = prose()
        self.confirm = button("Done, go on", self._confirm, "primary")
        self.confirm.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        return card("The run is waiting for you", (self.question, 1), row(self.confirm, STRETCH))

    def showEvent(self, event: QShowEvent) -> None:
        self._look_back()

    def _look_back(self) -> None:
        if self.isVisible() and not self._control.busy:
            self.last.load()
        self._refresh()

    def _refresh(self) -> None:
        control, view = self._control, self._control.view
        if not self.isVisible():
            return
        self._controls.setVisible(control.busy)
        if not control.busy:
            # What was on the page stays until the last run has been read.
            if "last run" not in self._bench.jobs.running:
                last = self.last.shown
                if last and not self.last.isVisible():
                    self._hand_over()
                self._body.setCurrentIndex(3 if last else 0)
                self.title.setText(f"Ended: {last.run.header.name}" if last else "Run")
            return
        self._body.setCurrentIndex(2 if view else 1)
        self.title.setText(control.header.name if control.header else "Run")
        self.stop.setEnabled(control.running is not None)
        self.pause.setEnabled(control.kind not in ("", "explore"))
        for widget in (self.speed, self._speed_name):
            widget.setVisible(bool(control.header and control.header.simulated))
        if view:
            self._show_view(view)

    def _hand_over(self) -> None:
        """A note may be half typed as the run ends. Its next space must not press Resume."""
        if typed := self.journal.note.text():
            self.last.note.setText(typed)
            self.journal.note.clear()
        self._body.setCurrentWidget(self.last)
        self.last.note.setFocus()

    def _show_view(self, view: LiveView) -> None:
        paused = view.live.phase == "paused"
        self.tabs.setTabText(
            1, "All groups" if any(p.electrodes[2:] for p in view.pairs) else "All pairs"
        )
        self.pause.setText("Resume" if paused else "Pause")
        if view.live.phase in ("settling", "measuring") and not self.speed.hasFocus():
            self.speed.select(view.live.speed or 0)
        self.status.setText("  ·  ".join(self._facts(view)))
        self.timeline.setVisible(bool(view.steps))
        self.timeline.show_steps(view.steps, blind=view.signals is None, done=view.steps_done)
        warnings = (
            (_PAUSED,) * paused + view.warnings + (view.signals.warnings if view.signals else ())
        )
        self.warnings.setText("\n".join(f"⚠  {text}" for text in warnings[:4]))
        self._warning_box.setVisible(bool(warnings))
        self.states.show_view(view)
        self.journal.show_events(view.events)
        if view.live.question:
            if view.live.question != self.question.toPlainText():
                self.question.setPlainText(view.live.question)
            self._middle.setCurrentWidget(self._asking)
        elif self.tabs.currentIndex() == 2:
            self.history.show_series(view.history)
            self._middle.setCurrentWidget(self._slow)
        elif view.signals is None:
            self._middle.setCurrentWidget(self._blind)
        elif self.tabs.currentIndex() == 1:
            self.overview.show_groups(view.signals.overview)
            self._middle.setCurrentWidget(self._all)
        else:
            self.traces.show_view(view, view.signals)
            self._middle.setCurrentWidget(self.traces)

    def _facts(self, view: LiveView) -> list[str]:
        live = view.live
        facts = [
            live.doing + (f", {live.phase}" if live.phase in ("settling", "measuring") else "")
        ]
        if left := time_left(live):
            facts.append(left)
        if view.potential_v is not None:
            facts.append(f"V0 {view.potential_v:.3f} V")
        return facts + [f"{one.name} {one.value:.2f} {one.unit}" for one in view.readings]

    def _set_speed(self, speed: int) -> None:
        self._bench.preferences.speed = speed
        self._control.order(lambda run: run.set_speed(self._bench.speed))

    def _ask_to_unblind(self) -> None:
        self._control.order(lambda run: self._bench.ask_to_unblind(run.run_file))

    def _confirm(self) -> None:
        self._control.order(lambda run: run.confirm(self.question.toPlainText()))

    def _look_closer(self, electrode: int) -> None:
        self._focus_on(electrode)
        self.tabs.setCurrentIndex(0)

    def _focus_on(self, electrode: int) -> None:
        """On the electrode and the one looked at before, unless its group has another partner."""
        if (view := self._control.view) and electrode not in view.focused:
            group = next((p.electrodes for p in view.pairs if electrode in p.electrodes), None)
            pair = view.focused[1], electrode
            if group and pair[0] not in group:
                partner = next(other for other in group if other != electrode)
                pair = (group[0], group[1]) if len(group) == 2 else (partner, electrode)
            self._control.focus = Focus(pair, self._control.focus.window_s)
