"""Every trial with its traces, and leaving a pair out."""

from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSplitter

from labsync.base.arrays import Floats, Floats32
from labsync.base.progress import Progress
from labsync.gui import theme
from labsync.gui.widgets.basics import STRETCH, Line, button, card, label, row, show_text
from labsync.gui.widgets.form import line_edit
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import Plot, Shading
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench
from labsync.results.findings import Mean, Results, TrialResult
from labsync.results.result_text import trials_table
from labsync.results.run_trials import leave_out
from labsync.results.trial_traces import Traces, broken_at_jumps, trial_noise, trial_traces

_NOISE_S = 0.5
_FIRST_SHOWN_S = 60.0
_Read = tuple[Traces, tuple[Floats, Floats32] | None]
_WHY = (
    "All its trials leave the tests. The reason is recorded in the run and printed in the "
    "report, and the pair can be taken back at any time."
)


class Trials(QSplitter):
    #: With the new `Results`.
    retested = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=10)
        self.setObjectName("trials")
        self._bench = bench
        self._results: Results | None = None
        self._details: list[str] = []
        self.row: TrialResult | None = None
        self.traces: Traces | None = None
        self.table, self._legend = Table(), Legend()
        self.table.picked.connect(self._pick)
        self._facts, self._why_out = Line(role="muted"), label("", "caution", wrap=True)
        self.leave = button("", self._leave_or_take_back)
        self.currents, self.phase = (
            Plot(zoom=True),
            Plot("Time (s)", "φ (rad)", zoom=True).as_phase(),
        )
        self.noise = Plot()
        self._currents = [self.currents.zoomable(colour) for colour in theme.PAIR_COLOURS]
        self._noise = [self.noise.curve(colour) for colour in theme.PAIR_COLOURS]
        self._phi = self.phase.curve(theme.TRACE)
        self._shades = Shading(self.currents), Shading(self.phase)
        top = row(
            self._legend, label("shaded: |φ| < π/4", "muted"), STRETCH, self.leave, spacing=14
        )
        plots = (self.currents, 3), (self.phase, 3), (self.noise, 2)
        self.addWidget(card("", self.table))
        self.addWidget(card("", top, self._facts, self._why_out, *plots))
        self.setStretchFactor(1, 1)
        self.setSizes([365, 570])

    def show_results(self, results: Results) -> None:
        same = self._results is not None and self._results.about == results.about
        place = max(self.table.currentIndex().row(), 0) if same else 0
        self._results, (header, rows) = results, trials_table(results)
        cut = header.index("R²") + 1
        self._details = [
            "  ·  ".join(
                f"{name} {cell}" for name, cell in zip(header[cut:], cells[cut:], strict=True)
            )
            for cells in rows
        ]
        self.table.fill(header[:cut], [cells[:cut] for cells in rows])
        self.table.selectRow(place)

    def go_to(self, mean: Mean, pair: int) -> bool:
        """To a dot's trial, or the first of its repeats. False if it has none."""
        rows = self._results.trials if self._results else ()
        places = [n for n, r in enumerate(rows) if (r.pair, r.condition) == (pair, mean.condition)]
        # One trial without noise may serve every amplitude.
        places.sort(key=lambda place: rows[place].amplitude_v != mean.amplitude_v)
        if places:
            self.table.selectRow(places[0])
        return bool(places)

    def _pick(self, place: int) -> None:
        if place < 0 or self._results is None:
            return
        self.row, self.traces = self._results.trials[place], None
        trial, protophase = self.row.trial, self._results.protophase
        self._legend.name(dict(zip(trial.channels, theme.PAIR_COLOURS, strict=False)))
        self._facts.setText(self._details[place])
        show_text(self._why_out, f"Left out: {self.row.left_out}" if self.row.left_out else "")
        self.leave.setText("Take the pair back" if trial.excluded else "Leave the pair out…")
        self.leave.setVisible(trial.path is not None and trial.number is not None)

        def read(progress: Progress) -> _Read:
            traces = trial_traces(trial, protophase=protophase, progress=progress)
            return traces, trial_noise(trial, 0, _NOISE_S)

        self._bench.jobs.start(
            "traces", read, partial(self._draw, trial.in_si_units), "Reading the trial"
        )

    def _draw(self, in_si_units: bool, read: _Read) -> None:
        traces, noise = read
        self.traces, time_s, phi = traces, traces.time_s, traces.phi
        units = (("µA", 1e6), ("mV", 1e3)) if in_si_units else (("as saved", 1.0),) * 2
        self.currents.name_axes(
            "Time (s). Drag to move, scroll to zoom.", f"Current ({units[0][0]})"
        )
        self.noise.name_axes("Time (s)", f"Noise ({units[1][0]})")
        self.noise.setVisible(noise is not None)
        for k in range(2):
            self._currents[k].setData(time_s, units[0][1] * traces.currents_a[:, k])
            if noise is not None:
                self._noise[k].setData(noise[0], units[1][1] * noise[1][:, k])
        self._phi.setData(*(np.empty((2, 0)) if phi is None else broken_at_jumps(time_s, phi)))
        for shade in self._shades:
            shade.cover(traces.synchronized_s)
        end_s = float(time_s.max(initial=1))
        for plot, shown_s in ((self.currents, min(end_s, _FIRST_SHOWN_S)), (self.phase, end_s)):
            plot.box.setLimits(xMin=0, xMax=end_s)
            plot.box.setXRange(0, shown_s, padding=0)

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
