"""Pieces that the paper's figures share."""

import math
from collections.abc import Iterable
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from labsync.base.conditions import condition_colours

COLOURS = condition_colours()
_MARKERS = dict(zip(COLOURS, "os^", strict=True))
PI_TICKS = [-math.pi, 0, math.pi], ["−π", "0", "π"]


def letter(panels: Iterable[Axes]) -> None:
    for name, axes in zip(ascii_lowercase, panels, strict=False):
        axes.set_title(f"({name})  {axes.get_title(loc='left')}")


def draw_points(axes: Axes, rows: pd.DataFrame, x: str, y: str = "r2", **style: Any) -> None:
    sizes: dict[str, Any] = {"markersize": 3.2, "linewidth": 0.8, "elinewidth": 0.8}
    axes.errorbar(rows[x], rows[y], rows["standard_error"], **sizes, **style)


def draw_conditions(axes: Axes, table: pd.DataFrame, x: str, **style: Any) -> None:
    """R² with its errors, in each condition's colour and marker."""
    for noise, rows in table.groupby("noise", sort=False):
        name = str(noise)
        draw_points(axes, rows, x, color=COLOURS[name], marker=_MARKERS[name], label=name, **style)
