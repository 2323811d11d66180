"""A run's events, and the field that adds a note to them."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QSizePolicy, QWidget

from labsync.gui.widgets.basics import column, label, prose
from labsync.gui.widgets.form import line_edit
from labsync.gui.workbench import Workbench
from labsync.library.timed_log import log_lines
from labsync.storage.run_records import Event

_MOST_EVENTS = 200


def note_field(add: Callable[[str], object]) -> QLineEdit:
    """A note that cannot be stored stays in the field."""
    field = line_edit(empty="Add a note, then Enter")

    def enter() -> None:
        if text := field.text().strip():
            add(text)
            field.clear()

    field.returnPressed.connect(enter)
    return field


class Journal(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._events: tuple[Event, ...] = ()
        self.log = prose()
        self.log.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.note = note_field(lambda text: bench.control.order(lambda run: run.note(text)))
        self.setLayout(column(label("Log", "heading"), (self.log, 1), self.note, spacing=6))

    def show_events(self, events: tuple[Event, ...]) -> None:
        if events != self._events:
            self._events = events
            lines = log_lines(events[::-1][:_MOST_EVENTS], "%H:%M")
            self.log.setPlainText("\n".join(map("  ".join, lines)))
