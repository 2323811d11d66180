"""V0 and the temperature over the whole run."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QWidget

from labsync.gui import theme
from labsync.gui.widgets.basics import column
from labsync.gui.widgets.plot import Plot
from labsync.results.live.view import Series

#: So that a steady reading looks steady, in its own unit.
_LEAST_SPAN = 0.2


class History(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots: dict[str, tuple[Plot, Any]] = {}
        self._shown: Sequence[Series] = ()
        self._list = column()
        self.setLayout(self._list)

    def show_series(self, history: Sequence[Series]) -> None:
        if history is self._shown:
            return
        self._shown = history
        end_s = max((float(one.time_s[-1]) for one in history), default=0.0)
        unit, size_s = ("h", 3600) if end_s > 3 * 3600 else ("min", 60)
        named = {f"{one.name[:1].upper()}{one.name[1:]} ({one.unit})": one for one in history}
        for name, one in named.items():
            if name not in self.plots:
                plot = Plot()
                self.plots[name] = plot, plot.curve(theme.PAIR_COLOURS[bool(self.plots)], 2)
                self._list.addWidget(plot, 1)
            plot, curve = self.plots[name]
            if plot.names != (names := (f"Time recorded ({unit})", name)):
                plot.name_axes(*names)
            curve.setData(one.time_s / size_s, one.values)
            low, high = float(one.values.min()), float(one.values.max())
            spare = max(_LEAST_SPAN - (high - low), 0) / 2
            plot.box.setRange(
                xRange=(0, max(end_s / size_s, 1)), yRange=(low - spare, high + spare)
            )
        for name, (plot, _) in self.plots.items():
            plot.setVisible(name in named)
