"""A pyqtgraph plot in the app's style. Importing it is slow, so the first page has none."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor

from labsync.base.arrays import Floats
from labsync.gui import theme

PHASE_TICKS = [(-math.pi, "−π"), (0.0, "0"), (math.pi, "π")]
_LINE_PIXELS = 14
_AXIS_PIXELS = 54
_MOST_TICKS = 32


class Plot(pg.PlotWidget):  # type: ignore[misc]
    restyled = Signal()

    def __init__(self, x_label: str = "", y_label: str = "", *, zoom: bool = False) -> None:
        self._ready = False
        super().__init__(enableMenu=False)
        self.item = self.getPlotItem()
        self.box = self.item.getViewBox()
        self.box.setMouseEnabled(x=zoom, y=False)
        self.item.hideButtons()
        self.item.layout.setContentsMargins(2, 7, 12, 3)
        self.setMinimumSize(120, 50)
        font = self.font()
        font.setPixelSize(11)
        for axis in self._axes():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=font, tickLength=4, maxTickLevel=0, hideOverlappingLabels=False)
        self.item.getAxis("left").setWidth(_AXIS_PIXELS)
        self.item.getAxis("left").setTickDensity(1.5)
        self.item.getAxis("bottom").setTickDensity(1.5)
        self._ready = True
        self.name_axes(x_label, y_label)

    def name_axes(self, x_label: str, y_label: str) -> None:
        self.names, colours = (x_label, y_label), theme.colours()
        self.setBackground(colours.card)
        for axis, name in zip(self._axes(), self.names, strict=True):
            axis.setPen(colours.edge)
            axis.setTextPen(colours.muted)
            axis.setLabel(html.escape(name), color=colours.muted, **{"font-size": "12px"})

    def set_ticks(self, side: str, ticks: list[tuple[float, str]]) -> None:
        axis = self.item.getAxis(side)
        axis.setTicks([ticks])
        if side == "bottom":
            # Left to itself, the axis keeps room for one line.
            lines = max((text.count("\n") + 1 for _, text in ticks), default=1)
            axis.setHeight(_LINE_PIXELS * (lines + 1 + bool(self.names[0])) if lines > 1 else None)

    def number_ticks(self, side: str, count: int, sign: int = 1) -> None:
        """For an axis of electrodes."""
        numbers = range(1, count + 1, -(-count // _MOST_TICKS))
        self.set_ticks(side, [(sign * number, str(number)) for number in numbers])

    def mark(self, x: float) -> None:
        self.item.addLine(x, pen=pg.mkPen(theme.TRACE, style=Qt.PenStyle.DashLine))

    def as_phase(self) -> "Plot":
        self.set_ticks("left", PHASE_TICKS)
        self.box.setYRange(-math.pi, math.pi, padding=0.04)
        return self

    def keep_in_view(self, low: float, high: float) -> None:
        """Change the vertical range only when it must, so that a live plot does not breathe."""
        bottom, top = self.box.viewRange()[1]
        if low < bottom or high > top or high - low < 0.5 * (top - bottom):
            self.box.setYRange(low, high, padding=0.12)

    def curve(self, colour: str, width: float = 1.0, *, dotted: bool = False) -> Any:
        """A NaN breaks the line. One that is a single pixel wide draws far faster."""
        style = Qt.PenStyle.DotLine if dotted else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=width, style=style)
        curve = pg.PlotCurveItem(pen=pen, connect="finite", antialias=True)
        self.item.addItem(curve)
        return curve

    def zoomable(self, colour: str, *, thin_out: bool = True) -> Any:
        """A long curve, of which only what is in view is drawn, and sets the vertical range."""
        curve = self.item.plot(
            pen=colour, symbolSize=5, symbolPen=None, symbolBrush=colour, symbol=None
        )
        curve.setClipToView(thin_out)
        curve.setDownsampling(auto=thin_out, method="peak")
        self.box.setAutoVisible(y=True)
        return curve

    def points(self, x: ArrayLike, y: ArrayLike, colour: str, error: Floats | None = None) -> Any:
        if error is not None:
            pen = pg.mkPen(colour, width=1.3)
            self.item.addItem(
                pg.ErrorBarItem(x=np.asarray(x), y=np.asarray(y), height=2 * error, pen=pen)
            )
        dots = pg.ScatterPlotItem(x=x, y=y, size=8, pen=None, brush=colour, antialias=True)
        self.item.addItem(dots)
        return dots

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        tint = QColor(colour)
        tint.setAlpha(55)
        edges = pg.PlotCurveItem(x, low), pg.PlotCurveItem(x, high)
        self.item.addItem(pg.FillBetweenItem(*edges, brush=tint))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if self._ready and event.type() == QEvent.Type.StyleChange:
            self.name_axes(*self.names)
            self.restyled.emit()

    def _axes(self) -> list[Any]:
        return [self.item.getAxis("bottom"), self.item.getAxis("left")]


class Shading:
    """Stretches of time, shaded from the top of a plot to its bottom."""

    def __init__(self, plot: Plot) -> None:
        low, high = plot.box.viewRange()[1]
        self.item = pg.BarGraphItem(
            x0=[], x1=[], y0=low, y1=high, pen=pg.mkPen(None), brush=theme.SHADE
        )
        self.item.setZValue(-10)
        plot.box.addItem(self.item, ignoreBounds=True)
        plot.box.sigYRangeChanged.connect(lambda _, y: self.item.setOpts(y0=y[0], y1=y[1]))

    def cover(self, stretches: Floats) -> None:
        self.item.setOpts(x0=stretches[:, 0], x1=stretches[:, 1])
