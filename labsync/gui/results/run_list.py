"""The list of past runs. Selecting several pools them."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from labsync.base.units import format_duration
from labsync.gui import theme
from labsync.gui.widgets.basics import tooltip
from labsync.library.listing import RunEntry

_Index = QModelIndex | QPersistentModelIndex
_LINES = Qt.ItemDataRole.UserRole
_LINE_PIXELS = 17


class _Lines(QStyledItemDelegate):
    """A name, and lesser lines under it."""

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(100, 3 * _LINE_PIXELS + 14)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        super().paint(painter, option, index)
        painter.save()
        for place, text in enumerate(index.data(_LINES)):
            font = painter.font()
            font.setBold(place == 0)
            font.setPixelSize(12 if place else 13)
            painter.setFont(font)
            painter.setPen(QColor(theme.colours().muted if place else theme.colours().ink))
            box = option.rect.adjusted(8, 7 + place * _LINE_PIXELS, -6, 0)
            short = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, box.width())
            painter.drawText(box, Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextSingleLine, short)
        painter.restore()


class RunList(QListWidget):
    #: With a list of paths.
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[RunEntry] = ()
        self.setObjectName("runs")
        self.setItemDelegate(_Lines(self))
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.itemSelectionChanged.connect(self._tell)

    def fill(self, entries: Sequence[RunEntry], selected: Sequence[Path]) -> None:
        with QSignalBlocker(self):
            self.entries = entries
            self.clear()
            for entry in entries:
                header, item = entry.header, QListWidgetItem()
                kind = "simulated" if header.simulated else "measured"
                state = f"{entry.ending.status}  ·  {format_duration(entry.duration_s)}"
                item.setData(_LINES, [header.name, f"{entry.started}  ·  {kind}", state])
                item.setData(Qt.ItemDataRole.AccessibleTextRole, f"{header.name}, {entry.started}")
                item.setToolTip(tooltip(f"{header.name}\n{entry.path}"))
                self.addItem(item)
        self.mark(selected)

    def mark(self, selected: Sequence[Path]) -> None:
        with QSignalBlocker(self):
            for place, entry in enumerate(self.entries):
                self.item(place).setSelected(entry.path in selected)
        self.viewport().update()

    def _tell(self) -> None:
        if places := sorted(index.row() for index in self.selectedIndexes()):
            self.chosen.emit([self.entries[place].path for place in places])
