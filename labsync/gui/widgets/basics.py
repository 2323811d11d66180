"""Labels, buttons and layouts. Every text is plain text."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QFrame,
    QLabel,
    QLayout,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QWidget,
)

#: Among a layout's parts: room that takes up the slack.
STRETCH = None
#: A widget or a layout, alone or with its share of the slack.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def application() -> QApplication:
    running = QApplication.instance()
    assert isinstance(running, QApplication)
    return running


def set_role(widget: QWidget, role: str) -> None:
    """Roles are styled in style.qss."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)


def tooltip(text: str) -> str:
    """Qt reads a tooltip as HTML if it looks like it, so it is always made HTML here."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    return made


def show_text(widget: QLabel, text: str) -> None:
    """For a label that takes no room while it is empty."""
    widget.setText(text)
    widget.setVisible(bool(text))


class Line(QLabel):
    """One line of any length. It is shortened to fit, and never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def minimumSizeHint(self) -> QSize:
        return QSize(40, self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return QSize(
            self.fontMetrics().horizontalAdvance(self.text()) + 4, self.fontMetrics().height()
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment() | Qt.TextFlag.TextSingleLine, text)


def button(text: str, act: Callable[[], object], role: str = "", tip: str = "") -> QPushButton:
    made = QPushButton(text.replace("&", "&&"))
    made.setProperty("role", role)
    made.setToolTip(tooltip(tip))
    made.clicked.connect(lambda: act())
    return made


def prose(text: str = "") -> QPlainTextEdit:
    """Text of any length, to read and copy."""
    made = QPlainTextEdit(text, readOnly=True)
    made.setProperty("role", "prose")
    made.document().setDocumentMargin(0)
    return made


class Choice(QComboBox):
    """Values under their names. The wheel scrolls the page, and never changes the choice."""

    def __init__(self, options: Mapping[str, Any] | None = None, width: int = 0) -> None:
        super().__init__(maxVisibleItems=20)
        self._values: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        if width:
            self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.setMinimumContentsLength(width)
        self.offer(options or {})

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def offer(self, options: Mapping[str, Any]) -> None:
        with QSignalBlocker(self):
            self._values = list(options.values())
            self.clear()
            self.addItems(list(options))

    def select(self, value: object) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def on_pick(self, act: Callable[[Any], object]) -> None:
        self.activated.connect(lambda: act(self.value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def row(*parts: Part, spacing: int = 8) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, spacing)


def column(*parts: Part, spacing: int = 8) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, spacing)


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part], spacing: int) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        thing, share = part if isinstance(part, tuple) else (part, 0)
        if thing is None:
            layout.addStretch(1)
        elif isinstance(thing, QLayout):
            layout.addLayout(thing, share)
        else:
            layout.addWidget(thing, share)
    return layout


def panel(layout: QLayout, name: str = "", margins: tuple[int, int] = (0, 0)) -> QFrame:
    frame = QFrame()
    frame.setObjectName(name)
    layout.setContentsMargins(*margins, *margins)
    frame.setLayout(layout)
    return frame


def card(title: str, *parts: Part) -> QFrame:
    heading = [label(title, "heading")] if title else []
    return panel(column(*heading, *parts), "card", (14, 12))


def scrolled(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    refill(area, layout)
    return area


def refill(area: QScrollArea, layout: QLayout) -> None:
    """The old content goes later, since one of its buttons may be what asks for the new."""
    if old := area.takeWidget():
        old.setParent(area)
        old.deleteLater()
    area.setWidget(panel(layout, "scrolled"))


def empty_state(title: str, advice: str, *buttons: QPushButton) -> QFrame:
    texts = label(title, "heading"), label(advice, "muted", wrap=True)
    for text in texts:
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
    middle = column(STRETCH, *texts, row(STRETCH, *buttons, STRETCH), STRETCH, spacing=12)
    return card("", row(STRETCH, (middle, 3), STRETCH))


class Page(QFrame):
    def fill(self, *parts: Part) -> None:
        layout = column(*parts, spacing=10)
        layout.setContentsMargins(18, 12, 18, 12)
        self.setObjectName("page")
        self.setLayout(layout)
