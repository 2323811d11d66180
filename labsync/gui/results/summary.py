"""The bar figure, the table of tests, and what they say in words."""

from textwrap import shorten
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSplitter

from labsync.gui import theme
from labsync.gui.widgets.basics import STRETCH, card, label, row, show_text, tooltip
from labsync.gui.widgets.legend import Legend
from labsync.gui.widgets.plot import Plot
from labsync.gui.widgets.table import Table
from labsync.results.bar_layout import BAR_WIDTH, Arrow, Bar, bar_layout
from labsync.results.findings import Results
from labsync.results.result_text import comparisons_table
from labsync.results.statement import findings

_LONGEST_WARNING = 240
_CAPTION = (
    "Bars are means with their standard errors, and rise from the value for independent "
    "phases. An arrow points from the smaller mean to the larger, with the paired t-test's "
    "confidence. It is faint unless the difference holds at 0.05 after Holm's adjustment."
)


class Summary(QSplitter):
    #: With the bar's `Mean`, and the pair's number.
    point_clicked = Signal(object, int)

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=10)
        self.setObjectName("summary")
        self._results: Results | None = None
        self.plot, self.tests, self._legend = Plot("", "Order parameter R²"), Table(), Legend()
        self.dots: list[Any] = []
        self._hint = label("", "muted")
        self._hint.setToolTip(tooltip(_CAPTION))
        self.plot.restyled.connect(self._draw)
        self.declared, self.warning = label("", wrap=True), label("", "caution", wrap=True)
        top = row(self._legend, STRETCH, self._hint)
        self.addWidget(card("", self.declared, self.warning, top, (self.plot, 1)))
        self.addWidget(card("", self.tests))
        self.setStretchFactor(0, 2)
        self.setStretchFactor(1, 1)
        self.setSizes([380, 190])

    def show_results(self, results: Results) -> None:
        self._results = results
        show_text(self.declared, findings(results)[0] if results.declared else "")
        # Bars and p values must not be seen without what casts doubt on them.
        first = "".join(f"⚠ {shorten(text, _LONGEST_WARNING)}" for text in results.warnings[:1])
        show_text(self.warning, first + " Findings has more." * (len(results.warnings) > 1))
        self.tests.fill(*comparisons_table(results))
        self._hint.setText(
            f"Each dot is a {results.unit}." + " Click one to see its trial." * bool(results.trials)
        )
        self._draw()

    def _draw(self) -> None:
        if self._results is None:
            return
        layout = bar_layout(self._results)
        self.plot.item.clear()
        self.plot.item.addLine(y=layout.baseline, pen=theme.colours().edge)
        self.dots = [self._draw_bar(bar, self._results) for bar in layout.bars]
        for arrow in layout.arrows:
            self._draw_arrow(arrow)
        self._legend.name({bar.mean.condition: bar.colour for bar in layout.bars})
        known = any(one.text and not one.scan_text for one in self._results.settings)
        self.plot.set_ticks("bottom", [(x, text + " of noise" * known) for x, text in layout.ticks])
        self.plot.box.setRange(xRange=layout.x_range, yRange=layout.y_range, padding=0)

    def _draw_bar(self, bar: Bar, results: Results) -> Any:
        mean, fill, ink = bar.mean, QColor(bar.colour), theme.colours().ink
        fill.setAlpha(120)
        add = self.plot.item.addItem
        add(
            pg.BarGraphItem(
                x=[bar.x],
                width=BAR_WIDTH,
                y0=results.baseline,
                y1=[mean.mean],
                brush=fill,
                pen=bar.colour,
            )
        )
        x, y, pairs = zip(*bar.points, strict=True)
        dots = self.plot.points(x, y, bar.colour)
        dots.setData(
            x, y, data=pairs, size=7, brush=bar.colour, pen=theme.colours().card,
            hoverable=True, hoverSize=12,
            tip=lambda x, y, data: tooltip(f"{results.labels.get(data, data)}: R² {y:.4f}"),
        )  # fmt: skip
        dots.sigClicked.connect(
            lambda _, hit, __: self.point_clicked.emit(mean, int(hit[0].data()))
        )
        if mean.standard_error:
            place = {"x": np.array([bar.x]), "y": np.array([mean.mean])}
            pen = pg.mkPen(ink, width=1.5)
            add(pg.ErrorBarItem(**place, height=2 * mean.standard_error, beam=0.16, pen=pen))
        return dots

    def _draw_arrow(self, arrow: Arrow) -> None:
        colour = theme.colours().ink if arrow.significant else theme.colours().faint
        self.plot.curve(colour).setData([arrow.x_from, arrow.x_to], [arrow.y, arrow.y])
        angle = 180 if arrow.x_to > arrow.x_from else 0
        head = pg.ArrowItem(angle=angle, headLen=8, tipAngle=42, pen=None, brush=colour)
        head.setPos(arrow.x_to, arrow.y)
        text, font = pg.TextItem(arrow.text, colour, anchor=(0.5, 0.95)), self.font()
        font.setPixelSize(11)
        text.setFont(font)
        text.setPos((arrow.x_from + arrow.x_to) / 2, arrow.y)
        self.plot.item.addItem(head)
        self.plot.item.addItem(text)
