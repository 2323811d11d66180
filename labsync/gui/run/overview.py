"""Every pair or group of the trial under way, with its R² as a bar."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from labsync.base.conditions import NONE, condition_colours
from labsync.base.phrases import amplitude_text, number_text
from labsync.gui import theme
from labsync.results.live.view import GroupView

_ROW_PIXELS, _MOST_ROW_PIXELS = 22, 34
#: Where the condition, the value and the bar begin.
_CONDITION_X, _VALUE_X, _BAR_X = 150, 330, 385
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class Overview(QWidget):
    #: With the first electrode of a row.
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.groups: Sequence[GroupView] = ()
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("R² of every pair")

    def show_groups(self, groups: Sequence[GroupView]) -> None:
        if groups != self.groups:
            self.groups = groups
            self.setMinimumHeight(_ROW_PIXELS * len(groups))
            self.update()

    @property
    def _pitch(self) -> int:
        return min(max(self.height() // max(len(self.groups), 1), _ROW_PIXELS), _MOST_ROW_PIXELS)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if 0 <= (place := int(event.position().y() // self._pitch)) < len(self.groups):
            self.clicked.emit(self.groups[place].group.electrodes[0])

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = condition_colours(one.condition for one in self.groups)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place, one in enumerate(self.groups):
                self._paint_row(painter, place * self._pitch, one, colours[one.condition])
            if not self.groups:
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter, "No trial is under way."
                )

    def _paint_row(self, painter: QPainter, top: int, one: GroupView, colour: str) -> None:
        colours, middle = theme.colours(), top + self._pitch / 2
        noise = f"{one.condition}, {amplitude_text(one.amplitude_v)}"
        painter.setPen(QColor(colours.ink))
        for left, right, text in (
            (0, _CONDITION_X, one.group.label),
            (_CONDITION_X, _VALUE_X, "no noise" if one.condition == NONE else noise),
            (_VALUE_X, _BAR_X, number_text(one.r2, ".3f")),
        ):
            short = self.fontMetrics().elidedText(
                text, Qt.TextElideMode.ElideRight, right - left - 8
            )
            painter.drawText(QRectF(left, top, right - left, self._pitch), _LEFT, short)
        wide = self.width() - _BAR_X - 8
        painter.fillRect(QRectF(_BAR_X, middle - 6, wide, 12), QColor(colours.window))
        painter.fillRect(QRectF(_BAR_X, middle - 6, wide * (one.r2 or 0), 12), QColor(colour))
        if one.latest_r2 is not None:
            painter.setBrush(QColor(colours.card))
            painter.drawEllipse(QPointF(_BAR_X + wide * one.latest_r2, middle), 4, 4)
