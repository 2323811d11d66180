"""The switch for the status page."""

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from labsync.gui.widgets.basics import STRETCH, Choice, button, card, column, label, row
from labsync.gui.widgets.form import line_edit
from labsync.gui.workbench import Workbench
from labsync.unattended.status import serving

_ABOUT = "A web page that shows the run. Whoever has its address can look, and do nothing else."
_REACH = {
    "Off": None,
    "On, for this computer": serving.LOOPBACK,
    "On, for phones and computers on the network": serving.EVERYWHERE,
}


class StatusCard(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._jobs = bench.jobs
        self.switch = Choice(_REACH)
        self.switch.on_pick(self._switch)
        self.url = line_edit(empty="Its address")
        self.url.setReadOnly(True)
        self._buttons = (
            button("Copy", lambda: QApplication.clipboard().setText(self.url.text())),
            button("Open", lambda: QDesktopServices.openUrl(QUrl(self.url.text()))),
        )
        parts = self.switch, row((self.url, 1), *self._buttons), STRETCH
        self.setLayout(column(card("Status page", label(_ABOUT, "muted", wrap=True), *parts)))

    def showEvent(self, event: QShowEvent) -> None:
        self._show(serving.served_at())

    def _switch(self, host: str | None) -> None:
        if host is None:
            serving.stop_serving()
            self._show(None)
            return
        self.switch.setEnabled(False)
        self._jobs.start(
            "status page", lambda _: serving.start_serving(host), self._show, failed=self._failed
        )

    def _show(self, url: str | None) -> None:
        local = url and QUrl(url).host() == serving.LOOPBACK
        self.switch.select(url and (serving.LOOPBACK if local else serving.EVERYWHERE))
        self.switch.setEnabled(True)
        self.url.setText(url or "")
        for one in self._buttons:
            one.setEnabled(bool(url))

    def _failed(self, error: Exception) -> None:
        self._show(None)
        self._jobs.failed.emit(error)
