"""The supplement's figures of Janus networks and of two layers."""

import math

from matplotlib.figure import Figure

from labsync.base.conditions import NONE
from labsync.paper.claims import Findings
from labsync.paper.panels import draw_conditions, draw_points, letter
from labsync.report.style import FAINT_INK, new_figure

_SIZE_COLOURS = "#440154", "#2A788E", "#6BB83F"


def janus(findings: Findings) -> Figure:
    with new_figure(7.2, 2.8) as figure:
        size, ratio = figure.subplots(1, 2)
        draw_conditions(size, findings.tables["size"], "nodes")
        size.set(title="Common noise", xlabel="N", ylabel="R²", xlim=0, ylim=0)
        ratio.axhline(1, color=FAINT_INK, linewidth=0.7, linestyle=":")
        curves = findings.tables["ratio"].groupby("nodes")
        for colour, marker, (nodes, rows) in zip(_SIZE_COLOURS, "os^", curves, strict=True):
            look = {"color": colour, "marker": marker, "label": f"N = {nodes}"}
            draw_points(ratio, rows, "sigma", "ratio", **look)
        ratio.set(title="Uncorrelated over common", xlabel="σ", ylabel="Ratio of R²", xlim=0)
        ratio.legend()
        letter(figure.axes)
    return figure


def two_layers(findings: Findings) -> Figure:
    with new_figure(7.2, 3.5) as figure:
        panels = figure.subplot_mosaic("ab;ac", width_ratios=(1, 1.35))
        draw_conditions(panels["a"], findings.tables["simulated"], "coupling")
        panels["a"].set(title="The large layer", xlabel="K″", ylabel="R²")
        panels["a"].legend()
        rasters = findings.tables["raster"].groupby("noise", sort=False)
        for name, (noise, rows) in zip("bc", rasters, strict=True):
            phases = rows.filter(like="theta_").to_numpy().T
            extent = rows["time"].min(), rows["time"].max(), 0.5, len(phases) + 0.5
            image = panels[name].imshow(
                phases, "twilight", vmin=0, vmax=math.tau, aspect="auto", origin="lower",
                extent=extent, interpolation="nearest",
            )  # fmt: skip
            title = f"{'no' if noise == NONE else str(noise)} noise".capitalize() + ", K″ = 5"
            panels[name].set(title=title, ylabel="Rank by frequency")
        panels["c"].set_xlabel("t")
        letter(panels.values())
        bar = figure.colorbar(image, ax=[panels["b"], panels["c"]], label="θ", aspect=30, pad=0.02)
        bar.set_ticks([0, math.pi, math.tau], labels=["0", "π", "2π"])
    return figure
