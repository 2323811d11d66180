"""A task: its settings and buttons on the left, and what it found on the right."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLabel, QPushButton, QStackedWidget, QWidget

from labsync.base.errors import Cancelled, InputError
from labsync.base.progress import Progress
from labsync.gui.widgets.basics import (
    Part,
    button,
    card,
    column,
    empty_state,
    label,
    row,
    scrolled,
    show_text,
)
from labsync.gui.widgets.entries import Entries
from labsync.gui.widgets.notices import explain
from labsync.gui.workbench import Workbench

Result = TypeVar("Result")


class Task(QWidget):
    """Whatever goes wrong is said above its buttons."""

    #: It has come into view, or has something new to show.
    shown = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.entries = Entries()
        self.problem = label("", "problem", wrap=True)
        self.problem.hide()
        self._body = QStackedWidget()

    def arrange(
        self, settings: list[Part], buttons: list[Part], empty: tuple[str, str], found: QWidget
    ) -> None:
        side = card("", (scrolled(column(*settings, None, spacing=10)), 1), self.problem, *buttons)
        side.setFixedWidth(330)
        self._body.addWidget(empty_state(*empty))
        self._body.addWidget(found)
        self.setLayout(row(side, (self._body, 1), spacing=10))

    def foresee(self, outlook: Callable[[], str]) -> QLabel:
        """A label that says what the settings will lead to, while they have no mistake."""
        shown = label("", wrap=True)

        def renew() -> None:
            try:
                show_text(shown, outlook())
            except InputError:
                shown.hide()

        for editor in self.entries.editors.values():
            editor.textChanged.connect(renew)
        self.shown.connect(renew)
        return shown

    def showEvent(self, event: QShowEvent) -> None:
        self.shown.emit()

    def action(self, text: str, act: Callable[[], object], role: str = "") -> QPushButton:
        return button(text, partial(self._attempt, act), role)

    def work(
        self, work: Callable[[Progress], Result], done: Callable[[Result], object], doing: str
    ) -> None:
        self.bench.jobs.start(type(self).__name__, work, done, doing, self._failed)

    def reveal(self, found: bool = True) -> None:
        self._body.setCurrentIndex(found)
        self.shown.emit()

    def _attempt(self, act: Callable[[], object]) -> None:
        self.problem.hide()
        try:
            act()
        except InputError as error:
            self._failed(error)

    def _failed(self, error: Exception) -> None:
        show_text(self.problem, "" if isinstance(error, Cancelled) else explain(error))
