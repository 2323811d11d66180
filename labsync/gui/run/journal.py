"""A run's notes and events, and the queue of protocols behind it."""

import time

from PySide6.QtWidgets import QListWidget, QSizePolicy, QTabWidget

from labsync.gui.widgets.basics import STRETCH, button, column, label, panel, prose, row
from labsync.gui.widgets.form import line_edit
from labsync.gui.workbench import Workbench
from labsync.storage.run_records import Event

_MOST_EVENTS = 200


class Journal(QTabWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._control = bench.control
        self._events: tuple[Event, ...] = ()
        self.log = prose()
        self.log.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.note = line_edit(empty="Add a note, then Enter")
        self.note.returnPressed.connect(self._add_note)
        self.queue = QListWidget()
        self.queue.setObjectName("queue")
        self._advice = label("Add protocols from the Set up page.", "muted", wrap=True)
        self.start_next = button("Start next", self._control.start_next)
        self.remove = button("Remove", self._remove)
        self.addTab(panel(column((self.log, 1), self.note)), "Notes")
        buttons = row(self.remove, self.start_next, STRETCH)
        self.addTab(panel(column(self._advice, (self.queue, 1), buttons)), "Queue")
        self._control.changed.connect(self._show_queue)
        self._show_queue()

    def show_events(self, events: tuple[Event, ...]) -> None:
        if events != self._events:
            self._events = events
            self.log.setPlainText("\n".join(map(_line, events[::-1][:_MOST_EVENTS])))

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self._control.order(lambda run: run.note(text))
            self.note.clear()

    def _show_queue(self) -> None:
        queue = self._control.queue
        self.note.setEnabled(self._control.running is not None)
        self.queue.clear()
        self.queue.addItems([start.title for start in queue])
        self.queue.setCurrentRow(len(queue) - 1)
        self.setTabText(1, f"Queue ({len(queue)})" if queue else "Queue")
        self._advice.setVisible(not queue)
        self.remove.setEnabled(bool(queue))
        self.start_next.setEnabled(bool(queue) and not self._control.busy)

    def _remove(self) -> None:
        del self._control.queue[self.queue.currentRow()]
        self._control.changed.emit()


def _line(event: Event) -> str:
    text = "Resistors set." if event.kind == "wiring" else event.text
    return f"{time.strftime('%H:%M', time.localtime(event.time))}  {text}"
