"""The result figure: bars with errors, each pair's points, and the confidence arrows."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labsync.report.style import FAINT_INK, INK, new_figure
from labsync.results.bar_layout import BAR_WIDTH, Arrow, Bar, bar_layout
from labsync.results.findings import Results

_MOST_VECTOR_POINTS = 300


def bar_figure(results: Results) -> Figure:
    width_in = min(max(7.2, 0.62 * len(results.means)), 30.0)
    with new_figure(width_in, 3.9, simulated=results.simulated, layout=False) as figure:
        # A few bars keep their proportions, in the middle of the page.
        share = min(1.0, 0.3 + 0.11 * len(results.means)) * (1 - 0.75 / width_in)
        draw_bars(figure.add_axes(((1 - share) / 2 + 0.27 / width_in, 0.13, share, 0.77)), results)
    return figure


def draw_bars(axes: Axes, results: Results) -> None:
    """Draw the figure into one panel of a larger one."""
    layout = bar_layout(results)
    legend = {bar.mean.condition: _draw_bar(axes, bar, layout.baseline) for bar in layout.bars}
    for arrow in layout.arrows:
        _draw_arrow(axes, arrow)
    axes.axhline(layout.baseline, color=INK, linewidth=0.7)
    axes.set(xlim=layout.x_range, ylim=layout.y_range, ylabel="Order parameter R²")
    axes.set_yticks([y for y in axes.get_yticks() if layout.y_range[0] - 1e-9 <= y <= 1.001])
    axes.set_ylim(layout.y_range)
    axes.set_xticks([x for x, _ in layout.ticks], [text for _, text in layout.ticks])
    axes.tick_params(axis="x", length=0, labelsize=9)
    if any(setting.text for setting in results.settings):
        if not any(setting.scan_text for setting in results.settings):
            axes.set_xlabel("Noise amplitude (standard deviation)")
        axes.legend(
            legend.values(), legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=6,
            borderaxespad=0.2, handlelength=1.2, columnspacing=1.2,
        )  # fmt: skip


def _draw_bar(axes: Axes, bar: Bar, baseline: float) -> Artist:
    mean = bar.mean
    drawn = axes.bar(
        bar.x, mean.mean - baseline, BAR_WIDTH, baseline,
        facecolor=(bar.colour, 0.4), edgecolor=bar.colour, linewidth=0.9,
    )  # fmt: skip
    xs, r2, _ = zip(*bar.points, strict=True)
    axes.plot(
        xs, r2, "o", color=bar.colour, markersize=3.4, markeredgecolor="white",
        markeredgewidth=0.35, rasterized=len(xs) > _MOST_VECTOR_POINTS,
    )  # fmt: skip
    if mean.standard_error is not None:
        axes.errorbar(
            bar.x, mean.mean, mean.standard_error, color=INK, linewidth=1.1, capsize=3.5, zorder=3
        )
    return drawn.patches[0]


def _draw_arrow(axes: Axes, arrow: Arrow) -> None:
    colour = INK if arrow.significant else FAINT_INK
    shaft = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    shaft |= {"linewidth": 1.1 if arrow.significant else 0.6, "mutation_scale": 8}
    axes.annotate("", (arrow.x_to, arrow.y), (arrow.x_from, arrow.y), arrowprops=shaft)
    axes.annotate(
        arrow.text, ((arrow.x_from + arrow.x_to) / 2, arrow.y), (0, 2), textcoords="offset points",
        ha="center", va="bottom", size=7, color=colour,
    )  # fmt: skip
