"""A schedule at a glance: time runs across, each pair has a row, each condition a colour."""

from bisect import bisect_right
from itertools import accumulate

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from labsync.base.conditions import condition_colours, ordered_conditions
from labsync.base.units import VOLTAGE, format_duration, format_quantity
from labsync.gui import theme
from labsync.gui.widgets.basics import tooltip
from labsync.gui.widgets.legend import Legend
from labsync.protocol.steps import Step

_CAPTION_PIXELS = 17


class Timeline(QWidget):
    def __init__(self, height: int) -> None:
        super().__init__()
        self.legend = Legend()
        self.colours: dict[str, str] = {}
        self._steps: tuple[Step, ...] = ()
        #: When each step begins, and when the last one ends.
        self._edges_s = [0.0]
        self._done: float | None = None
        self.setFixedHeight(height)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setMouseTracking(True)

    def show_steps(
        self, steps: tuple[Step, ...], *, blind: bool, done: float | None = None
    ) -> None:
        """`done` counts steps, and may end within one."""
        if steps is not self._steps or blind == bool(self.colours):
            names = ordered_conditions(d.condition for step in steps for d in step.drives)
            self.colours = {} if blind else {n: condition_colours(names)[n] for n in names}
            self.legend.name(self.colours)
            self._edges_s = [0.0, *accumulate(step.duration_s for step in steps)]
        self._steps, self._done = steps, done
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        time_s = event.position().x() / self.width() * self._edges_s[-1]
        place = bisect_right(self._edges_s, time_s) - 1
        lines = []
        for step in self._steps[place : place + 1]:
            lines = [f"{step.title}, at {format_quantity(step.potential_v, VOLTAGE)}"] + [
                f"{one.pair.label}: {one.condition}, {format_quantity(one.amplitude_v, VOLTAGE)}"
                for one in (step.drives[:16] if self.colours else ())
            ]
        self.setToolTip(tooltip("\n".join(lines)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._steps:
            return
        colours, height = theme.colours(), self.height() - _CAPTION_PIXELS
        with QPainter(self) as painter:
            self._paint_steps(painter, height, colours.edge)
            if self._done is not None:
                place = min(int(self._done), len(self._steps) - 1)
                x = self._x(place) + (self._done - place) * (self._x(place + 1) - self._x(place))
                veil = QColor(colours.card)
                veil.setAlpha(165)
                painter.fillRect(QRectF(x, 0, self.width() - x, height), veil)
                painter.fillRect(QRectF(x - 1, 0, 2, height + 3), QColor(colours.ink))
            font = self.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setPen(QColor(colours.muted))
            total_s, side = self._edges_s[-1], Qt.AlignmentFlag
            for share, place in (
                (0, side.AlignLeft),
                (0.5, side.AlignHCenter),
                (1, side.AlignRight),
            ):
                painter.drawText(
                    self.rect(), place | side.AlignBottom, format_duration(share * total_s)
                )

    def _x(self, place: int) -> float:
        return self.width() * self._edges_s[min(place, len(self._steps))] / self._edges_s[-1]

    def _paint_steps(self, painter: QPainter, height: int, hidden: str) -> None:
        # Where there are more steps than fit, a sample of them stands for all.
        every = max(4 * len(self._steps) // self.width(), 1)
        high = height / max(len(step.drives) for step in self._steps[::every])
        for place in range(0, len(self._steps), every):
            left, wide = self._x(place), self._x(place + every) - self._x(place)
            for line, drive in enumerate(self._steps[place].drives):
                cell = QRectF(left, line * high, wide - 2 * (wide > 8), high - (high >= 4))
                painter.fillRect(cell, QColor(self.colours.get(drive.condition, hidden)))
