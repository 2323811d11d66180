"""A protocol or a profile while it is open in the app."""

from collections.abc import Callable
from pathlib import Path
from typing import Generic

from PySide6.QtCore import QObject, Signal

from labsync.base.errors import InputError
from labsync.base.places import BundledKind, bundled_files, find_file
from labsync.base.schema import KeyPath
from labsync.base.settings import MAX_BYTES, Document, Model, Problem, SettingsError
from labsync.base.text import read_text
from labsync.experiment.editing import Draft, Kind


class Edited(QObject, Generic[Model]):
    #: After any change, and after one that forms did not make themselves.
    changed = Signal()
    replaced = Signal()

    def __init__(
        self, kind: BundledKind, parse: Callable[[str, str], Document[Model]], name: str
    ) -> None:
        """`name` is that of a bundled file."""
        super().__init__()
        self.kind: BundledKind = kind
        self.noun = "protocol" if kind == "protocols" else "rig"
        self._parse = parse
        self.problems: tuple[Problem, ...] = ()
        #: Why what stands in a field is not in the draft.
        self._unclear: dict[KeyPath, Problem] = {}
        #: As it was when it last had no problem.
        self.last_valid: Document[Model]
        self.load(name)

    @property
    def bundled(self) -> bool:
        return self.path in bundled_files(self.kind).values()

    @property
    def name(self) -> str:
        """What opens it again."""
        return self.path.stem if self.bundled else str(self.path)

    @property
    def modified(self) -> bool:
        return self.draft.text != self._saved_text

    def document(self) -> Document[Model]:
        """Raises the problems, if it has any."""
        self._require_clear()
        return self._parse(self.draft.text, self.name)

    def type_in(self, path: KeyPath, typed: str, kind: Kind) -> None:
        self._unclear.pop(path, None)
        try:
            self.draft.type_in(path, typed, kind)
        except ValueError as error:
            self._unclear[path] = Problem(path, str(error))
        self.check()

    def load(self, name: str | Path) -> None:
        path = bundled_files(self.kind).get(str(name)) or find_file(name, self.kind).resolve()
        draft = self._draft_of(read_text(path, max_bytes=MAX_BYTES), str(path))
        self.path, self.draft, self._saved_text = path, draft, draft.text
        self.check(replaced=True)

    def replace_text(self, text: str) -> None:
        self.draft = self._draft_of(text, self.path.name)
        self.check(replaced=True)

    def save(self, path: Path) -> None:
        self._require_clear()
        self.draft.save(path)
        self.path, self._saved_text = path.resolve(), self.draft.text
        self.check()

    def check(self, *, replaced: bool = False) -> None:
        """Call it after changing the draft."""
        if replaced:
            self._unclear.clear()
        try:
            self.last_valid, self.problems = self.document(), ()
        except SettingsError as error:
            self.problems = error.problems
        except InputError as error:
            self.problems = (Problem((), str(error)),)
        if replaced:
            self.replaced.emit()
        self.changed.emit()

    def _require_clear(self) -> None:
        if self._unclear:
            raise self.last_valid.refuse(*self._unclear.values())

    def _draft_of(self, text: str, source: str) -> Draft:
        """Wrong values are for the form to show. Text that is not TOML is refused."""
        try:
            self._parse(text, source)
        except SettingsError:
            return Draft(text)
        return Draft(text)
