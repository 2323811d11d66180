"""The electrodes as they lie in the array, with their links and states."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from labsync.gui import theme
from labsync.gui.widgets.basics import tooltip
from labsync.gui.widgets.map_routes import RADIUS, Place, place_of, routes

#: None is red or yellow, which stand for faults.
_GROUP_COLOURS = (
    "#1F5FBF",
    "#0B8577",
    "#9A4CC0",
    "#A8621F",
    "#5A8A1E",
    "#C2457E",
    "#2A8DB8",
    "#5B6578",
)
#: More than this would hide each other, so only those of the electrode under the mouse are drawn.
_MOST_LINKS = 60


def group_fills(groups: Iterable[Iterable[int]]) -> dict[int, str]:
    return {n: colour for group, colour in zip(groups, cycle(_GROUP_COLOURS)) for n in group}


class ElectrodeMap(QWidget):
    clicked = Signal(int)

    def __init__(self, side: int = 190) -> None:
        super().__init__()
        self.count = 0
        self.links: Sequence[tuple[int, int]] = ()
        #: Those among the links that act only from their first electrode on their second.
        self._one_way: set[tuple[int, int]] = set()
        #: On a circle, for electrodes whose places in the array are not known yet.
        self.circle = False
        self._pointed = 0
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
        if self.circle:
            return max(math.ceil(self.count / 3) + 1, 5)
        return max(math.ceil(math.sqrt(self.count)), 1)

    @property
    def _pitch(self) -> float:
        return min(self.width(), self.height(), 420) / self._columns

    def show_network(self, links: Iterable[tuple[int, int]]) -> None:
        """Each is a source and its target, so that a link both ways comes twice."""
        given = dict.fromkeys(links)
        self._one_way = {link for link in given if link[::-1] not in given}
        self.links = [link for link in given if link in self._one_way or link[0] < link[1]]
        self.update()

    def centre(self, electrode: int) -> QPointF:
        if self.circle:
            turn, middle = math.tau * (electrode - 1) / self.count, (self._columns - 1) / 2
            return self._point((middle * (1 + math.sin(turn)), middle * (1 - math.cos(turn))))
        return self._point(place_of(electrode, self._columns))

    def _point(self, place: Place) -> QPointF:
        left = (self.width() - self._pitch * self._columns) / 2
        return QPointF(left + (place[0] + 0.5) * self._pitch, (place[1] + 0.5) * self._pitch)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if electrode := self._under(event):
            self.clicked.emit(electrode)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        number = self._under(event)
        self.setToolTip(tooltip(f"E{number} {self.remarks.get(number, '')}" if number else ""))
        self._point_at(number)

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(0)

    def _point_at(self, electrode: int) -> None:
        if electrode != self._pointed:
            self._pointed = electrode
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, radius = theme.colours(), RADIUS * self._pitch
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_links(painter)
            font = self.font()
            font.setPixelSize(max(min(round(1.05 * radius), 14), 1))
            painter.setFont(font)
            for number in range(1, self.count + 1):
                centre, fill = self.centre(number), self.fills.get(number)
                painter.setBrush(QColor(colours.card))
                if ring := self.rings.get(number):
                    painter.setPen(QPen(QColor(ring), 2.5))
                    painter.drawEllipse(centre, radius + 3, radius + 3)
                painter.setPen(QColor(fill or colours.edge))
                painter.setBrush(QColor(fill or colours.window))
                painter.drawEllipse(centre, radius, radius)
                on_fill = "#1B1400" if QColor(fill or "black").lightnessF() > 0.55 else "white"
                painter.setPen(QColor(on_fill if fill else colours.muted))
                box = QRectF(centre - QPointF(radius, radius), centre + QPointF(radius, radius))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))

    def _paint_links(self, painter: QPainter) -> None:
        links = [link for link in self.links if all(1 <= end <= self.count for end in link)]
        if len(links) > _MOST_LINKS:
            links = [link for link in links if (self._pointed or links[0][0]) in link]
        stressed = any(self._pointed in link for link in links)
        for link, corners in zip(links, routes(links, self._columns), strict=True):
            colour = QColor(self.fills.get(link[0], theme.colours().faint))
            colour.setAlpha(50 if stressed and self._pointed not in link else 255)
            points = [self._point(place) for place in corners]
            if self.circle:  # Bent inwards, away from the neighbours.
                start, end = map(self.centre, link)
                middle = (self._columns - 1) / 2
                points = [start, (start + end) * 0.4 + self._point((middle, middle)) * 0.2, end]
            painter.strokePath(
                _rounded(points, (9 if self.circle else 0.18) * self._pitch), QPen(colour, 1.5)
            )
            if link in self._one_way:
                painter.fillPath(_arrow(points[-2], points[-1], RADIUS * self._pitch), colour)

    def _under(self, event: QMouseEvent) -> int:
        for number in range(1, self.count + 1):
            apart = self.centre(number) - event.position()
            if math.hypot(apart.x(), apart.y()) < 0.5 * self._pitch:
                return number
        return 0


def _towards(start: QPointF, end: QPointF, length: float) -> QPointF:
    way = end - start
    return start + way * min(length / (math.hypot(way.x(), way.y()) or 1), 0.5)


def _rounded(points: Sequence[QPointF], radius: float) -> QPainterPath:
    path = QPainterPath(points[0])
    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        path.lineTo(_towards(corner, before, radius))
        path.quadTo(corner, _towards(corner, after, radius))
    path.lineTo(points[-1])
    return path


def _arrow(before: QPointF, centre: QPointF, radius: float) -> QPainterPath:
    way = before - centre
    back = way * (radius / (math.hypot(way.x(), way.y()) or 1))
    side, path = QPointF(back.y(), -back.x()) * 0.28, QPainterPath(centre + back)
    for point in (centre + back * 1.55 + side, centre + back * 1.55 - side):
        path.lineTo(point)
    return path
