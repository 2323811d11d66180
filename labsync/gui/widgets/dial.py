"""A number to type or to slide."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QSlider, QWidget

from labsync.gui.widgets.basics import STRETCH, column, label, row


class Dial(QWidget):
    moved = Signal()
    #: Not while the slider is held or a number half typed.
    settled = Signal()

    def __init__(self, name: str, unit: str = "", *, decimals: int, step: float) -> None:
        super().__init__()
        self._step = step
        self.box = QDoubleSpinBox(decimals=decimals, singleStep=step)
        self.box.setKeyboardTracking(False)
        self.box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.box.setSuffix(f" {unit}".rstrip())
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.box.setFixedWidth(84)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        for widget in (self.box, self.slider):
            widget.setAccessibleName(name)
        self.box.valueChanged.connect(self._changed)
        self.slider.valueChanged.connect(lambda place: self.box.setValue(place * step))
        self.slider.sliderReleased.connect(self.settled)
        self.setLayout(column(row(label(name), STRETCH, self.box), self.slider, spacing=2))

    @property
    def value(self) -> float:
        return self.box.value()

    def set_value(self, value: float) -> None:
        self.box.setValue(value)

    def set_range(self, low: float, high: float) -> None:
        self.box.setRange(low, high)
        with QSignalBlocker(self.slider):
            self.slider.setRange(math.floor(low / self._step), math.ceil(high / self._step))

    def _changed(self, value: float) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(value / self._step))
        self.moved.emit()
        if not self.slider.isSliderDown():
            self.settled.emit()
