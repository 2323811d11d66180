"""The electrodes as they lie in the array, with their pairs and states."""

import math
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from labsync.gui import theme
from labsync.gui.widgets.basics import tooltip


class ElectrodeMap(QWidget):
    clicked = Signal(int)

    def __init__(self, side: int = 190) -> None:
        super().__init__()
        self.count = 0
        self.pairs: Sequence[tuple[int, int]] = ()
        #: By electrode: its fill, the colour of a ring around it, and what its tooltip adds.
        self.fills: Mapping[int, str] = {}
        self.rings: Mapping[int, str] = {}
        self.remarks: Mapping[int, str] = {}
        self.setMinimumSize(side, side)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Map of the electrodes")

    @property
    def _columns(self) -> int:
        return max(math.ceil(math.sqrt(self.count)), 1)

    @property
    def _pitch(self) -> float:
        return min(self.width(), self.height(), 420) / self._columns

    def centre(self, electrode: int) -> QPointF:
        down, across = divmod(electrode - 1, self._columns)
        left = (self.width() - self._pitch * self._columns) / 2
        return QPointF(left + (across + 0.5) * self._pitch, (down + 0.5) * self._pitch)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if electrode := self._under(event):
            self.clicked.emit(electrode)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        number = self._under(event)
        self.setToolTip(tooltip(f"E{number} {self.remarks.get(number, '')}" if number else ""))

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, radius = theme.colours(), 0.35 * self._pitch
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours.faint), 1.4))
            for pair in self.pairs:
                if all(1 <= electrode <= self.count for electrode in pair):
                    painter.drawPath(self._link(*pair))
            font = self.font()
            font.setPixelSize(max(min(round(0.85 * radius), 14), 1))
            painter.setFont(font)
            for number in range(1, self.count + 1):
                centre, fill = self.centre(number), self.fills.get(number)
                painter.setBrush(QColor(colours.card))
                if ring := self.rings.get(number):
                    painter.setPen(QPen(QColor(ring), 2.5))
                    painter.drawEllipse(centre, radius + 3.5, radius + 3.5)
                painter.setPen(QColor(fill or colours.edge))
                painter.setBrush(QColor(fill or colours.window))
                painter.drawEllipse(centre, radius, radius)
                on_fill = "#1B1400" if QColor(fill or "black").lightnessF() > 0.55 else "white"
                painter.setPen(QColor(on_fill if fill else colours.muted))
                box = QRectF(centre - QPointF(radius, radius), centre + QPointF(radius, radius))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))

    def _link(self, first: int, second: int) -> QPainterPath:
        """Bowed, so that it does not seem to join the electrodes in between."""
        start, end = self.centre(first), self.centre(second)
        across = QPointF(end.y() - start.y(), start.x() - end.x())
        length = math.hypot(across.x(), across.y())
        bow = 0.9 * self._pitch / length if length > 1.5 * self._pitch else 0.0
        middle = (start + end) / 2
        inwards = QPointF.dotProduct(across, self.centre((self.count + 1) // 2) - middle) >= 0
        path = QPainterPath(start)
        path.quadTo(middle + across * (bow if inwards else -bow), end)
        return path

    def _under(self, event: QMouseEvent) -> int:
        for number in range(1, self.count + 1):
            apart = self.centre(number) - event.position()
            if math.hypot(apart.x(), apart.y()) < 0.5 * self._pitch:
                return number
        return 0
