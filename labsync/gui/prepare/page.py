"""From a fresh cell to a planned experiment, in four steps."""

from PySide6.QtWidgets import QTabWidget

from labsync.gui.prepare.onset import OnsetStep
from labsync.gui.prepare.pairs import PairsStep
from labsync.gui.prepare.plan import PlanStep
from labsync.gui.prepare.survey import SurveyStep
from labsync.gui.widgets.basics import Line, Page, button, label, row
from labsync.gui.workbench import Workbench
from labsync.library.prepared import Prepared, latest_preparation


class PreparePage(Page):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.prepared: Prepared | None = None
        self.survey, self.pairs = SurveyStep(bench), PairsStep(bench)
        self.onset, self.plan = OnsetStep(bench, self.pairs), PlanStep(bench, self.pairs)
        self.tabs, self._source = QTabWidget(), Line(role="muted")
        steps = {"Survey": self.survey, "Pairs": self.pairs, "Onset": self.onset, "Plan": self.plan}
        for number, (name, step) in enumerate(steps.items(), 1):
            self.tabs.addTab(step, f"{number}  {name}")
        self._next = button(
            "Next step", lambda: self.tabs.setCurrentIndex(self.tabs.currentIndex() + 1)
        )
        self.tabs.currentChanged.connect(lambda now: self._next.setEnabled(now + 1 < len(steps)))
        header = row(label("Prepare", "title"), (self._source, 1), self._next, spacing=18)
        self.fill(header, (self.tabs, 1))
        for signal in (bench.control.ended, bench.rig.replaced, bench.folder_changed):
            signal.connect(self._look)
        self._look()

    def _look(self) -> None:
        """The findings live in run files, so they are still there when the app is opened again."""
        folder, rig = self._bench.runs_folder, self._bench.rig.last_valid.value.name
        self._bench.jobs.start("prepared", lambda _: latest_preparation(folder, rig), self._show)

    def _show(self, found: Prepared | None) -> None:
        if found == self.prepared:
            return
        self.prepared = found
        if found is None:
            self._source.clear()
            self.pairs.survey = None
            for step in (self.survey, self.pairs, self.onset):
                step.reveal(False)
            return
        self._source.setText(f"Measured on {found.run.started}, with {found.run.header.rig_name}")
        self.survey.show_survey(found.survey, found.scan)
        self.pairs.show_survey(found.survey)
        self.onset.show_onset(found.onset, found.run.header)
        self.tabs.setCurrentWidget(self.onset if found.onset else self.survey)
