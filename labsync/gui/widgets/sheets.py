"""Dialogs that lie over the page. A modal window would block the safe-state button."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QPushButton, QStackedLayout, QWidget

from labsync.base.errors import InputError
from labsync.gui.widgets.basics import (
    STRETCH,
    Line,
    Part,
    button,
    column,
    label,
    panel,
    row,
    show_text,
)
from labsync.gui.widgets.notices import Actions


class Sheet(QFrame):
    """The last action is the main one. One that raises an InputError leaves the sheet open."""

    def __init__(
        self,
        title: str,
        parts: tuple[Part, ...],
        actions: Actions,
        size: tuple[int, int],
        remove: Callable[["Sheet"], None],
    ) -> None:
        super().__init__()
        self.setObjectName("veil")
        self.title = title
        self.problem = label("", "problem", wrap=True)
        self.problem.hide()
        self._remove = remove
        self.buttons: dict[str, QPushButton] = {}
        for place, (name, act) in enumerate(actions.items(), 1):
            role = "primary" if place == len(actions) else ""
            self.buttons[name] = button(name, partial(self._act, act), role)
        footer = [row(STRETCH, *self.buttons.values())] if actions else []
        inner = column(Line(title, "title"), *parts, self.problem, *footer, spacing=12)
        box = panel(inner, "sheet", (22, 18))
        box.setFixedWidth(size[0])
        if size[1]:
            box.setMaximumHeight(size[1])
        self.setLayout(row(STRETCH, column(STRETCH, (box, 100 * bool(size[1])), STRETCH), STRETCH))

    def dismiss(self) -> None:
        self._remove(self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.dismiss()

    def _act(self, act: Callable[[], object]) -> None:
        try:
            act()
        except InputError as error:
            show_text(self.problem, str(error))
        else:
            self.dismiss()


class Sheets(QWidget):
    """Holds the pages, and any sheets above them. Only what is on top can be used."""

    #: With whether any sheet is open.
    covered = Signal(bool)

    def __init__(self, beneath: QWidget) -> None:
        super().__init__()
        self._beneath = beneath
        self.open: list[Sheet] = []
        self._stack = QStackedLayout(self)
        self._stack.setStackingMode(QStackedLayout.StackingMode.StackAll)
        self._stack.addWidget(beneath)

    def present(
        self, title: str, *parts: Part, actions: Actions, size: tuple[int, int] = (560, 0)
    ) -> Sheet:
        """A height of 0 is as much as the parts need."""
        for twin in [sheet for sheet in self.open if sheet.title == title]:
            twin.dismiss()
        sheet = Sheet(title, parts, actions, size, self._remove)
        self.open.append(sheet)
        self._stack.addWidget(sheet)
        self._raise_top()
        return sheet

    def ask(self, title: str, text: str, actions: Actions) -> Sheet:
        return self.present(title, label(text, wrap=True), actions=CANCEL | dict(actions))

    def unless_taken(self, path: Path, write: Callable[[], object]) -> None:
        """Write at once, or ask first if that would replace a file."""
        if path.exists():
            self.ask("Replace the file?", f"{path} exists already.", {"Replace": write})
        else:
            write()

    def _remove(self, sheet: Sheet) -> None:
        if sheet in self.open:
            self.open.remove(sheet)
            self._stack.removeWidget(sheet)
            sheet.hide()
            sheet.deleteLater()
            self._raise_top()

    def _raise_top(self) -> None:
        *covered, top = [self._beneath, *self.open]
        for widget in covered:
            widget.setEnabled(False)
        top.setEnabled(True)
        self._stack.setCurrentWidget(top)
        top.setFocus()
        self.covered.emit(bool(self.open))


CANCEL: dict[str, Callable[[], object]] = {"Cancel": lambda: None}
