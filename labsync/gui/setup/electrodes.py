"""The table of electrodes: each one's channels and conversions, and what the doctor found."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QKeySequence, QShowEvent
from PySide6.QtWidgets import (
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from labsync.base.settings import Problem
from labsync.experiment import channel_table
from labsync.experiment.channel_table import COLUMNS, Column
from labsync.gui import theme
from labsync.gui.edited import Edited
from labsync.gui.widgets.basics import Choice, Line, button, column, label, row, show_text, tooltip
from labsync.gui.widgets.form import without_quotes

_Index = QModelIndex | QPersistentModelIndex
_ADVICE = "Choose a first channel, then Fill down. It fills the selected rows, or all below."
_FORMULAS = {
    "outputs": "potential = sign × gain × volts put out + offset",
    "inputs": "current = sign × gain × volts read + offset",
}


class _ChannelLists(QStyledItemDelegate):
    def __init__(self, table: "Electrodes") -> None:
        super().__init__(table)
        self._table = table

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index) -> QWidget:
        if not (found := self._table.found(COLUMNS[index.column()])):
            return super().createEditor(parent, option, index)
        editor = Choice({name: name for name in found})
        editor.setParent(parent)
        editor.setEditable(True)
        editor.setCompleter(None)  # type: ignore[arg-type]  # It would make ai1 of ai, unasked.
        editor.activated.connect(lambda: self.commitData.emit(editor))
        return editor


class Electrodes(QWidget):
    def __init__(self, rig: Edited[Any]) -> None:
        super().__init__()
        self._rig = rig
        #: By section: the channels of the devices that were found.
        self.channels: Mapping[str, Sequence[str]] = {}
        self._verdicts: Mapping[int, tuple[str, str]] = {}
        self._wrong: set[tuple[int, int]] = set()
        self._problems = ""
        self.table = table = QTableWidget(0, len(COLUMNS) + 1)
        table.setObjectName("electrodes")
        table.setAccessibleName("Electrodes")
        table.setItemDelegate(_ChannelLists(self))
        table.setEditTriggers(table.editTriggers() | table.EditTrigger.SelectedClicked)
        table.setHorizontalHeaderLabels([one.name.split()[-1] for one in COLUMNS] + ["doctor"])
        for place, one in enumerate(COLUMNS):
            table.setColumnWidth(place, 136 if one.is_channel else 72 if one.dimension else 56)
            if heading := table.horizontalHeaderItem(place):
                heading.setToolTip(tooltip(_FORMULAS[str(one.path[0])]))
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.verticalHeader().setDefaultSectionSize(27)
        table.itemChanged.connect(self._typed)
        self.complaint = label("", "problem", wrap=True)
        self.fill = button("Fill down", self._fill_down, tip="Ctrl+D")
        self.fill.setShortcut(QKeySequence("Ctrl+D"))
        self.trim = button("Remove the spare rows", self._trim)
        top = row(self.fill, self.trim, (Line(_ADVICE, "muted"), 1))
        self.setLayout(column(top, self.complaint, (table, 1)))

    def found(self, one: Column) -> Sequence[str]:
        return self.channels.get(str(one.path[0]), ()) if one.is_channel else ()

    def show_verdicts(self, verdicts: Mapping[int, tuple[str, str]]) -> None:
        """By electrode: the doctor's status, and its words."""
        self._verdicts = verdicts
        self._load()

    def point_at(self, problems: Iterable[Problem]) -> list[Problem]:
        """Show the problems of its columns, and return the others."""
        self._wrong, texts, others = set(), [], []
        for problem in problems:
            path = tuple(part.lower() if isinstance(part, str) else part for part in problem.path)
            places = [
                n for n, one in enumerate(COLUMNS) if path and one.path[: len(path)] == path[:2]
            ]
            if not places:
                others.append(problem)
                continue
            one = COLUMNS[places[0]]
            rows = [n for n, text in enumerate(self._texts(one)) if not text]
            message = "is empty. Fill it in." if rows else without_quotes(problem.message)
            rows = rows or [part for part in path[2:3] if isinstance(part, int)]
            self._wrong |= {(number, places[0]) for number in rows}
            texts.append(f"{f'E{rows[0] + 1}, ' if rows else 'The '}{one.name}: {message}")
        self._problems = "\n".join(texts[:2])
        self._load()
        return others

    @property
    def has_problems(self) -> bool:
        return bool(self._problems)

    def showEvent(self, event: QShowEvent) -> None:
        self._load()

    def _texts(self, one: Column) -> list[str]:
        return channel_table.read_column(self._rig.draft, one)

    def _load(self) -> None:
        if not self.isVisible():
            return
        table, colours = self.table, theme.colours()
        columns = [self._texts(one) for one in COLUMNS]
        count = channel_table.row_count(self._rig.draft)
        wired = self._rig.draft.typed(("backend",)).lower() != "simulated"
        table.blockSignals(True)
        table.setRowCount(count)
        table.setVerticalHeaderLabels([f"E{number}" for number in range(1, count + 1)])
        for place, texts in enumerate(columns):
            table.setColumnHidden(place, not wired)
            for number, text in enumerate(texts[:count]):
                cell = self._cell(number, place, text)
                wrong = (number, place) in self._wrong
                cell.setBackground(QColor(colours.bad_wash if wrong else "transparent"))
        inks = {"ok": colours.ink, "warning": colours.caution, "failed": colours.bad}
        for number in range(count):
            status, text = self._verdicts.get(number + 1, ("", ""))
            cell = self._cell(number, len(COLUMNS), text)
            cell.setFlags(Qt.ItemFlag.ItemIsEnabled)
            cell.setForeground(QColor(inks.get(status, colours.muted)))
            cell.setToolTip(tooltip(text))
        table.blockSignals(False)
        self.trim.setVisible(channel_table.has_spare_rows(self._rig.draft))
        show_text(self.complaint, self._problems)

    def _cell(self, number: int, place: int, text: str) -> QTableWidgetItem:
        if (cell := self.table.item(number, place)) is None:
            self.table.setItem(number, place, cell := QTableWidgetItem())
        cell.setText(text)
        return cell

    def _typed(self, cell: QTableWidgetItem) -> None:
        one, number = COLUMNS[cell.column()], cell.row()
        change = partial(channel_table.set_cell, self._rig.draft, one, number, cell.text())
        self._attempt(f"E{number + 1}, {one.name}", change)

    def _fill_down(self) -> None:
        self.table.setFocus()  # This enters a cell that is being edited.
        chosen: dict[int, list[int]] = {}
        for index in self.table.selectedIndexes():
            chosen.setdefault(index.column(), []).append(index.row())

        def fill() -> None:
            if not chosen:
                raise ValueError("select the cell to go on from.")
            for place, rows in chosen.items():
                span = range(min(rows), max(rows) + 1 if rows[1:] else self.table.rowCount())
                one = COLUMNS[place]
                channel_table.fill_down(self._rig.draft, one, span, self.found(one))

        self._attempt("Fill down", fill)

    def _trim(self) -> None:
        self._attempt("The spare rows", partial(channel_table.drop_spare_rows, self._rig.draft))

    def _attempt(self, what: str, change: Callable[[], None]) -> None:
        refusal = ""
        try:
            change()
        except ValueError as error:
            refusal = f"{what}: {without_quotes(str(error))} Nothing was changed."
        self._rig.check()
        if refusal:
            show_text(self.complaint, refusal)
