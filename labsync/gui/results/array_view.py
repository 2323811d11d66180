"""One trial of three or more electrodes: who is locked to whom, and when."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QWidget

from labsync.base.arrays import Floats, Signal
from labsync.gui import theme
from labsync.gui.widgets.basics import Choice, Line, column, row, tooltip
from labsync.gui.widgets.plot import Plot
from labsync.gui.widgets.table import Table
from labsync.results.findings import TrialResult
from labsync.results.quality import ELECTRODES_CAPTION, electrodes_table

_MOST_TICKS = 8


class _Raster(Plot):
    """Colours against x, with a row for each electrode, numbered as in the table."""

    def __init__(self, x_label: str) -> None:
        super().__init__(x_label, "Electrode")
        self.image = pg.ImageItem(axisOrder="col-major")
        self.item.addItem(self.image)
        self.box.invertY(True)
        self._scale = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
        self._scale.setImageItem(self.image, insert_in=self.item)
        self._scale.axis.setWidth(26)
        self.restyled.connect(self._restyle)
        self._restyle()

    def paint(self, x: Floats, values: Signal, colours: str, scale: dict[float, str]) -> None:
        """`values` has a row for each x. `scale` names the lowest value and the highest."""
        count, half = values.shape[1], (x[-1] - x[0]) / max(len(x) - 1, 1) / 2 or 0.5
        area = QRectF(x[0] - half, 0.5, x[-1] - x[0] + 2 * half, count)
        self.image.setImage(values, levels=(min(scale), max(scale)), rect=area)
        self._scale.setColorMap(pg.colormap.get(colours))
        self._scale.setLevels((min(scale), max(scale)))
        self._scale.axis.setTicks([list(scale.items())])
        self.set_ticks("left", _numbers(count))
        self.box.setRange(area, padding=0)

    def _restyle(self) -> None:
        self._scale.axis.setTextPen(theme.colours().muted)


class ArrayView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._row: TrialResult | None = None
        self.electrodes, self._caption = Table(), Line(role="muted")
        self.electrodes.setToolTip(tooltip(ELECTRODES_CAPTION))
        self.shown = Choice({"Phases": "phases", "Currents": "currents"})
        self.shown.on_pick(lambda _: self._draw_space_time())
        self.locking, self.space_time = _Raster("Locking with electrode"), _Raster("")
        self.course = Plot("Time (s)", "R²")
        self.course.item.layout.setContentsMargins(2, 7, 58, 3)
        self.course.box.setYRange(0, 1, padding=0.04)
        self.course.set_ticks("left", [(0, "0"), (0.5, "0.5"), (1, "1")])
        self.course.setToolTip("The dotted line is the R² of independent phases.")
        self._r2 = self.course.curve(theme.PAIR_COLOURS[0])
        self._independent = self.course.curve(theme.TRACE, dotted=True)
        self.locking.setFixedWidth(240)
        self.setLayout(
            column(
                (row((self.electrodes, 1), self.locking), 4),
                row(self.shown, (self._caption, 1)),
                (self.space_time, 3),
                (self.course, 2),
                spacing=4,
            )
        )

    def show_trial(self, trial: TrialResult) -> None:
        self._row, (header, rows) = trial, electrodes_table(trial)
        self.electrodes.fill(("", *header), [(str(n), *one) for n, one in enumerate(rows, 1)])
        count, portrait = len(rows), trial.portrait
        locking = np.array(trial.measures.locking_matrix, float)
        self.locking.paint(np.arange(1.0, count + 1), locking, "viridis", {0: "0", 1: "1"})
        self.locking.set_ticks("bottom", _numbers(count))
        self._r2.setData([], [])
        if portrait is not None and len(portrait.time_s):
            ends = portrait.time_s[[0, -1]]
            self._independent.setData(ends, np.full(2, 1 / count))
            if portrait.r2 is not None:
                self._r2.setData(portrait.time_s, portrait.r2)
        self._draw_space_time()

    def _draw_space_time(self) -> None:
        portrait = self._row.portrait if self._row else None
        if portrait is None or not len(portrait.time_s):
            self.space_time.image.clear()
        elif self.shown.value == "phases":
            scale = {-math.pi: "−π", 0: "0", math.pi: "π"}
            self.space_time.paint(portrait.time_s, portrait.space_time, "CET-C6", scale)
            self._caption.setText(f"relative to electrode {portrait.reference + 1}")
        else:
            currents = portrait.currents - portrait.currents.min(axis=0)
            scaled = currents / np.maximum(currents.max(axis=0), np.finfo(np.float32).tiny)
            self.space_time.paint(portrait.window_s, scaled, "CET-L1", {0: "low", 1: "high"})
            self._caption.setText("over some cycles")
        self.course.box.setXRange(*self.space_time.box.viewRange()[0], padding=0)


def _numbers(count: int) -> list[tuple[float, str]]:
    numbers: Sequence[int] = range(1, count + 1, -(-count // _MOST_TICKS))
    return [(number, str(number)) for number in numbers]
