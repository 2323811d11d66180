"""Trials side by side: currents with the synchronized stretches shaded, φ, and its histogram."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labsync.analysis.synchrony import HISTOGRAM_EDGES, SYNCHRONIZED_RAD
from labsync.base.conditions import condition_colours
from labsync.base.phrases import amplitude_text, number_text
from labsync.report.style import FAINT_INK, INK, new_figure
from labsync.results.findings import Results, TrialResult
from labsync.results.trial_traces import Traces, broken_at_jumps, trial_traces

TRIAL_CAPTION = (
    "Left: the two currents as analysed (the first black, the second coloured), shaded where "
    "|φ| < π/4. Middle: the phase difference φ over the whole trial, averaged over each cycle; "
    "the bar on top marks the stretch shown on the left. Right: the distribution of φ in this "
    "trial (filled), and over all pairs under the same noise (line)."
)
_CYCLES_SHOWN = 24
_MOST_POINTS = 1500
_ROW_IN, _TOP_IN, _BOTTOM_IN = 1.4, 0.1, 0.3


def trial_figure(results: Results, rows: Sequence[TrialResult]) -> Figure:
    """One row for each of these trials of `results`. Their samples are read again."""
    colours = condition_colours(mean.condition for mean in results.means)
    height_in = len(rows) * _ROW_IN + _TOP_IN + _BOTTOM_IN
    drawn = [(row, trial_traces(row.trial, protophase=results.protophase)) for row in rows]
    densest = max(
        (max(r.measures.synchrony.density) for r in rows if r.measures.synchrony), default=1
    )
    with new_figure(7.2, height_in, simulated=results.simulated, layout=False) as figure:
        for place, (row, traces) in enumerate(reversed(drawn)):
            bottom, height = (_BOTTOM_IN + 0.15 + place * _ROW_IN) / height_in, 0.95 / height_in
            currents, phi, histogram = (
                figure.add_axes((left, bottom, width, height))
                for left, width in ((0.085, 0.4), (0.56, 0.315), (0.89, 0.095))
            )
            colour = colours.get(row.condition or "", "#009E73")
            window = _window(row, traces)
            _draw_currents(currents, row, traces, window, colour)
            _draw_phi(phi, row, traces, window, colour)
            _draw_histogram(histogram, results, row, colour)
            histogram.set_xlim(0, 1.05 * densest)
            if place == 0:
                currents.set_xlabel("Time (s)")
                phi.set_xlabel("Time (s)")
                histogram.set_xlabel("Density")
    return figure


def _frequency_hz(row: TrialResult) -> float:
    """Sets the scale of the plots; a pair that does not oscillate borrows the nickel cell's."""
    return max(abs(hertz or 0.0) for hertz in row.measures.frequencies_hz) or 0.5


def _window(row: TrialResult, traces: Traces) -> tuple[float, float]:
    """Some cycles around the end of the longest synchronized stretch, to show both states."""
    first, last = float(traces.time_s[0]), float(traces.time_s[-1])
    length = min(_CYCLES_SHOWN / _frequency_hz(row), last - first)
    start = first
    if len(stretches := traces.synchronized_s):
        begins, ends = stretches[np.diff(stretches).argmax()]
        start = (ends if ends < last else begins) - length / 2
    start = min(max(start, first), last - length)
    return start, start + length


def _draw_currents(
    axes: Axes, row: TrialResult, traces: Traces, window: tuple[float, float], colour: str
) -> None:
    start, stop = np.searchsorted(traces.time_s, window)
    shown = slice(start, stop + 1, max(1, (stop - start) // _MOST_POINTS))
    currents = traces.currents_a[shown] * (1e3 if row.trial.in_si_units else 1.0)
    for column, ink in enumerate((INK, colour)):
        axes.plot(traces.time_s[shown], currents[:, column], color=ink, linewidth=0.7)
    spans = [(a, b - a) for a, b in traces.synchronized_s if b > window[0] and a < window[1]]
    axes.broken_barh(
        spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.16, linewidth=0
    )
    noise = [] if row.amplitude_v is None else [amplitude_text(row.amplitude_v)]
    name = ", ".join(filter(None, [row.label[:40], *noise, (row.condition or "")[:30]]))
    # A fixed height spares matplotlib a slow search for one.
    axes.set_title(f"{name}:  R² = {number_text(row.r2, '.3f')}", y=1.0, pad=5, size=8.5)
    axes.set(xlim=window, ylabel="Current (mA)" if row.trial.in_si_units else "Current")
    axes.locator_params(nbins=4)


def _draw_phi(
    axes: Axes, row: TrialResult, traces: Traces, window: tuple[float, float], colour: str
) -> None:
    axes.axhspan(-SYNCHRONIZED_RAD, SYNCHRONIZED_RAD, color=colour, alpha=0.16, linewidth=0)
    if traces.phi is None:
        axes.text(0.5, 0.75, "no phase", ha="center", color=FAINT_INK, transform=axes.transAxes)
    else:
        # φ wobbles within each cycle, which would blur the line.
        cycle = 1 / (_frequency_hz(row) * (traces.time_s[1] - traces.time_s[0]))
        stride = max(1, round(cycle * math.ceil(len(traces.phi) / cycle / _MOST_POINTS)))
        time_s, phi = (
            series[: len(series) // stride * stride].reshape(-1, stride).mean(axis=1)
            for series in (traces.time_s, traces.phi)
        )
        axes.plot(*broken_at_jumps(time_s, phi), color=colour, linewidth=0.9)
    axes.plot(
        window, [1.1 * np.pi] * 2, color=INK, linewidth=2, clip_on=False, solid_capstyle="butt"
    )
    axes.set(xlim=(0, traces.time_s[-1] + traces.time_s[0]), ylim=(-np.pi, np.pi), ylabel="φ (rad)")
    axes.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    axes.locator_params(axis="x", nbins=4)


def _draw_histogram(axes: Axes, results: Results, row: TrialResult, colour: str) -> None:
    alike = [
        other.measures.synchrony.density
        for other in results.trials
        if (other.amplitude_v, other.condition) == (row.amplitude_v, row.condition)
        and other.measures.synchrony
        and not other.left_out
    ]
    if own := row.measures.synchrony:
        axes.stairs(
            own.density, HISTOGRAM_EDGES, orientation="horizontal", fill=True, color=(colour, 0.55)
        )
    if alike:
        centres = (HISTOGRAM_EDGES[1:] + HISTOGRAM_EDGES[:-1]) / 2
        axes.plot(np.mean(alike, axis=0), centres, color=INK, linewidth=0.7)
    axes.set(ylim=(-np.pi, np.pi), yticks=[])
    axes.locator_params(axis="x", nbins=2)
