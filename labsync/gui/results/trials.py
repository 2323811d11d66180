"""Every trial with its traces, and leaving a pair out."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSplitter, QStackedWidget

from labsync.base.phrases import number_text
from labsync.gui.results.array_view import ArrayView
from labsync.gui.results.trace_view import TraceView
from labsync.gui.widgets.basics import STRETCH, Line, button, card, label, row, show_text
from labsync.gui.widgets.form import line_edit
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench
from labsync.results.findings import Mean, Results, TrialResult
from labsync.results.quality import electrodes_table
from labsync.results.result_text import trials_table
from labsync.results.run_trials import leave_out

_WHY = (
    "All its trials leave the tests. The reason is recorded in the run and printed in the "
    "report, and it can be taken back at any time."
)
_GROUP = "Name electrodes to see as one array in each trial. Leave it empty for the run's own."
_MOST_FLAGS = 3
_LIST_MARGINS = 100


class Trials(QSplitter):
    #: With the new `Results`.
    retested = Signal(object)
    #: With the electrodes as typed.
    group_wanted = Signal(str)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=10)
        self.setObjectName("trials")
        self._bench = bench
        self._results: Results | None = None
        self._details: list[dict[str, str]] = []
        self.row: TrialResult | None = None
        self.table = Table()
        self.table.picked.connect(self._pick)
        self._facts, self._flags = Line(role="muted"), label("", "caution", wrap=True)
        self.leave = button("", self._leave_or_take_back)
        self.regroup = button("As an array…", self._ask_for_group, "quiet")
        self.trace_view, self._views = TraceView(bench.jobs), QStackedWidget()
        #: Made when it is first needed.
        self.array_view: ArrayView | None = None
        self._views.addWidget(self.trace_view)
        self._list = card("", self.table, row(self.leave, STRETCH, self.regroup))
        self.addWidget(self._list)
        self.addWidget(card("", self._facts, self._flags, (self._views, 1)))
        self.setStretchFactor(1, 1)
        self.setSizes([400, 535])

    def show_results(self, results: Results) -> None:
        same = self._results is not None and self._results.about.facts == results.about.facts
        place = max(self.table.currentIndex().row(), 0) if same else 0
        self._results, (header, rows) = results, trials_table(results)
        cut = header.index("R²") + 1
        self._details = [dict(zip(header[cut:], cells[cut:], strict=True)) for cells in rows]
        shown = [cells[:cut] for cells in (header, *rows)]
        if any(one.r2_adjusted is not None for one in results.trials):
            adjusted = ("adjusted", *(number_text(one.r2_adjusted) for one in results.trials))
            shown = [(*cells, text) for cells, text in zip(shown, adjusted, strict=True)]
        self.table.fill(shown[0], shown[1:])
        # The views need the room, and a list of one would only repeat their heading.
        self._list.setVisible(len(rows) != 1 or results.trials[0].trial.electrodes is not None)
        if any(len(one.trial.channels) > 2 for one in results.trials):
            needed = sum(map(self.table.sizeHintForColumn, range(len(shown[0])))) + _LIST_MARGINS
            self.setSizes([needed, max(self.width() - needed, needed)])
        self.table.selectRow(place if place < len(rows) else 0)

    def go_to(self, mean: Mean, pair: int) -> bool:
        """To a dot's trial, or the first of its repeats. False if it has none."""
        rows = self._results.trials if self._results else ()
        places = [n for n, r in enumerate(rows) if (r.pair, r.condition) == (pair, mean.condition)]
        # One trial without noise may serve every amplitude.
        places.sort(key=lambda place: rows[place].trial.setting != mean.setting)
        if places:
            self.table.selectRow(places[0])
        return bool(places)

    def _pick(self, place: int) -> None:
        if place < 0 or self._results is None:
            return
        self.row = found = self._results.trials[place]
        trial, unit = found.trial, self._results.unit
        self._facts.setText("  ·  ".join(f"{name} {text}" for name, text in self._facts_of(place)))
        flags = [f"Left out: {found.left_out}"] if found.left_out else []
        flags += [f"Flag: {text}." for text in found.flags if text not in (found.left_out or "")]
        more = [f"And {len(flags) - _MOST_FLAGS} more."] * (len(flags) > _MOST_FLAGS)
        show_text(self._flags, " ".join([*flags[:_MOST_FLAGS], *more]))
        self.leave.setText(f"Take the {unit} back" if trial.excluded else f"Leave the {unit} out…")
        self.leave.setVisible(trial.path is not None and trial.number is not None)
        self.regroup.setVisible(trial.electrodes is not None)
        if len(trial.channels) <= 2:
            self.trace_view.show_trial(found, self._results.phase)
            self._views.setCurrentWidget(self.trace_view)
            return
        self._bench.jobs.drop("traces")
        if self.array_view is None:
            self.array_view = ArrayView()
            self._views.addWidget(self.array_view)
        self.array_view.show_trial(found)
        self._views.setCurrentWidget(self.array_view)

    def _facts_of(self, place: int) -> list[tuple[str, str]]:
        assert self.row is not None
        if len(self.row.trial.channels) == 1:
            header, (cells,) = electrodes_table(self.row)
            return list(zip(header[1:], cells[1:], strict=True))
        own = [(f"{self.row.label}: R²", number_text(self.row.r2))] * self._list.isHidden()
        return [*own, *self._details[place].items()]

    def _ask_for_group(self) -> None:
        electrodes = line_edit(empty="all, or such as 2-5")
        actions = CANCEL | {"Analyse": lambda: self.group_wanted.emit(electrodes.text().strip())}
        sheet = self._bench.sheets.present(
            "Electrodes as an array", label(_GROUP, wrap=True), electrodes, actions=actions
        )
        electrodes.returnPressed.connect(sheet.buttons["Analyse"].click)
        electrodes.setFocus()

    def _leave_or_take_back(self) -> None:
        if self.row is None:
            return
        pair = self.row.pair
        if self.row.trial.excluded:
            self._record(pair, None)
            return
        reason = line_edit(empty="The reason, such as: a bubble on the electrode")
        actions = CANCEL | {"Leave it out": lambda: self._record(pair, reason.text())}
        sheet = self._bench.sheets.present(
            f"Leave out {self.row.label}", label(_WHY, wrap=True), reason, actions=actions
        )
        reason.returnPressed.connect(sheet.buttons["Leave it out"].click)
        reason.setFocus()

    def _record(self, pair: int, reason: str | None) -> None:
        if self._results is not None:
            self.retested.emit(leave_out(self._results, pair, reason))
