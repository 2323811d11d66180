"""Fields that belong to no file, read when a button is pressed."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtWidgets import QFormLayout, QLineEdit

from labsync.base.errors import InputError
from labsync.base.units import Dimension, parse_number, parse_quantity, parse_whole
from labsync.gui.widgets.form import form_layout, line_edit, without_quotes

Value = TypeVar("Value")


class Entries:
    """Each is known by its name. A mistake raises an InputError that starts with that name."""

    def __init__(self) -> None:
        self.editors: dict[str, QLineEdit] = {}

    def rows(self, *entries: tuple[str, str, str]) -> QFormLayout:
        """Each entry is a name, a first value, and what shows while it is empty."""
        self.editors |= {name: line_edit(text, empty) for name, text, empty in entries}
        return form_layout(*((name, self.editors[name]) for name, _, _ in entries))

    def given(self, name: str) -> bool:
        return bool(self.editors[name].text().strip())

    def quantity(self, name: str, dimension: Dimension) -> float:
        return self._read(name, lambda typed: parse_quantity(typed, dimension))

    def number(self, name: str) -> float:
        return self._read(name, parse_number)

    def whole(self, name: str) -> int:
        return self._read(name, parse_whole)

    def _read(self, name: str, parse: Callable[[str], Value]) -> Value:
        try:
            return parse(self.editors[name].text())
        except ValueError as error:
            raise InputError(f"{name}: {without_quotes(str(error))}") from None
