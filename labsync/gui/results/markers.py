"""Where a run's trials and notes lie, drawn over its recording."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from labsync.gui import theme
from labsync.gui.widgets.basics import tooltip
from labsync.gui.widgets.plot import Plot, Shading
from labsync.library.zoom import Marks

_LETTER_PIXELS = 7
_LONGEST_LABEL = 40
_MOST_LINES = 200


class Markers:
    def __init__(self, plot: Plot, *others: Plot) -> None:
        """All the plots get the shading, and the first the words."""
        self._plot, self._shades = plot, [Shading(one) for one in (plot, *others)]
        self.marks = Marks()
        self._electrode = 1
        self._lines: list[Any] = []
        self.labels: list[Any] = []
        plot.box.sigRangeChanged.connect(self._name_trials)
        plot.box.sigResized.connect(self._name_trials)
        plot.restyled.connect(lambda: self.show(self.marks))

    def show(self, marks: Marks) -> None:
        self.marks, box = marks, self._plot.box
        spans = np.array([(one.start_s, one.stop_s) for one in marks.trials]).reshape(-1, 2)
        for shade in self._shades:
            shade.cover(spans)
        while self._lines:
            box.removeItem(self._lines.pop())
        ink = theme.colours().ink
        for place, (time_s, words) in enumerate(marks.events[-_MOST_LINES:]):
            pen = pg.mkPen(ink, style=Qt.PenStyle.DashLine)
            line = pg.InfiniteLine(time_s, pen=pen)
            line.setToolTip(tooltip(words))
            short = words[:_LONGEST_LABEL] + "…" * (len(words) > _LONGEST_LABEL)
            # The label is a format string.
            text = " ".join(short.split()).replace("{", "{{").replace("}", "}}")
            height = 0.06 + 0.09 * (place % 4)
            line.label = pg.InfLineLabel(
                line, text, position=height, color=ink, fill=theme.colours().card
            )
            box.addItem(line, ignoreBounds=True)
            self._lines.append(line)
        self._name_trials()

    def name_for(self, electrode: int) -> None:
        self._electrode = electrode
        self._name_trials()

    def _name_trials(self) -> None:
        """Each as fully as its width on the screen allows."""
        box, named = self._plot.box, []
        (left, right), (_, top) = box.viewRange()
        for trial in self.marks.trials:
            start_s, stop_s = max(trial.start_s, left), min(trial.stop_s, right)
            letters = (stop_s - start_s) / (right - left) * box.width() / _LETTER_PIXELS
            full = f"{trial.number}: {trial.applied.get(self._electrode, 'not in it')}"
            fitting = [text for text in (full, str(trial.number)) if len(text) + 1 < letters]
            named += [(start_s, text) for text in fitting[:1]]
        while len(self.labels) < len(named):
            self.labels.append(pg.TextItem())
            box.addItem(self.labels[-1], ignoreBounds=True)
        for place, item in enumerate(self.labels):
            item.setVisible(place < len(named))
        for item, (start_s, text) in zip(self.labels, named, strict=False):
            item.setText(text, color=theme.colours().muted)
            item.setPos(start_s, top)
