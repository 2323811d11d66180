"""The views of whatever is open on the Results page."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QTabWidget

from labsync.base.phrases import counted
from labsync.gui.results.prediction import Predicted
from labsync.gui.results.quality import Quality
from labsync.gui.results.recording import Recording
from labsync.gui.results.summary import Summary
from labsync.gui.results.trials import Trials
from labsync.gui.widgets.basics import STRETCH, button, card, column, label, refill, row, scrolled
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry
from labsync.results.controls_text import control_sentences, methods_paragraph
from labsync.results.findings import Mean, Results
from labsync.results.result_text import all_notes
from labsync.results.statement import statement


class ResultTabs(QTabWidget):
    changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.results: Results | None = None
        self._retry: Callable[[], object] = lambda: None
        self.summary, self.trials, self.recording = Summary(), Trials(bench), Recording(bench)
        self.quality = Quality()
        self.quality.trial_wanted.connect(self._go_to_place)
        self.summary.point_clicked.connect(self._go_to_trial)
        self.trials.retested.connect(self.show_results)
        self.state, self.retry = (
            label("", "muted", wrap=True),
            button("Try again", lambda: self._retry()),
        )
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._first, self.findings = QStackedWidget(), scrolled(column())
        self._first.addWidget(
            card("", STRETCH, self.state, row(STRETCH, self.retry, STRETCH), STRETCH)
        )
        self._first.addWidget(self.summary)
        self.addTab(self._first, "Summary")
        self.addTab(self.findings, "Findings")
        self.addTab(self.trials, "Trials")
        self.addTab(self.quality, "Quality")
        self.addTab(self.recording, "Recording")
        self.predicted = Predicted(bench)
        self.addTab(self.predicted, "Prediction")

    def begin(self, run: RunEntry | None) -> None:
        """The recording is there at once, while the analysis takes its time."""
        self.results = None
        self._say("Analysing…")
        self.setTabText(self.indexOf(self.findings), "Findings")
        for tab, enabled in (
            (self.findings, False),
            (self.trials, False),
            (self.quality, False),
            (self.recording, bool(run)),
            (self.predicted, bool(run and run.header.kind == "experiment")),
        ):
            self.setTabEnabled(self.indexOf(tab), enabled)
        if run:
            self.recording.show_run(run)
            self.predicted.offer(run.path)
        self.setCurrentWidget(
            self.recording if run and run.header.kind != "experiment" else self._first
        )
        self.changed.emit()

    def give_up(self, why: str, retry: Callable[[], object]) -> None:
        self._retry = retry
        self._say(why)
        self.retry.show()

    def show_results(self, results: Results) -> None:
        fresh, self.results = self.results is None, results
        for tab in (self.trials, self.quality):
            self.setTabEnabled(self.indexOf(tab), bool(results.trials))
            tab.show_results(results)
        self._show_findings(results)
        if results.means:
            self.summary.show_results(results)
            self._first.setCurrentWidget(self.summary)
        else:
            self._say("\n\n".join([*statement(results), *results.warnings[:2]]))
            if results.trials and (fresh or self.currentWidget() is self._first):
                self.setCurrentWidget(self.trials)
        self.changed.emit()

    def _say(self, text: str) -> None:
        self.state.setText(text)
        self.retry.hide()
        self._first.setCurrentIndex(0)

    def _show_findings(self, results: Results) -> None:
        sections = (
            ("What the data show", statement(results), ""),
            ("Warnings", results.warnings, "caution"),
            ("Notes", all_notes(results), ""),
            ("Controls", control_sentences(results), ""),
            ("Methods", [methods_paragraph(results)] if results.trials else [], "muted"),
            ("Sources", [f"{name}: {text}" for name, text in results.about.facts], "muted"),
        )
        cards = []
        for title, lines, role in sections:
            text = label("\n\n".join(lines), role, wrap=True)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setMinimumWidth(200)
            cards += [card(title, text)] if lines else []
        refill(self.findings, column(*cards, STRETCH, spacing=10))
        place, warned = self.indexOf(self.findings), counted(len(results.warnings), "warning")
        self.setTabEnabled(place, True)
        self.setTabText(place, f"Findings  ⚠ {warned}" if results.warnings else "Findings")

    def _go_to_place(self, place: int) -> None:
        self.trials.table.selectRow(place)
        self.setCurrentWidget(self.trials)

    def _go_to_trial(self, mean: Mean, pair: int) -> None:
        if self.trials.go_to(mean, pair):
            self.setCurrentWidget(self.trials)
