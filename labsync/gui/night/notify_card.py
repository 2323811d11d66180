"""Where a run's news is sent."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from labsync.experiment.notify import addresses
from labsync.experiment.notify.messages import NOT_TAKEN, try_addresses
from labsync.gui.widgets.basics import STRETCH, button, card, column, label, row, show_text
from labsync.gui.widgets.form import line_edit
from labsync.gui.widgets.notices import explain
from labsync.gui.widgets.table import Table
from labsync.gui.workbench import Workbench

_ABOUT = "You are told when a run ends, needs a person or loses an electrode."


class NotifyCard(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._jobs = bench.jobs
        self.table = Table()
        self.table.setMaximumHeight(120)
        self.address = line_edit(empty="An Apprise address, such as ntfys://my-topic")
        self.address.setEchoMode(QLineEdit.EchoMode.PasswordEchoOnEdit)
        self.address.returnPressed.connect(self._add)
        self._problem = label("", "problem", wrap=True)
        self._problem.hide()
        self._remove = button("Forget", self._take_out)
        self._test = button("Send a test", self._try)
        self.table.picked.connect(lambda place: self._remove.setEnabled(place >= 0))
        adding = row((self.address, 1), button("Add", self._add))
        parts = adding, self._problem, self.table, row(self._remove, self._test, STRETCH)
        self.setLayout(column(card("Notifications", label(_ABOUT, "muted", wrap=True), *parts)))
        self._show([])

    def showEvent(self, event: QShowEvent) -> None:
        self._change(lambda: None)

    def _add(self) -> None:
        self._change(partial(addresses.add_address, self.address.text()), self.address.clear)

    def _take_out(self) -> None:
        self._change(partial(addresses.remove_address, str(self.table.currentIndex().row() + 1)))

    def _change(self, change: Callable[[], None], then: Callable[[], None] = lambda: None) -> None:
        def work(_: object) -> list[str]:
            change()
            return addresses.described_addresses()

        def done(services: list[str]) -> None:
            then()
            self._show([(service, "") for service in services])

        self._jobs.start("addresses", work, done, "Reading the addresses", self._failed)

    def _try(self) -> None:
        def done(tried: list[tuple[str, bool]]) -> None:
            self._show([(service, "sent" if sent else "FAILED") for service, sent in tried])
            show_text(self._problem, "" if all(sent for _, sent in tried) else NOT_TAKEN)

        self._jobs.start("addresses", lambda _: try_addresses(), done, "Sending", self._failed)

    def _show(self, rows: list[tuple[str, str]]) -> None:
        self._problem.hide()
        self.table.fill(("address", "test"), rows)
        self._remove.setEnabled(False)
        self._test.setEnabled(bool(rows))

    def _failed(self, error: Exception) -> None:
        show_text(self._problem, explain(error))
