"""Trials, one above the other: the currents, φ or R² against time, and the histogram of φ.

These are filled into an SVG template, since matplotlib would take 0.2 s for each of hundreds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from matplotlib.ticker import MaxNLocator

from labsync.analysis.synchrony import HISTOGRAM_EDGES, SYNCHRONIZED_RAD
from labsync.base.arrays import Floats, Signal
from labsync.base.conditions import condition_colours
from labsync.base.phrases import number_text
from labsync.report.page import Picture, rendered, svg_picture
from labsync.report.style import INK
from labsync.results.findings import Results, TrialResult
from labsync.results.portrait import Portrait
from labsync.results.trial_traces import broken_at_jumps

TRACES_CAPTION = (
    "Left: the currents as analysed (the first black), shaded where |φ| < π/4. Middle: the phase "
    "difference φ over the whole trial, averaged over whole cycles, or for a group its R²; the bar "
    "on top marks the stretch shown on the left. Right: the distribution of φ in this trial "
    "(filled), and over all trials under the same noise (line)."
)
#: In units of a fifth of a point, so that whole numbers will do.
_HEIGHT, _ROW = 400, 640
_PLACES = ((290, 1400), (1960, 1180), (3240, 330))
#: A label nearer than this to its panel's side would run into the next panel's.
_MARGIN = 50
_MOST_CURRENTS = 4
_Range = tuple[float, float]


@dataclass
class _Panel:
    left: int
    width: int
    x_range: _Range
    y_range: _Range
    x_name: str
    y_name: str = ""
    x_ticks: list[tuple[int, str]] = field(default_factory=list)
    y_ticks: list[tuple[int, str]] = field(default_factory=list)
    #: (path, colour) of each line and of each filled shape.
    lines: list[tuple[str, str]] = field(default_factory=list)
    fills: list[tuple[str, str]] = field(default_factory=list)
    marked: tuple[int, int] | None = None
    remark: str = ""

    def __post_init__(self) -> None:
        ticks = _ticks(self.x_range, 4 if self.width > _HEIGHT else 2)
        places = ((int(self.x(value)), text) for value, text in ticks)
        self.x_ticks = [(x, text) for x, text in places if _MARGIN <= x <= self.width - _MARGIN]

    def x(self, values: Signal | float) -> Floats:
        return _scaled(values, self.x_range) * self.width

    def y(self, values: Signal | float) -> Floats:
        return (1 - _scaled(values, self.y_range)) * _HEIGHT

    def mark_y(self, ticks: Sequence[tuple[float, str]]) -> None:
        self.y_ticks = [(int(self.y(value)), text) for value, text in ticks]

    def path(self, x: Signal, y: Signal) -> str:
        """A line that breaks at each NaN."""
        points = np.rint(np.column_stack([self.x(x), self.y(y)]))
        gaps = np.flatnonzero(~np.isfinite(points).all(axis=1))
        points[gaps] = 0
        steps = np.diff(points.astype(int), axis=0, prepend=0).ravel().tolist()
        # A gap counts as the origin, so the step that follows it is an absolute place.
        pieces = (steps[2 * a + 2 : 2 * b] for a, b in pairwise([-1, *gaps, len(points)]))
        return "".join("M0 0m" + " ".join(map(str, one)) for one in pieces if len(one) > 2)

    def shade(self, x: _Range, y: _Range, colour: str) -> None:
        (left, right), (low, high) = self.x(np.array(x)), self.y(np.array(y))
        self.fills.append((f"M{left:.0f} {low:.0f}H{right:.0f}V{high:.0f}H{left:.0f}", colour))


def _scaled(values: Signal | float, span: _Range) -> Floats:
    return (np.asarray(values, np.float64) - span[0]) / ((span[1] - span[0]) or 1.0)


def _ticks(span: _Range, count: int) -> list[tuple[float, str]]:
    values = MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(*span)
    return [
        (v, f"{v:z.6g}".replace("-", "−")) for v in map(float, values) if span[0] <= v <= span[1]
    ]


class TraceDrawer:
    def __init__(self, results: Results) -> None:
        self._simulated = results.simulated
        self._colours = condition_colours(mean.condition for mean in results.means)
        densities: dict[object, list[tuple[float, ...]]] = {}
        for row in results.trials:
            if row.measures.synchrony and not row.left_out and row.condition:
                alike = densities.setdefault((row.trial.setting, row.condition), [])
                alike.append(row.measures.synchrony.density)
        self._usual = {key: np.mean(alike, axis=0) for key, alike in densities.items()}

    def picture(self, rows: Sequence[TrialResult], caption: str) -> Picture:
        densest = max((max(s.density) for r in rows if (s := r.measures.synchrony)), default=1.0)
        drawn = [
            (trial_title(row), self._panels(row, row.portrait, 1.05 * densest))
            for row in rows
            if row.portrait
        ]
        sizes = {"height": _HEIGHT, "pitch": _ROW}
        svg = rendered("traces.svg", rows=drawn, simulated=self._simulated, ink=INK, **sizes)
        return svg_picture(svg, caption)

    def _panels(self, row: TrialResult, portrait: Portrait, densest: float) -> list[_Panel]:
        colour = self._colours.get(row.condition or "", "#009E73")
        histogram = _Panel(*_PLACES[2], (0, densest), (-np.pi, np.pi), "Density")
        if own := row.measures.synchrony:
            outline = np.r_[0, np.repeat(own.density, 2), 0], np.repeat(HISTOGRAM_EDGES, 2)
            histogram.fills += [(histogram.path(*outline), colour)] * 3
        if (usual := self._usual.get((row.trial.setting, row.condition))) is not None:
            centres = (HISTOGRAM_EDGES[1:] + HISTOGRAM_EDGES[:-1]) / 2
            histogram.lines.append((histogram.path(usual, centres), INK))
        return [_currents(row, portrait, colour), _course(row, portrait, colour), histogram]


def trial_title(row: TrialResult) -> str:
    name = ", ".join(
        filter(None, [row.label[:40], row.trial.setting.text, (row.condition or "")[:30]])
    )
    r2 = f":  R² = {number_text(row.r2, '.3f')}" if len(row.trial.channels) > 1 else ""
    return (
        name
        + r2
        + (" (left out)" if row.left_out and row.condition else " (flagged)" * bool(row.flags))
    )


def _currents(row: TrialResult, portrait: Portrait, colour: str) -> _Panel:
    time_s, in_ma = portrait.window_s, row.trial.in_si_units
    currents = portrait.currents[:, :_MOST_CURRENTS] * (1e3 if in_ma else 1.0)
    low, high = float(currents.min()), float(currents.max())
    room = 0.05 * (high - low) or 0.1 * abs(low) or 1.0
    span = low - room, high + room
    name = "Current (mA)" if in_ma else "Current"
    panel = _Panel(*_PLACES[0], (time_s[0], time_s[-1]), span, "Time (s)", name)
    panel.mark_y([(value, f"{value:z.4g}".replace("-", "−")) for value, _ in _ticks(span, 4)])
    edges = np.flatnonzero(np.diff(portrait.synchronized, prepend=False, append=False))
    for start, stop in time_s[np.minimum(edges, len(time_s) - 1)].reshape(-1, 2):
        panel.shade((start, stop), span, colour)
    panel.lines = [
        (panel.path(time_s, one), colour if k else INK) for k, one in enumerate(currents.T)
    ]
    return panel


def _course(row: TrialResult, portrait: Portrait, colour: str) -> _Panel:
    whole = 0.0, row.trial.samples / row.trial.rate_hz
    if len(row.trial.channels) == 2:
        panel = _Panel(*_PLACES[1], whole, (-np.pi, np.pi), "Time (s)", "φ (rad)")
        panel.mark_y([(-np.pi, "−π"), (0, "0"), (np.pi, "π")])
        panel.shade(whole, (-SYNCHRONIZED_RAD, SYNCHRONIZED_RAD), colour)
        line = broken_at_jumps(portrait.time_s, np.diff(portrait.phases, axis=1)[:, 0])
    else:
        panel = _Panel(*_PLACES[1], whole, (0, 1), "Time (s)", "R²")
        panel.mark_y([(0, "0"), (0.5, "0.5"), (1, "1")])
        line = portrait.time_s, portrait.time_s if portrait.r2 is None else portrait.r2
    if portrait.r2 is None:
        panel.remark = "no phase"
    else:
        panel.lines.append((panel.path(*line), colour))
    panel.marked = int(panel.x(portrait.window_s[0])), int(panel.x(portrait.window_s[-1]))
    return panel
