"""A schedule at a glance: time runs across, each pair has a row, each condition a colour."""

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
        self._steps, self._done = steps, done
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = int(event.position().x() / self.width() * len(self._steps))
        lines = []
        for step in self._steps[place : place + 1]:
            lines = [step.title] + [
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
                x = self.width() * self._done / len(self._steps)
                veil = QColor(colours.card)
                veil.setAlpha(165)
                painter.fillRect(QRectF(x, 0, self.width() - x, height), veil)
                painter.fillRect(QRectF(x - 1, 0, 2, height + 3), QColor(colours.ink))
            font = self.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setPen(QColor(colours.muted))
            total_s, side = len(self._steps) * self._steps[0].duration_s, Qt.AlignmentFlag
            for share, place in (
                (0, side.AlignLeft),
                (0.5, side.AlignHCenter),
                (1, side.AlignRight),
            ):
                painter.drawText(
                    self.rect(), place | side.AlignBottom, format_duration(share * total_s)
                )

    def _paint_steps(self, painter: QPainter, height: int, hidden: str) -> None:
        # Where there are more steps than fit, a sample of them stands for all.
        steps = self._steps[:: max(4 * len(self._steps) // self.width(), 1)]
        wide, high = self.width() / len(steps), height / max(len(s.drives) for s in steps)
        gap = 2 if wide > 8 else 0
        for place, step in enumerate(steps):
            for line, drive in enumerate(step.drives):
                cell = QRectF(place * wide, line * high, wide - gap, high - (high >= 4))
                painter.fillRect(cell, QColor(self.colours.get(drive.condition, hidden)))
