"""Fields bound to the keys of a settings file, each with its mistakes beside it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QFormLayout, QLabel, QLineEdit, QMenu, QWidget

from labsync.base.schema import KeyPath
from labsync.base.settings import Problem
from labsync.experiment.editing import Kind
from labsync.gui import theme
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
    #: Typed, or picked from a list that `Form.offer` fills.
    listed: bool = False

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


class Form(QObject):
    #: With a listed field's key, and the value that was picked from its list.
    picked = Signal(str, str)

    def __init__(self, edited: Edited[Any], root: KeyPath = ()) -> None:
        """The fields' keys lie under `root`."""
        super().__init__()
        self.root = root
        self._edited = edited
        self._fields: list[Field] = []
        #: By key.
        self.editors: dict[str, QLineEdit | Choice] = {}
        self.complaints: dict[str, QLabel] = {}
        self.lists: dict[str, QMenu] = {}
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

    def move_to(self, root: KeyPath) -> None:
        self.root = root
        self.load()

    def offer(self, key: str, options: Mapping[str, str]) -> None:
        """Values for a listed field, under their descriptions."""
        menu, (field,) = self.lists[key], (one for one in self._fields if one.key == key)
        menu.clear()
        for text, value in options.items():
            menu.addAction(text.replace("&", "&&"), partial(self._pick, field, value))
        if not options:
            menu.addAction("None was found").setEnabled(False)

    def point_at(self, problems: Iterable[Problem]) -> list[Problem]:
        """Show each problem beside its field, and return those that have none."""
        found: dict[str, str] = {}
        homeless = []
        for problem in problems:
            path = tuple(part.lower() if isinstance(part, str) else part for part in problem.path)
            key = ".".join(part for part in path[len(self.root) :] if isinstance(part, str))
            if key not in (
                *self.editors,
                "pairing",
            ):  # A section's problem goes to its first field.
                key = next((own for own in self.editors if own.startswith(f"{key}.")), key)
            if key in self.editors and path[: len(self.root)] == self.root:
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
            if field.listed:
                self._add_list(field, editor)
            return editor
        choice = Choice({name or field.empty: name for name in field.choices})
        choice.setPlaceholderText("as drawn or written")
        choice.setToolTip(tooltip(field.tip))
        choice.on_pick(partial(self._store, field))
        return choice

    def _add_list(self, field: Field, editor: QLineEdit) -> None:
        menu = self.lists[field.key] = QMenu(editor)
        menu.addAction("Find the devices first").setEnabled(False)
        opener = editor.addAction(theme.icon("chevron"), editor.ActionPosition.TrailingPosition)
        opener.setShortcut("Alt+Down")
        opener.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        opener.triggered.connect(lambda: menu.popup(editor.mapToGlobal(editor.rect().bottomLeft())))

    def _pick(self, field: Field, value: str) -> None:
        self._store(field, value)
        self._load([field])
        self.picked.emit(field.key, value)

    def _load(self, fields: Sequence[Field]) -> None:
        for field in fields:
            editor, typed = (
                self.editors[field.key],
                self._edited.draft.typed(self.root + field.path),
            )
            if isinstance(editor, Choice):
                editor.select(typed.strip().lower() or field.choices[0])
            else:
                editor.setText(typed)
                editor.setCursorPosition(0)

    def _store(self, field: Field, typed: str) -> None:
        if field.choices and typed == field.choices[0] and field.kind == "flag":
            typed = ""
        self._edited.type_in(self.root + field.path, typed, field.kind)

    def _show_as_read(self, field: Field) -> None:
        if self.complaints[field.key].isHidden() and not self._edited.problems:
            self._load([field])
