"""Messages above the page. They block nothing, and stay until they are dismissed or replaced."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from labsync.base.errors import Cancelled, LabsyncError
from labsync.base.places import state_dir
from labsync.gui.widgets.basics import button, column, label, panel, row

Level = Literal["news", "warning", "error", "alarm"]
Actions = Mapping[str, Callable[[], object]]
_LONGEST = 700


def open_outside(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def show_logs() -> None:
    open_outside(state_dir("logs"))


def explain(error: BaseException) -> str:
    """Log an error, and put it in a sentence."""
    if isinstance(error, Cancelled):
        return "It was cancelled."
    logging.error("Shown in the app: %s", error, exc_info=error)
    if isinstance(error, LabsyncError):
        return str(error)
    return f"Something unexpected went wrong in the app ({error!r}). The log has the details."


class Notices(QWidget):
    """There is at most one notice on each topic."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, str] = {}
        self._frames: dict[str, QFrame] = {}
        self._list = column(spacing=1)
        self.setLayout(self._list)
        self.hide()

    def tell(
        self, text: str, level: Level = "news", actions: Actions | None = None, topic: str = ""
    ) -> None:
        topic = topic or level
        self.dismiss(topic)
        words = label(text if len(text) < _LONGEST else f"{text[:_LONGEST]} …", wrap=True)
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words.setMinimumWidth(200)
        buttons = [
            button(name, partial(self._act, topic, act))
            for name, act in {**(actions or {}), "Dismiss": lambda: None}.items()
        ]
        frame = panel(row((words, 1), *buttons), "notice", (18, 6))
        frame.setProperty("role", level)
        self.texts[topic], self._frames[topic] = text, frame
        self._list.insertWidget(0 if level == "alarm" else -1, frame)
        self.show()
        if level == "alarm":
            QApplication.beep()
            QApplication.alert(self.window())

    def tell_error(self, error: BaseException) -> None:
        if not isinstance(error, Cancelled):
            expected = isinstance(error, LabsyncError)
            self.tell(explain(error), "error", {} if expected else {"Show the log": show_logs})

    def dismiss(self, topic: str) -> None:
        if frame := self._frames.pop(topic, None):
            del self.texts[topic]
            frame.hide()
            frame.deleteLater()
        self.setVisible(bool(self._frames))

    def _act(self, topic: str, act: Callable[[], object]) -> None:
        self.dismiss(topic)
        act()
