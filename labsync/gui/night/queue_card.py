"""Looking at the queue, reordering it, and starting it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from labsync.experiment.check import check_protocol
from labsync.gui.starting import speed_on
from labsync.gui.widgets.basics import STRETCH, button, card, column, label, row
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench
from labsync.rig.backends import rig_class
from labsync.unattended import run_queue
from labsync.unattended.queue_file import Entry, Queue
from labsync.unattended.queue_text import queue_state, queue_table, under_way

_LOOK_MS = 1000
_JOB = "read the queue"
_MOST_CAUTIONS = 3


class QueueCard(QWidget):
    """The queue's lock may be held for a second, so all is done on other threads."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._queue = Queue()
        self._changes = 0
        self.table = Table()
        self.state = label(wrap=True)
        self._up = button("Up", partial(self._move, -1))
        self._down = button("Down", partial(self._move, 1))
        self._remove = button("Remove", self._take_out)
        self._stop = button("Stop after this run", partial(self._change, run_queue.stop_queue))
        self._start = button("Start the queue", self._ask_to_start, "primary")
        add = button("Add the open protocol", self._add, tip="With the rig, as both are now.")
        buttons = row(add, self._up, self._down, self._remove, STRETCH, self._stop, self._start)
        self.setLayout(column(card("Queue", self.state, (self.table, 1), buttons)))
        self.table.picked.connect(self._enable)
        timer = QTimer(self, interval=_LOOK_MS)
        timer.timeout.connect(self._look)
        timer.start()
        self._enable()

    def showEvent(self, event: QShowEvent) -> None:
        self._look()

    @property
    def _chosen(self) -> Entry | None:
        place = self.table.currentIndex().row()
        return self._queue.entries[place] if 0 <= place < len(self._queue.entries) else None

    def _look(self) -> None:
        if self.isVisible() and _JOB not in self._bench.jobs.running:
            self._read()

    def _read(self) -> None:
        def work(_: object) -> tuple[Queue, str]:
            queue = run_queue.read_queue()
            return queue, queue_state(queue, under_way())

        self._bench.jobs.start(
            _JOB, work, self._show, failed=lambda error: self.state.setText(str(error))
        )

    def _show(self, found: tuple[Queue, str]) -> None:
        queue, state = found
        chosen, before, self._queue = self._chosen, self._queue, queue
        if queue.entries != before.entries:
            self.table.fill(*queue_table(queue))
            if chosen in queue.entries:
                self.table.selectRow(queue.entries.index(chosen))
        if queue.going or not queue.entries:
            self._bench.notices.dismiss("queue")
        self.state.setText(state)
        self._enable()

    def _enable(self) -> None:
        entries, chosen = self._queue.entries, self._chosen
        self._up.setEnabled(chosen in entries[1:])
        self._down.setEnabled(chosen in entries[:-1])
        self._remove.setEnabled(chosen is not None)
        self._stop.setEnabled(self._queue.going and bool(entries))
        self._start.setEnabled(not self._queue.going and bool(entries))

    def _change(self, change: Callable[[], object]) -> None:
        self._changes += 1
        name = f"change the queue {self._changes}"
        self._bench.jobs.start(name, lambda _: change(), lambda _: self._read())

    def _move(self, by: int) -> None:
        if entry := self._chosen:
            place = self._queue.entries.index(entry) + 1 + by
            self._change(partial(run_queue.move_in_queue, entry.id, place))

    def _take_out(self) -> None:
        if entry := self._chosen:
            self._change(partial(run_queue.remove_from_queue, entry.id))

    def _add(self) -> None:
        bench = self._bench
        protocol, profile = bench.protocol.document(), bench.rig.document()
        warnings: list[str] = []
        add = partial(
            run_queue.add_to_queue,
            protocol,
            profile,
            out=bench.runs_folder,
            speed=speed_on(bench, profile.value),
            blind=bench.preferences.blind,
            warn=warnings.append,
        )

        def add_and_warn() -> None:
            add()
            if warnings:
                bench.jobs.post(partial(bench.notices.tell, " ".join(warnings), "warning"))

        live = [] if rig_class(profile.value).simulated else [profile.value.name]
        outline = check_protocol(protocol, profile)
        cautions = [outline.attendance] * bool(outline.visits)
        self._with_consent(live if self._queue.going else [], cautions, add_and_warn)

    def _ask_to_start(self) -> None:
        live = [entry.rig_name for entry in self._queue.entries if not entry.simulated]
        cautions = [
            f"Run {place}, “{entry.name}”: {entry.attendance}"
            for place, entry in enumerate(self._queue.entries, 1)
            if entry.attendance
        ]
        self._with_consent(live, cautions, run_queue.start_queue)

    def _with_consent(
        self, live_rigs: list[str], cautions: list[str], change: Callable[[], object]
    ) -> None:
        if not live_rigs:
            self._change(change)
            return
        text = (
            f"“{live_rigs[0]}” drives a real cell. The queue will switch it on for each run "
            "without asking again, and stops at the first run that does not finish."
        )
        if cautions[_MOST_CAUTIONS:]:
            cautions[_MOST_CAUTIONS:] = ["Later runs need a person too."]
        self._bench.sheets.present(
            "Let the queue switch the live cell on?",
            label(text, wrap=True),
            *(label(f"⚠ {caution}", "caution", wrap=True) for caution in cautions),
            actions=CANCEL | {"Switch on": partial(self._change, change)},
        )
