"""One trial of any number of electrodes: who oscillates when, and who is locked to whom."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from labsync.base.arrays import Floats, Signal
from labsync.base.conditions import condition_colours
from labsync.report.pair_traces import trial_title
from labsync.report.style import FAINT_INK, INK, new_figure
from labsync.results.findings import Results, TrialResult
from labsync.results.portrait import Portrait

GROUP_CAPTION = (
    "Top left: some cycles of the currents, each from its lowest (dark) to its highest. Top right: "
    "the locking of every two electrodes, |mean of exp(iφ)|. Below: each phase relative "
    "to the electrode that is most locked to the others, and R², over the whole trial. The dotted "
    "line is the R² of independent phases."
)
SINGLE_CAPTION = (
    "Top: some cycles of the current, as analysed. Bottom: how far its phase runs ahead of an "
    "even one."
)
_MOST_NAMES = 12
_UNKNOWN = "#D9DDE3"


def trial_caption(row: TrialResult) -> str:
    return SINGLE_CAPTION if len(row.trial.channels) == 1 else GROUP_CAPTION


def trial_figure(results: Results, row: TrialResult) -> Figure:
    """It reads no samples."""
    alone = len(row.trial.channels) == 1
    colour = condition_colours(m.condition for m in results.means).get(row.condition or "", INK)
    with new_figure(
        7.2, 3.6 if alone else 5.6, simulated=results.simulated, layout=False
    ) as figure:
        figure.text(0.12, 0.955, trial_title(row), size=9.5)
        if row.portrait is not None and len(row.portrait.time_s):
            (_draw_single if alone else _draw_group)(figure, row, row.portrait, colour)
    return figure


def _draw_single(figure: Figure, row: TrialResult, portrait: Portrait, colour: str) -> None:
    current, lead = (figure.add_axes((0.12, bottom, 0.85, 0.31)) for bottom in (0.6, 0.13))
    in_ma = row.trial.in_si_units
    current.plot(portrait.window_s, portrait.currents * (1e3 if in_ma else 1.0), color=colour)
    current.set(ylabel="Current (mA)" if in_ma else "Current")
    phase, known = portrait.phases[:, 0], np.isfinite(portrait.phases[:, 0])
    if known.sum() > 1:
        even = np.polyval(np.polyfit(portrait.time_s[known], phase[known], 1), portrait.time_s)
        lead.plot(portrait.time_s, phase - even, color=colour)
    lead.set(xlabel="Time (s)", ylabel="Phase lead (rad)")


def _draw_group(figure: Figure, row: TrialResult, portrait: Portrait, colour: str) -> None:
    names = [name[:10] for name in row.trial.channels]
    currents, matrix, matrix_scale, phases, phase_scale, course = (
        figure.add_axes(box)
        for box in (
            (0.12, 0.63, 0.42, 0.3), (0.66, 0.63, 0.235, 0.3), (0.91, 0.63, 0.015, 0.3),
            (0.12, 0.25, 0.775, 0.26), (0.91, 0.25, 0.015, 0.26), (0.12, 0.08, 0.775, 0.14),
        )
    )  # fmt: skip
    swings = np.ptp(portrait.currents, axis=0)
    scaled = (portrait.currents - portrait.currents.min(axis=0)) / np.where(swings, swings, 1)
    _raster(currents, portrait.window_s, scaled, names, "gray", (0, 1))
    currents.set_xlabel("Time (s)", labelpad=2)
    locking = np.array(row.measures.locking_matrix, float)
    shown = _raster(matrix, np.arange(len(names), dtype=float), locking, names, "viridis", (0, 1))
    matrix.set_xticks(*_named_ticks(names), rotation=90)
    figure.colorbar(shown, matrix_scale, ticks=[0, 0.5, 1]).set_label("Locking", labelpad=1)
    shown = _raster(
        phases, portrait.time_s, portrait.space_time, names, "twilight", (-np.pi, np.pi)
    )
    scale = figure.colorbar(shown, phase_scale)
    scale.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    scale.set_label(f"θ − θ of {names[portrait.reference]}", labelpad=1)
    phases.tick_params(labelbottom=False)
    if portrait.r2 is not None:
        course.plot(portrait.time_s, portrait.r2, color=colour, linewidth=0.9)
    course.axhline(1 / len(names), color=FAINT_INK, linewidth=0.7, linestyle=":")
    course.set(xlim=phases.get_xlim(), ylim=(0, 1.02), xlabel="Time (s)", ylabel="R²")


def _raster(
    axes: Axes,
    x: Floats,
    values: Signal,
    names: Sequence[str],
    colours: str,
    span: tuple[float, float],
) -> ScalarMappable:
    """`values` has a row for each x, and a column for each electrode."""
    half = (x[-1] - x[0]) / max(len(x) - 1, 1) / 2 or 0.5
    image = axes.imshow(
        values.T,
        colormaps[colours].with_extremes(bad=_UNKNOWN),
        aspect="auto",
        interpolation="nearest",
        vmin=span[0],
        vmax=span[1],
        extent=(x[0] - half, x[-1] + half, len(names) - 0.5, -0.5),
    )
    axes.set_yticks(*_named_ticks(names))
    return image


def _named_ticks(names: Sequence[str]) -> tuple[Sequence[int], Sequence[str]]:
    every = -(-len(names) // _MOST_NAMES)
    return range(0, len(names), every), names[::every]
