"""A table of text, of any length."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView

from labsync.base.spreadsheet import as_text
from labsync.gui.widgets.basics import tooltip

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_SHOWN = Qt.ItemDataRole.DisplayRole
_ROW_PIXELS = 23


class _Cells(QAbstractTableModel):
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.header)

    def data(self, index: _Index, role: int = _SHOWN) -> Any:
        text = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.ToolTipRole and len(text) > 20:
            return tooltip(text)
        return text if role == _SHOWN else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _SHOWN) -> Any:
        wanted = role == _SHOWN and orientation == Qt.Orientation.Horizontal
        return self.header[section] if wanted else None


class Table(QTableView):
    """The Copy key copies all of it, for a spreadsheet."""

    picked = Signal(int)

    def __init__(self, *, wrap: bool = False) -> None:
        super().__init__(showGrid=False, wordWrap=wrap)
        self.setTabKeyNavigation(False)
        self.cells = _Cells(self)
        self.setModel(self.cells)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_PIXELS)
        top = self.horizontalHeader()
        if wrap:
            self.verticalHeader().setSectionResizeMode(top.ResizeMode.ResizeToContents)
            self.verticalHeader().setMinimumSectionSize(_ROW_PIXELS)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        top.setStretchLastSection(True)
        top.setHighlightSections(False)
        top.setMinimumSectionSize(30)
        top.setResizeContentsPrecision(60)
        self.selectionModel().currentRowChanged.connect(lambda now: self.picked.emit(now.row()))

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.cells.beginResetModel()
        self.cells.header, self.cells.rows = header, rows
        self.cells.endResetModel()
        self.ensurePolished()
        for place in range(len(header) - self.wordWrap()):  # A wrapped last one takes what is left.
            self.resizeColumnToContents(place)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            lines = [self.cells.header, *self.cells.rows]
            QApplication.clipboard().setText("\n".join("\t".join(map(_cell, x)) for x in lines))
        else:
            super().keyPressEvent(event)


def _cell(text: str) -> str:
    try:
        float(text)
    except ValueError:
        return as_text(" ".join(text.split()))
    return text
