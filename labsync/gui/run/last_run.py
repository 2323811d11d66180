"""The morning after: how the last run ended, and all that happened in it."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from labsync.base.phrases import counted
from labsync.base.units import format_duration
from labsync.experiment.notify.escort import latest_run
from labsync.gui.run.history import History
from labsync.gui.run.journal import note_field
from labsync.gui.starting import resume
from labsync.gui.widgets.basics import STRETCH, Choice, button, card, column, label, row, set_role
from labsync.gui.widgets.notices import open_outside
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry, list_runs
from labsync.library.timed_log import TROUBLES, RunLog, log_lines, read_log
from labsync.storage.run_journal import add_note

_MOST_OFFERED = 12
_REPORT = "report.html"


class LastRun(QWidget):
    """The runs before it can be chosen too, since a night's queue leaves several."""

    loaded = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.shown: RunLog | None = None
        self.verdict, self._facts = label("", "heading", wrap=True), label("", "muted", wrap=True)
        self.runs, self.log = Choice(width=34), Table(wrap=True)
        self.runs.setAccessibleName("Run")
        self.runs.on_pick(self._choose)
        self.note = note_field(self._add_note)
        self.resume = button("Resume the run", lambda: resume(bench, self._path), "primary")
        self._results = button("Results", lambda: bench.results_wanted.emit([self._path]))
        self.report = button("Open the report", lambda: open_outside(self._path.with_name(_REPORT)))
        folder = button("Show the folder", lambda: open_outside(self._path.parent))
        # The report is written by another process, some seconds after the end.
        self._folder = QFileSystemWatcher(self)
        self._folder.directoryChanged.connect(self._offer_report)
        buttons = row(self.resume, self._results, self.report, folder, STRETCH, self.runs)
        top, log = card("", self.verdict, self._facts, buttons), card("Log", self.log, self.note)
        self.history = History()
        self._plots = card("", self.history)
        self.setLayout(column(top, (row((log, 3), (self._plots, 2), spacing=10), 1), spacing=10))

    @property
    def _path(self) -> Path:
        assert self.shown is not None
        return self.shown.run.path

    def load(self) -> None:
        handle = self._bench.control.handle
        work = partial(_recent, self._bench.runs_folder, handle.run_file if handle else None)
        self._bench.jobs.start("last run", work, self._take)

    def hideEvent(self, event: QHideEvent) -> None:
        self._unwatch()

    def _unwatch(self) -> None:
        """Windows will not let a watched folder be renamed."""
        if watched := self._folder.directories():
            self._folder.removePaths(watched)

    def _take(self, found: tuple[list[RunEntry], RunLog | None]) -> None:
        runs, log = found
        self.runs.offer(
            {
                f"{place}. {run.header.name[:40]}, {run.started}, {run.ending.status}": run.path
                for place, run in enumerate(runs, 1)
            }
        )
        self.runs.setVisible(len(runs) > 1)
        self._show(log)

    def _choose(self, path: Path) -> None:
        self._bench.jobs.start("last run", lambda _: read_log(path), self._show)

    def _show(self, log: RunLog | None) -> None:
        self.shown = log
        self._unwatch()
        if log:
            run = log.run
            self.runs.select(run.path)
            self.verdict.setText(run.ending.summary)
            calm = run.ending.status in ("finished", "stopped") and run.ending.unsafe == ()
            set_role(self.verdict, "heading" if calm else "trouble")
            self._facts.setText("  ·  ".join(_facts(log)))
            self.resume.setVisible(run.resumable)
            self._results.setVisible(run.header.kind == "experiment")
            self.log.fill(("when", "what"), log_lines(log.events, "%a %H:%M:%S"))
            self.log.scrollToBottom()
            self.history.show_series(log.history)
            self._plots.setVisible(len(log.history) > 1)  # V0 alone is no news.
            if run.header.kind == "experiment" and not run.path.with_name(_REPORT).exists():
                self._folder.addPath(str(run.path.parent))
            self._offer_report()
        self.loaded.emit()

    def _offer_report(self) -> None:
        written = self.shown is not None and self._path.with_name(_REPORT).exists()
        self.report.setVisible(written)
        if written:
            self._unwatch()

    def _add_note(self, text: str) -> None:
        add_note(self._path, text)
        self._choose(self._path)


def _recent(folder: Path, followed: Path | None, _: object) -> tuple[list[RunEntry], RunLog | None]:
    others = [path for path in (followed, latest_run()) if path]
    ended = [run for run in list_runs(folder, others)[0] if run.ending.status != "running"]
    runs = sorted(ended, key=lambda run: run.ending.time or 0, reverse=True)[:_MOST_OFFERED]
    return runs, read_log(runs[0].path) if runs else None


def _facts(log: RunLog) -> list[str]:
    run, troubles = log.run, sum(event.kind in TROUBLES for event in log.events)
    facts = [run.header.rig_name, f"{format_duration(run.duration_s)} recorded"]
    if run.header.kind == "experiment":
        facts.append(f"{counted(log.valid, 'trial')} complete")
    if log.spoilt:
        facts.append(f"{log.spoilt} cut short or spoilt")
    facts.append(f"⚠ {counted(troubles, 'warning')}" if troubles else "no warnings")
    return facts + ["simulated"] * run.header.simulated + ["still blind"] * run.blind
