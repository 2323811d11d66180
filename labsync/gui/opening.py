"""Taking each file that is opened or dropped to the page that it belongs on."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from labsync.experiment.launch import folder_warning
from labsync.gui.workbench import Workbench
from labsync.library.listing import file_kind

_ENDINGS = (
    "labsync toml csv tsv txt dat lvm tdms mat h5 hdf5 npy npz xlsx xls ods dta DTA mpt mpr idf "
    "zip gz"
)
_KINDS = f"Runs, recordings, tables and settings (*.{_ENDINGS.replace(' ', ' *.')})"


def choose_files(bench: Workbench) -> None:
    bench.files.open("Open", _KINDS, partial(open_files, bench))


def open_files(bench: Workbench, paths: Sequence[Path]) -> None:
    kinds = {path: file_kind(path) for path in paths}
    for path, kind in kinds.items():
        if kind in ("protocol", "profile"):
            bench.page_wanted.emit("Set up")
            bench.open_settings(bench.protocol if kind == "protocol" else bench.rig, path)
    if data := [path for path, kind in kinds.items() if kind in ("run", "data")]:
        for path in data:
            bench.preferences.add_recent(path)
        bench.results_wanted.emit(data)


def choose_runs_folder(bench: Workbench) -> None:
    def take(folder: Path) -> None:
        bench.preferences.runs_folder = str(folder)
        bench.folder_changed.emit()
        warning = folder_warning(folder)
        bench.notices.tell(warning or f"New runs go to {folder}.", "warning" if warning else "news")

    bench.files.folder("Choose the folder for runs", take)
