"""Figures 2 and 3, and the supplement's noise samples."""

import math

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from labsync.paper.claims import Findings
from labsync.paper.panels import COLOURS, PI_TICKS, draw_conditions, letter
from labsync.report.style import FAINT_INK, INK, new_figure


def phase_pair(findings: Findings) -> Figure:
    tables = findings.tables
    with new_figure(7.2, 2.6) as figure:
        density, coupling, intensity = figure.subplots(1, 3)
        for axes, name, x, y in (
            (density, "density", "phi", "density"),
            (coupling, "coupling", "coupling", "r2"),
        ):
            curves = tables[name].groupby("sigma")
            shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(curves)))
            for shade, (sigma, rows) in zip(shades, curves, strict=True):
                axes.plot(rows[x], rows[y], color=shade, label=f"σ = {sigma:g}")
        density.set(title="K = 0.95", xlabel="φ", ylabel="ρ(φ)", xlim=(-math.pi, math.pi), ylim=0)
        density.set_xticks(*PI_TICKS)
        density.legend(handlelength=1.2)
        coupling.set(title="Exact", xlabel="K", ylabel="R²", xlim=(0, 2))
        exact = tables["exact"]
        intensity.plot(exact["sigma"], exact["r2"], color=INK, linewidth=0.9, label="exact")
        draw_conditions(intensity, tables["simulated"], "sigma", linestyle="none")
        intensity.set(title="K = 0.95", xlabel="σ", ylabel="R²")
        intensity.legend(loc="lower center", bbox_to_anchor=(0.55, 0.08), handlelength=1.2)
        letter(figure.axes)
    return figure


def stuart_landau(findings: Findings) -> Figure:
    forces, points = findings.tables["forces"], findings.tables["simulated"]
    titles = "G = i, Gaussian", "G = iz, Gaussian", "G = F, Gamma bursts"
    with new_figure(7.2, 4.6) as figure:
        planes, curves = figure.subplots(2, 3, sharey="row")
        for force, (plane, curve, title) in enumerate(zip(planes, curves, titles, strict=True), 1):
            arrows = forces[forces["force"] == force]
            plane.add_patch(Circle((0, 0), 1, fill=False, color=FAINT_INK, linewidth=0.8))
            columns = (arrows[name] for name in ("x", "y", "g_x", "g_y"))
            plane.quiver(*columns, color=INK, scale=4.5, scale_units="xy", width=0.006, pivot="mid")
            plane.set(title=title, xlabel="Re z", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), box_aspect=1)
            plane.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
            draw_conditions(curve, points[points["force"] == force], "sigma")
            curve.set(title=f"Force {force}", xlabel="σ")
        planes[0].set_ylabel("Im z")
        curves[0].set_ylabel("R²")
        curves[1].legend()
        letter(figure.axes)
    return figure


def noise_samples(findings: Findings) -> Figure:
    with new_figure(7.2, 4.0) as figure:
        rows = figure.subplots(2, 3, sharex="col", sharey="col", width_ratios=(1, 1.3, 1))
        for (noise, samples), (kicks, lag, histogram) in zip(
            findings.tables["samples"].groupby("noise", sort=False), rows, strict=True
        ):
            path, bins = (
                table[table["noise"] == noise]
                for table in (findings.tables["lag"], findings.tables["histogram"])
            )
            colour = COLOURS[str(noise)]
            kicks.step(samples["time"], samples["eta_1"], color=colour, linewidth=1.4, label="η₁")
            kicks.step(samples["time"], samples["eta_2"], color=INK, linewidth=0.5, label="η₂")
            kicks.set(title=f"{noise} noise".capitalize(), ylabel="η", xlim=(0, 1), ylim=(-18, 22))
            kicks.legend(ncols=2, loc="upper center", borderaxespad=0)
            unbroken = path["phi"].mask(path["phi"].diff().abs() > math.pi)
            lag.plot(path["time"], unbroken, color=colour, linewidth=0.7)
            lag.set(title="Phase difference", ylabel="φ", xlim=(0, 100))
            lag.set_yticks(*PI_TICKS)
            width = math.tau / len(bins)
            histogram.bar(bins["phi"], bins["simulated"], width, color=colour, alpha=0.5, lw=0)
            histogram.plot(bins["phi"], bins["exact"], color=INK, linewidth=0.9, label="exact")
            histogram.set(
                title="Histogram", ylabel="ρ(φ)", xlim=(-math.pi, math.pi), ylim=(0, 1.05)
            )
            histogram.set_xticks(*PI_TICKS)
            histogram.legend(loc="upper right")
        for axes, label in zip(rows[1], ("t", "t", "φ"), strict=True):
            axes.set_xlabel(label)
        letter(figure.axes)
    return figure
