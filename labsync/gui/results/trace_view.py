"""The traces of one trial of a pair, or of one electrode alone."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from labsync.analysis.phases import PhaseMethod
from labsync.base.arrays import Floats, Floats32
from labsync.base.progress import Progress
from labsync.gui import theme
from labsync.gui.jobs import Jobs
from labsync.gui.widgets.basics import STRETCH, column, label, row
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import Plot, Shading
from labsync.results.findings import TrialResult
from labsync.results.trial_traces import Traces, broken_at_jumps, trial_noise, trial_traces

_NOISE_S = 0.5
_FIRST_SHOWN_S = 60.0
_Read = tuple[Traces, tuple[Floats, Floats32] | None]


class TraceView(QWidget):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self.traces: Traces | None = None
        self._legend, self._shade_note = Legend(), label("shaded: |φ| < π/4", "muted")
        self.currents, self.noise = Plot(zoom=True), Plot()
        self.phase = Plot("Time (s)", "φ (rad)", zoom=True).as_phase()
        self.lead = Plot("Time (s)", "Phase lead (rad)")
        self._currents = [self.currents.zoomable(colour) for colour in theme.PAIR_COLOURS]
        self._noise = [self.noise.curve(colour) for colour in theme.PAIR_COLOURS]
        self._phi, self._lead = self.phase.curve(theme.TRACE), self.lead.curve(theme.TRACE)
        self._shades = Shading(self.currents), Shading(self.phase)
        top = row(self._legend, self._shade_note, STRETCH, spacing=14)
        plots = (self.currents, 3), (self.phase, 3), (self.lead, 3), (self.noise, 2)
        self.setLayout(column(top, *plots))
        self.lead.hide()

    def show_trial(self, found: TrialResult, phase: PhaseMethod) -> None:
        trial, self.traces = found.trial, None
        self._legend.name(dict(zip(trial.channels, theme.PAIR_COLOURS, strict=False)))

        def read(progress: Progress) -> _Read:
            traces = trial_traces(trial, phase=phase, progress=progress)
            return traces, trial_noise(trial, 0, _NOISE_S)

        self._jobs.start("traces", read, partial(self._draw, found), "Reading the trial")

    def _draw(self, found: TrialResult, read: _Read) -> None:
        traces, noise = read
        self.traces, time_s, phi = traces, traces.time_s, traces.phi
        count = len(found.trial.channels)
        units = (("µA", 1e6), ("mV", 1e3)) if found.trial.in_si_units else (("as saved", 1.0),) * 2
        self.currents.name_axes(
            "Time (s). Drag to move, scroll to zoom.", f"Current ({units[0][0]})"
        )
        self.noise.name_axes("Time (s)", f"Noise ({units[1][0]})")
        self.noise.setVisible(noise is not None)
        for widget in (self.phase, self._shade_note):
            widget.setVisible(count == 2)
        self.lead.setVisible(count == 1)
        for k in range(2):
            self._currents[k].setVisible(k < count)
            self._noise[k].setVisible(k < count)
        for k in range(count):
            self._currents[k].setData(time_s, units[0][1] * traces.currents_a[:, k])
            if noise is not None:
                self._noise[k].setData(noise[0], units[1][1] * noise[1][:, k])
        self._phi.setData(*(np.empty((2, 0)) if phi is None else broken_at_jumps(time_s, phi)))
        if count == 1:
            self._draw_lead(found)
        for shade in self._shades:
            shade.cover(traces.synchronized_s)
        end_s = float(time_s.max(initial=1))
        for plot, shown_s in ((self.currents, min(end_s, _FIRST_SHOWN_S)), (self.phase, end_s)):
            plot.box.setLimits(xMin=0, xMax=end_s)
            plot.box.setXRange(0, shown_s, padding=0)

    def _draw_lead(self, found: TrialResult) -> None:
        """How far the phase runs ahead of an even one."""
        self._lead.setData([], [])
        if found.portrait is not None:
            time_s, phase = found.portrait.time_s, found.portrait.phases[:, 0]
            if (known := np.isfinite(phase)).sum() > 1:
                even = np.polyval(np.polyfit(time_s[known], phase[known], 1), time_s)
                self._lead.setData(time_s, phase - even)
