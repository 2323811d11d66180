"""A group's inferred coupling, as a matrix."""

import numpy as np
from matplotlib.figure import Figure

from labsync.report.style import new_figure
from labsync.results.predict.predicted import Network

_MARKS = {"coupled": "•", "undecided": "?", "not coupled": ""}
_LONGEST_NAME = 16


def coupling_figure(network: Network, *, simulated: bool) -> Figure:
    names = network.channels
    strengths = np.full((len(names), len(names)), np.nan)
    # An undecided link can have any size, and must not set the scale.
    top = max(link.strength_per_s * (link.verdict == "coupled") for link in network.links)
    top = max(top, 4 * network.least_per_s)
    side = min(2.6 + 0.2 * len(names), 6.2)
    with new_figure(side + 1.2, side, simulated=simulated) as figure:
        axes = figure.subplots()
        for link in network.links:
            row, column = names.index(link.target), names.index(link.source)
            size = strengths[row, column] = link.strength_per_s * (link.verdict != "undecided")
            ink = "white" if size > top / 2 else "black"
            axes.text(column, row, _MARKS[link.verdict], color=ink, ha="center", va="center")
        image = axes.imshow(strengths, cmap="Blues", vmin=0, vmax=top)
        ticks = [name[:_LONGEST_NAME] for name in names]
        axes.set_xticks(range(len(names)), ticks, rotation=90, parse_math=False)
        axes.set_yticks(range(len(names)), ticks, parse_math=False)
        axes.set(xlabel="From", ylabel="To")
        axes.grid(False)
        figure.colorbar(image, label="Strength (1/s)")
    return figure
