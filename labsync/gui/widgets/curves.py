"""Plots that a study describes as data."""

from collections.abc import Sequence
from itertools import cycle

from PySide6.QtWidgets import QGridLayout, QWidget

from labsync.base.conditions import condition_colours
from labsync.gui import theme
from labsync.gui.widgets.basics import Line, card
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import Plot
from labsync.theory import model_result

_COLOURS = (*theme.PAIR_COLOURS, "#C9A000", theme.TRACE, "#D6557F", "#4FB3D9", "#A6764B", "#6FA832")


class Curves(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots: list[Plot] = []
        self._cards: list[QWidget] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(10)

    def show_plots(self, plots: Sequence[model_result.Plot]) -> None:
        for old in self._cards:
            self._grid.removeWidget(old)
            old.hide()
            old.deleteLater()
        self.plots, self._cards = [], []
        for place, wanted in enumerate(plots):
            plot = Plot(wanted.x_label, wanted.y_label)
            colours = dict(zip((curve.label for curve in wanted.curves), cycle(_COLOURS)))
            colours |= {name: one for name, one in condition_colours().items() if name in colours}
            for curve in wanted.curves:
                if curve.error is None:
                    plot.curve(colours[curve.label], 2).setData(curve.x, curve.y)
                else:
                    plot.points(curve.x, curve.y, colours[curve.label], curve.error)
            self.plots.append(plot)
            self._cards.append(
                card("", Line(wanted.title, "heading"), Legend(colours, wrap=True), (plot, 1))
            )
            self._grid.addWidget(self._cards[-1], *divmod(place, 2))
