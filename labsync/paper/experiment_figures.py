"""Figure 4 and the supplement's current traces."""

import math
from typing import Any

from matplotlib.figure import Figure

from labsync.analysis.synchrony import synchronized_stretches
from labsync.base.conditions import NONE
from labsync.paper.claims import Findings
from labsync.paper.experiment_data import CREDIT
from labsync.paper.panels import COLOURS, PI_TICKS, letter
from labsync.report.bars import draw_bars
from labsync.report.style import FAINT_INK, INK, new_figure
from labsync.results.bar_layout import BAR_WIDTH, bar_layout


def experiment(findings: Findings) -> Figure:
    assert findings.results is not None
    means = findings.tables["means"]
    with new_figure(7.2, 4.2) as figure:
        axes = figure.subplots()
        draw_bars(axes, findings.results)
        beside = [bar.x + BAR_WIDTH / 2 for bar in bar_layout(findings.results).bars]
        measured = axes.errorbar(
            beside, means["measured_r2"], means["measured_standard_error"], fmt="D", color=INK,
            markerfacecolor="white", markersize=4.5, linewidth=0.9, zorder=4,
        )  # fmt: skip
        conditions = axes.get_legend()
        assert conditions is not None
        handles: list[Any] = [*conditions.legend_handles, measured]
        axes.legend(
            handles,
            [*(text.get_text() for text in conditions.get_texts()), "measured"],
            loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2,
        )  # fmt: skip
        credit = f"Bars, dots and arrows: simulated.  Measured means: {CREDIT}."
        figure.supxlabel(credit, size=7, color=FAINT_INK)
    return figure


def current_traces(findings: Findings) -> Figure:
    traces = findings.tables["currents"].groupby("noise", sort=False)
    with new_figure(7.2, 6.0, simulated=True) as figure:
        panels = figure.subplots(6, 1, sharex=True, height_ratios=(2, 1) * 3).reshape(3, 2)
        for (noise, rows), (currents, lag) in zip(traces, panels, strict=True):
            colour, time_s = COLOURS[str(noise)], rows["time_s"].to_numpy()
            currents.plot(time_s, rows["current_1_a"] * 1e3, color=colour, linewidth=0.7)
            currents.plot(time_s, rows["current_2_a"] * 1e3, color=INK, linewidth=0.4)
            title = "No noise" if noise == NONE else f"{noise} noise".capitalize() + ", 50 mV"
            currents.set(title=title, ylabel="I (mA)")
            phi = (rows["phi"] + math.pi) % math.tau - math.pi
            lag.plot(time_s, phi.mask(phi.diff().abs() > math.pi), color=colour, linewidth=0.8)
            lag.set(ylabel="φ", xlim=(0, round(time_s[-1])))
            lag.set_yticks(*PI_TICKS)
            for start, stop in synchronized_stretches(time_s, rows["phi"].to_numpy()):
                for axes in (currents, lag):
                    axes.axvspan(start, stop, color=colour, alpha=0.18, linewidth=0)
        panels[-1, 1].set_xlabel("Time (s)")
        letter(panels[:, 0])
    return figure
