"""The moving plots of a run: every current, and one pair in detail."""

import time

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSplitter

from labsync.base.conditions import NONE
from labsync.base.units import CURRENT, VOLTAGE, format_quantity
from labsync.gui import theme
from labsync.gui.widgets.basics import STRETCH, Choice, Line, card, label, row
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import Plot, Shading
from labsync.gui.workbench import Workbench
from labsync.results.live.view import SCROLL_MARGIN, Focus, LiveView, Signals

FRAME_MS = 30
_WINDOWS_S = {"15 s": 15.0, "30 s": 30.0, "1 min": 60.0, "2 min": 120.0}
_BEFORE_NOW = "Time before now (s)"
#: Samples come in blocks, so the plots scroll this far behind the newest, by the wall clock.
_BEHIND_S = 0.35


class Traces(QSplitter):
    def __init__(self, bench: Workbench, name: str) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=10)
        self.setObjectName(name)
        self._control = bench.control
        self._view: LiveView | None = None
        self._now_s, self._framed = 0.0, time.monotonic()
        self._make_plots()
        self._scale, self.caption = Line(role="muted"), Line(role="muted")
        self._legend, self.r2 = Legend(), label("", "heading")
        self.window_choice = Choice(_WINDOWS_S)
        self.window_choice.on_pick(self._set_window)
        top = row(label("Currents", "heading"), (self._scale, 1), self.window_choice)
        self.addWidget(card("", top, (self.all_plot, 1)))
        self.addWidget(
            card(
                "",
                row(self._legend, self.caption, STRETCH, self.r2, spacing=14),
                (self.pair_plot, 1),
                (self.phase_plot, 1),
                (row(self.noise_plot, self.r2_plot), 1),
            )
        )
        self.setStretchFactor(0, 4)
        self.setStretchFactor(1, 5)
        self.setSizes([400, 520])
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)

    def _make_plots(self) -> None:
        self.all_plot, self.pair_plot = (
            Plot(_BEFORE_NOW, "Electrode"),
            Plot(_BEFORE_NOW, "Current (µA)"),
        )
        self.phase_plot = Plot("Time in this step (s)", "φ (rad)").as_phase()
        self.noise_plot = Plot("Time before now (ms)", "Noise (mV)")
        self.r2_plot = Plot("Time in this step (s)", "Running R²")
        self.r2_plot.box.setYRange(0, 1, padding=0.04)
        self.r2_plot.set_ticks("left", [(0, "0"), (0.5, "0.5"), (1, "1")])
        self._lanes = self.all_plot.curve(theme.TRACE)
        self._marked = [self.all_plot.curve(colour) for colour in theme.PAIR_COLOURS]
        self._pair = [self.pair_plot.curve(colour) for colour in theme.PAIR_COLOURS]
        self._noise = [self.noise_plot.curve(colour) for colour in theme.PAIR_COLOURS]
        self._phi, self._r2 = self.phase_plot.curve(theme.TRACE), self.r2_plot.curve(theme.TRACE)
        self._pair_shade, self._phase_shade = Shading(self.pair_plot), Shading(self.phase_plot)
        for plot in (self.all_plot, self.pair_plot, self.phase_plot, self.noise_plot, self.r2_plot):
            plot.box.disableAutoRange()

    def show_view(self, view: LiveView, signals: Signals) -> None:
        if self._view is None or self._view.header is not view.header:
            count = view.header.electrodes
            self.all_plot.number_ticks("left", count, sign=-1)
            self.all_plot.box.setYRange(-count - 0.7, -0.3, padding=0)
        self._view, window_s = view, self._control.focus.window_s
        self.window_choice.select(window_s)
        for plot in (self.all_plot, self.pair_plot):
            plot.box.setXRange(-window_s, 0, padding=0)
        self._show_currents(view, signals)
        in_group = any(pair.electrodes[2:] for pair in view.pairs)
        self._show_phase(signals, "R² of these two" if in_group else "R²")
        self._show_noise(signals, view.rate_hz)
        trial = signals.trial
        self._legend.name(
            dict(zip((f"E{n}" for n in view.focused), theme.PAIR_COLOURS, strict=True))
        )
        caption = "no noise" if trial else ""
        if trial and trial.condition != NONE:
            caption = f"{trial.condition}, {format_quantity(trial.amplitude_v, VOLTAGE)}"
        self.caption.setText("  ·  ".join(filter(None, [caption, "shaded: |φ| < π/4"])))
        if not self._timer.isActive():
            self._timer.start()

    def _show_currents(self, view: LiveView, signals: Signals) -> None:
        currents, columns = signals.currents, [number - 1 for number in view.focused]
        heights = currents.lanes - np.arange(1, view.header.electrodes + 1)
        others = np.delete(heights, columns, axis=1).T
        joined = np.ones(others.shape, bool)
        joined[:, -1:] = False
        self._lanes.setData(
            np.tile(currents.time_s, len(others)), others.ravel(), connect=joined.ravel()
        )
        pair_ua = 1e6 * currents.currents_a[:, columns]
        for place, column in enumerate(columns):
            self._marked[place].setData(currents.time_s, heights[:, column])
            self._pair[place].setData(currents.time_s, pair_ua[:, place])
        if len(recent := pair_ua[len(pair_ua) // 3 :]):
            self.pair_plot.keep_in_view(float(recent.min()), float(recent.max()))
        self._scale.setText(f"{format_quantity(currents.lane_a, CURRENT, 2)} a row")

    def _show_noise(self, signals: Signals, rate_hz: float) -> None:
        before_ms = np.arange(1 - len(signals.noise_v), 1) / rate_hz * 1e3
        for curve, noise_v in zip(self._noise, signals.noise_v.T, strict=True):
            curve.setData(before_ms, 1e3 * noise_v)
        reach_mv = 1e3 * float(np.abs(signals.noise_v).max(initial=0))
        if signals.trial:
            reach_mv = max(reach_mv, 3.5e3 * signals.trial.amplitude_v)
        self.noise_plot.box.setXRange(min(before_ms, default=-1), 0, padding=0)
        self.noise_plot.keep_in_view(-max(reach_mv, 1), max(reach_mv, 1))

    def _show_phase(self, signals: Signals, name: str) -> None:
        phase, nothing = signals.phase, np.empty((0, 2))
        self._pair_shade.cover(phase.synchronized_s + phase.origin_s if phase else nothing)
        self._phase_shade.cover(phase.synchronized_s if phase else nothing)
        self._phi.setData(*(phase.phi if phase else nothing.T))
        self._r2.setData(*(phase.running_r2 if phase else nothing.T))
        r2 = phase.running_r2[1][-1] if phase else np.nan
        self.r2.setText(f"{name} –" if np.isnan(r2) else f"{name} {r2:.3f}")
        if phase:
            self.phase_plot.box.setXRange(*phase.span_s, padding=0)
            self.r2_plot.box.setXRange(max(phase.span_s[0], 0), phase.span_s[1], padding=0)

    def _frame(self) -> None:
        """The axes stand still and only the curves move, which is far cheaper to draw."""
        view, now = self._view, time.monotonic()
        passed_s, self._framed = min(now - self._framed, 1.0), now
        if view is None or not self.isVisible() or not self._control.running:
            self._timer.stop()
        if view is None:
            return
        speed, end_s = view.live.speed or 0.0, view.recorded_s
        margin_s = SCROLL_MARGIN * self._control.focus.window_s
        if self._timer.isActive() and 0 < 1.5 * _BEHIND_S * speed < margin_s:
            self._now_s += passed_s * (speed + end_s - _BEHIND_S * speed - self._now_s)
            self._now_s = min(max(self._now_s, end_s - margin_s), end_s)
        else:
            self._now_s = end_s
        for item in (self._lanes, *self._marked, *self._pair, self._pair_shade.item):
            item.setPos(-self._now_s, 0)

    def _set_window(self, window_s: float) -> None:
        self._control.focus = Focus(self._control.focus.pair, window_s)
