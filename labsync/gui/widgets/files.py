"""Choosing files. Qt's own chooser goes in a sheet, since the system's one is modal."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt, QUrl
from PySide6.QtWidgets import QFileDialog, QLineEdit

from labsync.gui.preferences import Preferences
from labsync.gui.widgets.sheets import Sheets

TOML_FILES = "TOML files (*.toml)"
_Place = QStandardPaths.StandardLocation
_PLACES = (_Place.HomeLocation, _Place.DesktopLocation, _Place.DocumentsLocation)


class FileChooser:
    def __init__(self, sheets: Sheets, preferences: Preferences) -> None:
        self._sheets = sheets
        self._preferences = preferences

    def open(
        self,
        title: str,
        kinds: str,
        chosen: Callable[[list[Path]], object],
        folder: Path | None = None,
    ) -> None:
        dialog = self._present(title, f"{kinds};;All files (*)", chosen, folder)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)

    def folder(self, title: str, chosen: Callable[[Path], object]) -> None:
        dialog = self._present(title, "", lambda paths: chosen(paths[0]), None)
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.ShowDirsOnly)

    def save(
        self,
        title: str,
        kinds: str,
        name: str,
        chosen: Callable[[Path], object],
        folder: Path | None = None,
    ) -> None:
        """The chosen kind gives its ending to a name that has none."""

        def confirm(paths: list[Path]) -> None:
            self._sheets.unless_taken(paths[0], lambda: chosen(paths[0]))

        def end_as(kind: str) -> None:
            dialog.setDefaultSuffix(re.findall(r"\*\.(\w+)", kind)[0])

        dialog = self._present(title, kinds, confirm, folder)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        dialog.filterSelected.connect(end_as)
        end_as(kinds)
        editor = _name_editor(dialog)  # While it has the keyboard, `selectFile` leaves it alone.
        editor.setText(name)
        editor.setSelection(0, len(name.removesuffix(f".{dialog.defaultSuffix()}")))

    def _present(
        self, title: str, kinds: str, chosen: Callable[[list[Path]], object], folder: Path | None
    ) -> QFileDialog:
        dialog = QFileDialog()
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.setWindowFlags(Qt.WindowType.Widget)
        dialog.setSizeGripEnabled(False)
        dialog.setNameFilter(kinds)
        starts = folder, self._preferences.browsed_folder, self._preferences.runs_folder
        dialog.setDirectory(str(next((s for s in starts if s and Path(s).is_dir()), Path.home())))
        places = [*map(QStandardPaths.writableLocation, _PLACES), self._preferences.runs_folder]
        # An empty path is the computer, with its drives.
        dialog.setSidebarUrls([QUrl("file:"), *map(QUrl.fromLocalFile, places)])
        sheet = self._sheets.present(title, (dialog, 1), actions={}, size=(820, 540))

        def finish(accepted: int) -> None:
            sheet.dismiss()
            if accepted:
                self._preferences.browsed_folder = dialog.directory().absolutePath()
                chosen([Path(name) for name in dialog.selectedFiles()])

        dialog.finished.connect(finish)
        _name_editor(dialog).setFocus()
        return dialog


def _name_editor(dialog: QFileDialog) -> QLineEdit:
    editor = dialog.findChild(QLineEdit, "fileNameEdit")
    assert editor is not None
    return editor
