"""Browse, pool and export past runs, and files from outside."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QStackedWidget

from labsync.base.errors import Cancelled
from labsync.base.progress import Progress
from labsync.gui.opening import choose_files, choose_runs_folder
from labsync.gui.results.assign import Assign
from labsync.gui.results.export import OUTPUTS, export_results, export_samples
from labsync.gui.results.run_list import RunList
from labsync.gui.results.tabs import ResultTabs
from labsync.gui.starting import resume
from labsync.gui.widgets.basics import (
    STRETCH,
    Line,
    Page,
    button,
    card,
    empty_state,
    label,
    row,
    set_role,
    show_text,
)
from labsync.gui.widgets.notices import explain
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench
from labsync.library.listing import RunEntry, list_runs, run_entry
from labsync.library.outside import Analysis, first_look
from labsync.results.findings import Results
from labsync.results.recordings.preview import Preview
from labsync.storage.run_format import is_run_file

_ADVICE = (
    "Choose a run on the left, or drop a file on this window: a recording from a potentiostat, "
    "LabVIEW, MATLAB or a spreadsheet, a manifest, or a table of R² values."
)
#: The longest that an analysis lets the recording be read first. Together, both are slow.
_HEAD_START_S = 2.0
_BLIND = "This run is blind. Its results appear when it has finished."


class ResultsPage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.paths: list[Path] = []
        self._open_runs: list[RunEntry] = []
        #: The one run that is open, if it is one.
        self.run: RunEntry | None = None
        #: A blind run is among the files, and nobody has asked to look.
        self._hidden = False
        self._analysis = Analysis([])
        self.runs, self._remark = RunList(), label("", "muted", wrap=True)
        self.runs.chosen.connect(self.open)
        self.title, self.badge = Line("Results", "title"), label("SIMULATED", "simulated")
        self.badge.setFixedHeight(24)
        self.resume = button("Resume the run", lambda: resume(bench, self.paths[0]))
        self.export = self._make_export()
        self.tabs, self._body = ResultTabs(bench), QStackedWidget()
        self.tabs.changed.connect(self._refresh)
        self.tabs.trials.group_wanted.connect(self._regroup)
        self.tabs.recording.noted.connect(self._note_added)
        self.tabs.quality.phase.on_pick(
            lambda phase: self._analyse_again(replace(self._analysis, phase=phase))
        )
        self._body.addWidget(
            empty_state(
                "Nothing is open",
                _ADVICE,
                button("Open a file…", partial(choose_files, bench), "primary"),
            )
        )
        self._body.addWidget(
            empty_state(
                "Blind",
                _BLIND,
                button("Look at it…", self._look),
                button("Lift its blindness…", self._lift_blindness),
            )
        )
        self._body.addWidget(self.tabs)
        top = row(
            label("Runs", "heading"),
            STRETCH,
            button("Open…", partial(choose_files, bench), "quiet"),
            button("Folder…", partial(choose_runs_folder, bench), "quiet"),
            spacing=0,
        )
        self.every_kind = QCheckBox("Also surveys and others")
        self.every_kind.toggled.connect(self._list_runs)
        side = card("", top, (self.runs, 1), self._remark, self.every_kind)
        side.setFixedWidth(252)
        header = row(self.title, self.badge, STRETCH, self.resume, self.export, spacing=10)
        self.fill(header, (row(side, (self._body, 1), spacing=10), 1))
        bench.control.changed.connect(self._list_runs)
        bench.control.ended.connect(self._run_ended)
        bench.folder_changed.connect(self._list_runs)
        bench.blind_changed.connect(self._blindness_lifted)
        self._refresh()

    def _make_export(self) -> QPushButton:
        export, menu = QPushButton("Export"), QMenu(self)
        set_role(export, "menu")
        export.setMenu(menu)
        self.exports = {name: menu.addAction(f"{name}…") for name in (*OUTPUTS, "Samples")}
        for name, action in self.exports.items():
            action.triggered.connect(lambda _=False, name=name: self._export(name))
        return export

    def showEvent(self, event: QShowEvent) -> None:
        self._list_runs()

    def open(self, paths: Sequence[Path]) -> None:
        self.paths = paths = [path.resolve() for path in paths]
        self._open_runs = [run_entry(path) for path in paths if is_run_file(path)]
        self.run = self._open_runs[0] if len(paths) == len(self._open_runs) == 1 else None
        self.runs.mark(paths)
        self._hidden = any(run.blind for run in self._open_runs)
        if self._hidden:
            self._bench.jobs.drop("results")
            self.tabs.begin(None)
        else:
            self._read()
        listed = {entry.path for entry in self.runs.entries}
        if any(run.path not in listed for run in self._open_runs):
            self._list_runs()

    def _read(self) -> None:
        self._hidden, paths = False, self.paths
        self._analysis = Analysis(paths)
        self.tabs.begin(self.run)
        head_start_s = _HEAD_START_S if self.run else 0.0

        def work(progress: Progress) -> Results | Preview:
            self.tabs.recording.ready.wait(head_start_s)
            return first_look(paths, progress)

        self._analyse(work)

    def _look(self) -> None:
        self._bench.after_look(self.paths, "Results page of the app", self._read)

    def _lift_blindness(self) -> None:
        self._bench.ask_to_unblind(next(run.path for run in self._open_runs if run.blind))

    def _blindness_lifted(self) -> None:
        if self._hidden:
            self.open(self.paths)

    def _analyse(
        self, work: Callable[[Progress], Results | Preview], again: Preview | None = None
    ) -> None:
        def failed(error: Exception) -> None:
            self.tabs.give_up(explain(error), retry)

        retry = partial(self._take, again) if again else partial(self.open, self.paths)
        self._bench.jobs.start("results", work, self._take, "Analysing", failed)

    def _analyse_again(self, analysis: Analysis) -> None:
        """The results that are shown stay, until there are new ones."""

        def done(results: Results) -> None:
            self._analysis = analysis
            self.tabs.show_results(results)

        def failed(error: Exception) -> None:
            self.tabs.quality.phase.select(self._analysis.phase)
            if not isinstance(error, Cancelled):
                self._bench.notices.tell_error(error)

        self._bench.jobs.start("results", analysis, done, "Analysing", failed)

    def _regroup(self, electrodes: str) -> None:
        given = replace(self._analysis.assignment, group=electrodes or None)
        self._analyse_again(replace(self._analysis, assignment=given))

    def _note_added(self) -> None:
        """The findings and the report list a run's notes."""
        if self.tabs.results:
            self._analyse_again(self._analysis)

    def _take(self, found: Results | Preview) -> None:
        if isinstance(found, Results):
            self.tabs.show_results(found)
            return

        def analyse() -> None:
            work = form.analysis()
            self._analysis = work if isinstance(work, Analysis) else self._analysis
            self.tabs.begin(None)
            self._analyse(work, found)

        form = Assign(self.paths, found)
        self.tabs.give_up("Its columns have not been assigned yet.", partial(self._take, found))
        actions = CANCEL | {"Analyse": analyse}
        self._bench.sheets.present(found.path.name, (form, 1), actions=actions, size=(900, 640))

    def _list_runs(self) -> None:
        self._refresh()
        if self.isVisible():
            folder = self._bench.runs_folder
            others = [*self.paths, *(Path(str(name)) for name in self._bench.preferences.recent)]
            self._bench.jobs.start("runs", lambda _: list_runs(folder, others), self._show_runs)

    def _show_runs(self, listing: tuple[list[RunEntry], int]) -> None:
        entries, unreadable = listing
        if not self.every_kind.isChecked():
            entries = [e for e in entries if e.header.kind == "experiment" or e.path in self.paths]
        self.runs.fill(entries, self.paths)
        remark = (
            "Ctrl-click to pool several." if len(entries) > 1 else "" if entries else "No runs yet."
        )
        show_text(self._remark, remark + f" {unreadable} cannot be read." * bool(unreadable))
        ended = [
            e for e in entries if e.header.kind == "experiment" and e.ending.status != "running"
        ]
        if ended and not self.paths:
            self.open([ended[0].path])

    def _run_ended(self) -> None:
        handle = self._bench.control.handle
        if handle and handle.run_file in self.paths:
            self.open(self.paths)

    def _refresh(self) -> None:
        control, results = self._bench.control, self.tabs.results
        self._body.setCurrentIndex(1 if self._hidden else 2 if self.paths else 0)
        name = self.run.header.name if self.run else ", ".join(path.name for path in self.paths)
        self.title.setText(results.about.title if results else name or "Results")
        self.badge.setVisible(bool(results and results.simulated))
        self.resume.setVisible(bool(self.run and self.run.resumable) and not control.busy)
        self.export.setEnabled(bool(results or self.run) and not self._hidden)
        for output, action in self.exports.items():
            wanted = {
                "Samples": self.run,
                "Report": results,
                "Figure": results and (results.means or results.trials),
                "Table of trials": results and results.trials,
            }
            action.setEnabled(bool(wanted.get(output, results and results.means)))

    def _export(self, output: str) -> None:
        if output == "Samples":
            export_samples(self._bench, self.paths[0])
        elif self.tabs.results:
            export_results(self._bench, self.tabs.results, self.tabs.trials.row, output, self.paths)
