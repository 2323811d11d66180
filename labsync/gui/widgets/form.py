"""Fields bound to the keys of a settings file, each with its mistakes beside it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLabel, QLineEdit, QWidget

from labsync.base.schema import KeyPath
from labsync.base.settings import Problem
from labsync.experiment.editing import Kind
from labsync.gui.edited import Edited
from labsync.gui.widgets.basics import Choice, column, label, set_role, show_text, tooltip

_LABEL_PIXELS = 118


@dataclass(frozen=True)
class Field:
    #: With dots, as in "noise.rate".
    key: str
    name: str
    #: Shown while it is empty: the default, or an example.
    empty: str = ""
    tip: str = ""
    kind: Kind = "text"
    #: The first is the default, which may be "" for none.
    choices: tuple[str, ...] = ()

    @property
    def path(self) -> KeyPath:
        return tuple(self.key.split("."))


def form_layout(*rows: tuple[str, Any], label_pixels: int = _LABEL_PIXELS) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(6)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, field in rows:
        caption = label(name, "muted")
        caption.setMinimumWidth(label_pixels)
        caption.setFixedHeight(27)
        layout.addRow(caption, field)
        if isinstance(field, QWidget):
            field.setAccessibleName(name)
    return layout


def line_edit(text: str = "", empty: str = "", tip: str = "") -> QLineEdit:
    editor = QLineEdit(text, placeholderText=empty)
    editor.setToolTip(tooltip(tip))
    editor.setAcceptDrops(False)  # A dropped file is for the window.
    return editor


def without_quotes(message: str) -> str:
    """Advice on quotes is for a file. A field needs none."""
    return re.sub(", (in|without) quotes", "", message)


def sentence(problem: Problem) -> str:
    return problem.message[:1].upper() + without_quotes(problem.message[1:])


def with_key(problem: Problem) -> str:
    key = " ".join(str(part + 1) if isinstance(part, int) else part for part in problem.path)
    return f"{key}: {problem.message}" if key else problem.message


class Form:
    def __init__(self, edited: Edited[Any]) -> None:
        self._edited = edited
        self._fields: list[Field] = []
        #: By key.
        self.editors: dict[str, QLineEdit | Choice] = {}
        self.complaints: dict[str, QLabel] = {}
        edited.replaced.connect(self.load)

    def rows(self, *fields: Field) -> QFormLayout:
        rows = []
        for field in fields:
            editor = self.editors[field.key] = self._editor(field)
            complaint = self.complaints[field.key] = label("", "problem", wrap=True)
            complaint.hide()
            editor.setAccessibleName(field.name)
            rows.append((field.name, column(editor, complaint, spacing=2)))
        self._fields += fields
        self._load(fields)
        return form_layout(*rows)

    def load(self) -> None:
        self._load(self._fields)

    def point_at(self, problems: Iterable[Problem]) -> list[Problem]:
        """Show each problem beside its field, and return those that have none."""
        found: dict[str, str] = {}
        homeless = []
        for problem in problems:
            key = ".".join(part.lower() for part in problem.path if isinstance(part, str))
            if key in self.editors:
                found.setdefault(key, sentence(problem))
            else:
                homeless.append(problem)
        for key, editor in self.editors.items():
            show_text(self.complaints[key], found.get(key, ""))
            set_role(editor, "problem" if key in found else "")
        return homeless

    def _editor(self, field: Field) -> QLineEdit | Choice:
        if not field.choices:
            editor = line_edit("", field.empty, field.tip)
            editor.textEdited.connect(partial(self._store, field))
            editor.editingFinished.connect(partial(self._show_as_read, field))
            return editor
        choice = Choice({name or field.empty: name for name in field.choices})
        choice.setToolTip(tooltip(field.tip))
        choice.on_pick(partial(self._store, field))
        return choice

    def _load(self, fields: Sequence[Field]) -> None:
        for field in fields:
            editor, typed = self.editors[field.key], self._edited.draft.typed(field.path)
            if isinstance(editor, Choice):
                editor.select(typed.strip().lower() or field.choices[0])
            else:
                editor.setText(typed)
                editor.setCursorPosition(0)

    def _store(self, field: Field, typed: str) -> None:
        self._edited.type_in(field.path, typed, field.kind)

    def _show_as_read(self, field: Field) -> None:
        if self.complaints[field.key].isHidden() and not self._edited.problems:
            self._load([field])
