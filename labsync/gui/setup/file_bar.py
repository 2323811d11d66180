"""Choosing, saving and editing the file behind a form."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from labsync.base.places import bundled_files
from labsync.gui.edited import Edited
from labsync.gui.widgets.basics import Choice, button, label, row, tooltip
from labsync.gui.widgets.files import TOML_FILES
from labsync.gui.widgets.sheets import CANCEL
from labsync.gui.workbench import Workbench


class FileBar(QWidget):
    def __init__(self, bench: Workbench, edited: Edited[Any]) -> None:
        super().__init__()
        self._bench, self._edited = bench, edited
        self.choice = Choice(width=15)
        self.choice.setAccessibleName(edited.noun)
        self.choice.on_pick(self._pick)
        self.save = button("Save", partial(bench.save, edited))
        self.edit = button("Edit as text", self._edit_text, "quiet", "Every key, and the comments.")
        self.setLayout(
            row(
                label(edited.noun.capitalize(), "muted"),
                self.choice,
                self.save,
                self.edit,
                spacing=6,
            )
        )
        edited.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        edited = self._edited
        kept = [*self._bench.preferences.own_files(edited.noun), edited.name]
        own = sorted({path for path in map(Path, map(str, kept)) if path.is_absolute()})
        twins = Counter(path.name for path in own)
        names = {name: name for name in bundled_files(edited.kind)}
        names |= {str(path) if twins[path.name] > 1 else path.name: str(path) for path in own}
        mark = {edited.name: " (edited)"} if edited.modified else {}
        options = {shown + mark.get(name, ""): name for shown, name in names.items()}
        self.choice.offer(options | {"Open a file…": ""})
        self.choice.select(edited.name)
        self.choice.setToolTip(tooltip(edited.name))
        self.save.setEnabled(edited.modified or edited.bundled)

    def _pick(self, name: str) -> None:
        def take(paths: list[Path]) -> None:
            self._bench.open_settings(self._edited, paths[0])

        self._refresh()  # It shows the open file until another has really been opened.
        if name:
            self._bench.open_settings(self._edited, name)
        else:
            self._bench.files.open(f"Open a {self._edited.noun}", TOML_FILES, take)

    def _edit_text(self) -> None:
        editor = QPlainTextEdit(self._edited.draft.text)
        editor.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        editor.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        actions = CANCEL | {"Apply": lambda: self._edited.replace_text(editor.toPlainText())}
        self._bench.sheets.present(
            self._edited.path.name, (editor, 1), actions=actions, size=(900, 720)
        )
        editor.setFocus()
