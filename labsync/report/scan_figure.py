"""R² against the scanned coupling or potential: one panel for each amplitude."""

from dataclasses import replace

from matplotlib.figure import Figure

from labsync.base.conditions import condition_colours, ordered_conditions
from labsync.report.style import FAINT_INK, new_figure
from labsync.results.findings import Mean, Results
from labsync.results.setting import Setting

SCAN_CAPTION = (
    "Mean R² with its standard error at each point of the scan. The dotted line is the value for "
    "independent phases. Conditions are tested against each other at each point."
)
_MOST_PANELS, _ACROSS = 12, 3


def scanned(results: Results) -> str | None:
    """The field of `Setting` that has the most values, if any has several."""
    counts = {
        name: len({getattr(setting, name) for setting in results.settings} - {None})
        for name in ("coupling", "potential_v")
    }
    name = max(counts, key=counts.__getitem__)
    return name if counts[name] > 1 else None


def scan_figure(results: Results, along: str) -> Figure:
    panels: dict[Setting, list[Mean]] = {}
    for mean in results.means:
        if getattr(mean.setting, along) is not None:
            panels.setdefault(replace(mean.setting, **{along: None}), []).append(mean)
    shown = list(panels.items())[:_MOST_PANELS]
    across, down = min(len(shown), _ACROSS), -(-len(shown) // _ACROSS)
    colours = condition_colours(mean.condition for mean in results.means)
    unit = results.about.coupling_unit
    name = (
        "Potential V0 (V)" if along != "coupling" else f"Coupling ({unit})" if unit else "Coupling"
    )
    with new_figure(7.2, 0.8 + 2.8 * down, simulated=results.simulated) as figure:
        first, legend = None, {}
        for place, (setting, means) in enumerate(shown):
            axes = figure.add_subplot(down, across, place + 1, sharey=first)
            first = first or axes
            for condition in ordered_conditions(mean.condition for mean in means):
                line = [mean for mean in means if mean.condition == condition]
                legend[condition] = axes.errorbar(
                    [getattr(mean.setting, along) for mean in line],
                    [mean.mean for mean in line],
                    [mean.standard_error or 0.0 for mean in line],
                    color=colours[condition], marker="o", markersize=4, capsize=2.5,
                ).lines[0]  # fmt: skip
            axes.axhline(results.baseline, color=FAINT_INK, linewidth=0.7, linestyle=":")
            axes.set(title=setting.text, xlabel=name)
            axes.set_ylabel("" if place % across else "Order parameter R²")
            axes.locator_params(axis="x", nbins=5)
        figure.legend(legend.values(), legend, loc="outside upper left", ncols=6)
    return figure
