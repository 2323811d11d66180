"""The figures and the page of a prediction."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labsync.base.arrays import Floats
from labsync.base.conditions import NONE, condition_colours
from labsync.report.coupling_figure import coupling_figure
from labsync.report.page import Block, Bullets, Section, Table, picture, write_page
from labsync.report.style import FAINT_INK, INK, new_figure
from labsync.results.predict.networks import links_table
from labsync.results.predict.predicted import Band, Prediction
from labsync.results.predict.prediction_text import checks_table
from labsync.results.result_text import SIMULATED_NOTICE

_ELECTRODE_COLOURS = ("#009E73", "#8C6BD6")
_PAIRS_IN_A_ROW, _PAIRS_IN_A_FIGURE = 4, 12


def prediction_figure(prediction: Prediction) -> Figure:
    """R² against the amplitude, as predicted and as measured."""
    millivolts, colours = prediction.amplitudes_v * 1e3, condition_colours(prediction.r2)
    with new_figure(7.2, 4.0, simulated=prediction.simulated) as figure:
        axes = figure.subplots()
        for name, r2 in prediction.r2.items():
            axes.plot(millivolts, r2, color=colours[name], lw=1.8, label=f"{name}, predicted")
            band = prediction.r2_intervals[name]
            axes.fill_between(
                millivolts, band.low, band.high, color=colours[name], alpha=0.15, lw=0
            )
            if prediction.keeps_amplitudes:
                axes.plot(millivolts, prediction.phase_only_r2[name], ":", color=colours[name])
        if prediction.keeps_amplitudes:
            axes.plot([], [], ":", color=INK, label="phases alone")
        for check in prediction.checks:
            axes.errorbar(
                0 if check.condition == NONE else check.amplitude_v * 1e3,
                check.measured,
                check.standard_error,
                fmt="o",
                color=colours[check.condition],
                markerfacecolor="white" if check.fitted else None,
                capsize=2,
            )
        if prediction.checks:
            axes.plot([], [], "o", color=INK, markerfacecolor="white", label="measured, in the fit")
        if not all(check.fitted for check in prediction.checks):
            axes.plot([], [], "o", color=INK, label="measured, not in the fit")
        _mark(axes, prediction)
        axes.set(xlabel="Noise amplitude (mV)", ylabel="R²")
        axes.set_xlim(-0.02 * millivolts[-1], millivolts[-1])
        axes.legend(loc="upper left", bbox_to_anchor=(1, 0.95))
    return figure


def functions_figure(prediction: Prediction, first: int = 0) -> Figure:
    """Each electrode's g(θ) above its pair's coupling function, from the pair of this index on."""
    pairs = prediction.pairs[first : first + _PAIRS_IN_A_FIGURE]
    rows, columns = math.ceil(len(pairs) / _PAIRS_IN_A_ROW), min(len(pairs), _PAIRS_IN_A_ROW)
    with new_figure(7.2, 3.0 * rows, simulated=prediction.simulated) as figure:
        grid = figure.subplots(2 * rows, columns, squeeze=False, sharey="row")
        for place in range(rows * columns):
            row, column = divmod(place, columns)
            upper, lower = grid[2 * row : 2 * row + 2, column]
            if place >= len(pairs):
                upper.remove()
                lower.remove()
                continue
            pair = pairs[place]
            for band, colour in zip(pair.sensitivities, _ELECTRODE_COLOURS, strict=True):
                _draw_band(upper, prediction.phases_rad, band, colour)
            _draw_band(lower, prediction.phases_rad, pair.coupling, INK)
            upper.set_title(pair.label, parse_math=False)
            upper.set(xlabel="θ", ylabel="" if column else "g (rad/V/s)")
            lower.set(xlabel="φ", ylabel="" if column else "dφ/dt (rad/s)")
    return figure


def write_prediction(prediction: Prediction, path: Path) -> None:
    summary: list[Block] = [Bullets(prediction.notes)]
    if prediction.warnings:
        summary.append(Bullets(prediction.warnings, warning=True))
    sections = [Section("Findings", summary)]
    if prediction.pairs:
        sections += _r2_sections(prediction)
    if prediction.networks:
        sections.append(Section("Who is coupled to whom", list(_coupling_blocks(prediction))))
    banner = SIMULATED_NOTICE if prediction.simulated else ""
    write_page(path, f"Prediction: {prediction.title}", sections, banner=banner)


def _r2_sections(prediction: Prediction) -> list[Section]:
    caption = (
        "The mean over all fitted pairs, with its 95 % interval. Points are measured means, with "
        "standard errors."
    )
    curves: list[Block] = [picture(prediction_figure(prediction), caption)]
    if prediction.checks:
        curves.append(
            Table(*checks_table(prediction), "Measured and predicted, for the same pairs")
        )
    caption = (
        "Above, the phase sensitivity of each pair's first (green) and second (violet) electrode; "
        "θ = 0 is the current's trough. Below, the coupling function. Bands are 95 % intervals."
    )
    functions = [
        picture(functions_figure(prediction, first), caption, vector=False)
        for first in range(0, len(prediction.pairs), _PAIRS_IN_A_FIGURE)
    ]
    return [Section("R² against amplitude", curves), Section("The fitted phase model", functions)]


def _coupling_blocks(prediction: Prediction) -> Iterator[Block]:
    for network in prediction.networks:
        if len(network.channels) > 2:
            caption = (
                f"{network.label}, from {network.cycles:,} cycles. A dot marks a link, and a "
                f"question mark an undecided one. Below {network.least_per_s:.2g}/s a link counts "
                "as none."
            )
            yield picture(coupling_figure(network, simulated=prediction.simulated), caption)
    header, rows = links_table(prediction.networks)
    if rows:
        yield Table(header, rows, "The links that were not ruled out", folded=len(rows) > 12)


def _mark(axes: Axes, prediction: Prediction) -> None:
    top_mv = prediction.amplitudes_v[-1] * 1e3
    if (valid_mv := prediction.valid_to_v * 1e3) < top_mv:
        axes.axvspan(valid_mv, top_mv, color=FAINT_INK, alpha=0.1, lw=0, label="noise too strong")
    for index, crossing in enumerate(prediction.crossings):
        label = None if index else "order changes"
        axes.axvline(crossing.amplitude_v * 1e3, color=FAINT_INK, ls="--", lw=0.8, label=label)
    next_mv, along = prediction.next_amplitude_v * 1e3, axes.get_xaxis_transform()
    axes.plot(next_mv, 0.02, "v", color=INK, transform=along, label="amplitude to try next")


def _draw_band(axes: Axes, phases: Floats, band: Band, colour: str) -> None:
    axes.axhline(0, color=FAINT_INK, lw=0.4)
    axes.fill_between(phases, band.low, band.high, color=colour, alpha=0.25, lw=0)
    axes.plot(phases, band.values, color=colour)
    axes.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
