"""The exact phase pair under two sliders."""

import math

import numpy as np
from PySide6.QtWidgets import QWidget

from labsync.base.conditions import NONE, UNCORRELATED, condition_colours
from labsync.gui.widgets.basics import STRETCH, card, column, label, row
from labsync.gui.widgets.dial import Dial
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import PHASE_TICKS, Plot
from labsync.models import fokker_planck

_MOST_SIGMA, _MOST_COUPLING = 3.0, 2.0
_EQUATION = (
    "Two phase oscillators with Δω = 1 and g = 1, solved exactly. They lock at K = 1. Common "
    "noise changes nothing here, so the grey curves stand for it too."
)


class ExactPair(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.coupling = Dial("Coupling K", decimals=2, step=0.01)
        self.sigma = Dial("Noise intensity σ", decimals=2, step=0.01)
        for dial, most, value in (
            (self.coupling, _MOST_COUPLING, 0.95),
            (self.sigma, _MOST_SIGMA, 1),
        ):
            dial.set_range(0, most)
            dial.set_value(value)
            dial.moved.connect(self._draw)
        self.r2, self._peak = label("", "title"), label("", "muted")
        self._peak.setMinimumWidth(290)
        density, order = (
            Plot("Phase difference φ (rad)", "Density ρ (1/rad)"),
            Plot("Noise intensity σ", "Order parameter R²"),
        )
        density.set_ticks("bottom", PHASE_TICKS)
        density.box.setXRange(-math.pi, math.pi, padding=0.02)
        self._density_plot, colours = density, condition_colours()
        self._quiet_density, self._quiet_r2 = (
            p.curve(colours[NONE], 1.5) for p in (density, order)
        )
        self.density, self.order = (p.curve(colours[UNCORRELATED], 2) for p in (density, order))
        self._here = order.points([], [], colours[UNCORRELATED])
        self._here.setSize(12)
        legend = Legend({"uncorrelated noise": colours[UNCORRELATED], "no noise": colours[NONE]})
        dials = row(
            (self.coupling, 1), (self.sigma, 1), column(self.r2, self._peak, spacing=2), spacing=36
        )
        plots = row(
            card("", row(label("Steady density", "heading"), STRETCH, legend), density),
            card("Synchrony against noise", order),
            spacing=10,
        )
        self.setLayout(
            column(card("", dials, label(_EQUATION, "muted", wrap=True)), (plots, 1), spacing=10)
        )
        self._draw()

    def _draw(self) -> None:
        coupling, sigma = self.coupling.value, self.sigma.value
        phi, rho = fokker_planck.density(coupling, sigma)
        self.density.setData(phi, rho)
        self._quiet_density.setData(*fokker_planck.density(coupling, 0))
        self._density_plot.box.setYRange(0, min(max(1.1 * rho.max(), 1.1), 8), padding=0)
        sigmas = np.linspace(0, _MOST_SIGMA, 76)
        curve = fokker_planck.order_parameter(coupling, sigmas)
        self.order.setData(sigmas, curve)
        self._quiet_r2.setData(sigmas[[0, -1]], curve[[0, 0]])
        r2 = float(fokker_planck.order_parameter(coupling, sigma))
        self._here.setData([sigma], [r2])
        self.r2.setText(f"R² = {r2:.4f}")
        best_sigma, best_r2 = fokker_planck.peak(coupling)
        peak = f"It peaks at {best_r2:.4f}, at σ = {best_sigma:.2f}."
        self._peak.setText(peak if best_sigma else "At this coupling, noise does not help.")
