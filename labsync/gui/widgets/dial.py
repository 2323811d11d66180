"""A number to type or to slide. It becomes exactly what was typed, or stays what it was."""

import math
from collections.abc import Callable

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from labsync.base.errors import InputError
from labsync.base.units import Dimension, parse_number, parse_quantity
from labsync.gui.widgets.basics import STRETCH, column, label, row, set_role, show_text

_Key = Qt.Key


class _Slider(QSlider):
    """Neither a passing wheel, nor a key or button that jumps, moves it."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (_Key.Key_Home, _Key.Key_End):
            super().keyPressEvent(event)


class _Box(QLineEdit):
    """Losing the keyboard enters nothing: "1" may be the start of "1.15"."""

    entered = Signal()
    escaped = Signal()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if event.key() in (_Key.Key_Return, _Key.Key_Enter, _Key.Key_Tab):
                self.entered.emit()
            elif event.key() == _Key.Key_Escape:
                self.escaped.emit()
        return super().event(event)


class Dial(QWidget):
    moved = Signal()
    #: Not while the slider is held or a number half typed.
    settled = Signal()

    def __init__(
        self, name: str, unit: tuple[Dimension, str] | None = None, *, decimals: int, step: float
    ) -> None:
        """Values are in SI units. `unit` is the one shown, and that of a bare number."""
        super().__init__()
        self._name, self._unit, self._decimals, self._step = name, unit, decimals, step
        self.value, self._range = 0.0, (0.0, 0.0)
        #: Raises an InputError for a value that is in range, and still cannot be had.
        self.vet: Callable[[float], None] = lambda value: None
        self.box, self.slider = _Box(), _Slider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.box.setAcceptDrops(False)
        self.box.setFixedWidth(84)
        self.complaint = label(wrap=True)
        for widget in (self.box, self.slider):
            widget.setAccessibleName(name)
        self.box.textEdited.connect(lambda: self._complain("Press Enter to apply it.", "caution"))
        self.box.entered.connect(self._enter)
        self.box.escaped.connect(self._show)
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderReleased.connect(self.settled)
        top = row(label(name), STRETCH, self.box)
        self.setLayout(column(top, self.slider, self.complaint, spacing=2))
        self._show()

    def set_value(self, value: float) -> None:
        self.value = value
        self._show()
        self.moved.emit()
        if not self.slider.isSliderDown():
            self.settled.emit()

    def set_range(self, low: float, high: float) -> None:
        """It holds for what is typed or slid from now on."""
        self._range = low, high
        first, last = (round(end / self._step, 6) for end in self._range)
        with QSignalBlocker(self.slider):
            self.slider.setRange(math.ceil(first), math.floor(last))
            self.slider.setValue(round(self.value / self._step))

    def as_typed(self) -> float:
        """Enter what stands in the box, for a button that acts on it."""
        if problem := self._enter():
            raise InputError(f"{self._name}: {problem}")
        return self.value

    def _enter(self) -> str:
        typed, (low, high) = self.box.text(), self._range
        try:
            value = parse_quantity(typed, *self._unit) if self._unit else parse_number(typed)
            if not low <= value <= high:
                raise ValueError(
                    f"{self._text(value)} is out of range. "
                    f"Use {self._text(low)} to {self._text(high)}."
                )
            self.vet(value)
        except (ValueError, InputError) as error:
            self._refuse(error)
            return str(error)
        if value == self.value:
            self._show()
        else:
            self.set_value(value)
        return ""

    def _slide(self, place: int) -> None:
        try:
            self.vet(value := round(place * self._step, 12))
        except InputError as error:
            self._show()
            self._refuse(error)
        else:
            self.set_value(value)

    def _refuse(self, why: Exception) -> None:
        self._complain(f"Not applied: {why} It stays {self._text(self.value)}.", "problem")

    def _text(self, value: float) -> str:
        dimension, unit = self._unit or (None, "")
        shown = round(value / dimension.units[unit] if dimension else value, 9)
        usual = f"{shown:.{self._decimals}f}"
        return f"{usual if float(usual) == shown else shown} {unit}".rstrip()

    def _show(self) -> None:
        self.box.setText(self._text(self.value))
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(self.value / self._step))
        self._complain("", "")

    def _complain(self, text: str, role: str) -> None:
        show_text(self.complaint, text)
        set_role(self.complaint, role)
        set_role(self.box, role)
