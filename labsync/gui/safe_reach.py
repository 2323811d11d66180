"""Keeping the safe-state button within reach of the mouse and its key, whatever is open."""

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from labsync.gui.widgets.basics import application, button

#: Sooner than a hand gets from a menu to the button. A filter on the whole application would
#: need no timer, but would call Python for every event of every plot.
_LOOK_MS = 40
_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)


def _close_popups() -> None:
    for window in QApplication.topLevelWidgets():
        if window.windowType() == Qt.WindowType.Popup:
            window.close()


class SafeReach(QObject):
    """An open menu or list takes every click for itself, and a modal window blocks them."""

    def __init__(self, safe: QPushButton, action: QAction) -> None:
        super().__init__(safe)
        self._safe, self._action = safe, action
        action.triggered.connect(_close_popups)
        timer = QTimer(self, interval=_LOOK_MS)
        timer.setObjectName("look")
        timer.timeout.connect(self._look)
        timer.start()
        application().focusChanged.connect(self._look)

    def eventFilter(self, popup: QObject, event: QEvent) -> bool:
        wanted = False
        if isinstance(event, QMouseEvent) and event.type() in _PRESSES:
            assert isinstance(popup, QWidget)
            place = event.globalPosition().toPoint()
            wanted = self._place().contains(place) and not popup.geometry().contains(place)
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            wanted = QKeySequence(event.keyCombination()) == self._action.shortcut()
        if wanted:
            self._action.trigger()
        return wanted

    def _place(self) -> QRect:
        return QRect(self._safe.mapToGlobal(QPoint()), self._safe.size())

    def _look(self) -> None:
        if popup := QApplication.activePopupWidget():
            popup.installEventFilter(self)
        modal = QApplication.activeModalWidget()
        if modal and self._action not in modal.actions():
            self._join(modal)

    def _join(self, modal: QWidget) -> None:
        """The app opens none itself, but Qt's file chooser may. Its children are not blocked."""
        modal.addAction(self._action)
        twin = button(self._safe.text(), self._action.trigger, "safe")
        twin.setParent(modal, Qt.WindowType.ToolTip)
        twin.setAutoDefault(False)
        twin.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        twin.setGeometry(self._place())
        twin.show()
