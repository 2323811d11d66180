"""What all pages share: the open protocol and rig, the run, and ways to reach the user."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.base.progress import Progress
from labsync.gui.control import RunControl
from labsync.gui.edited import Edited
from labsync.gui.jobs import Jobs
from labsync.gui.preferences import Preferences
from labsync.gui.widgets.files import TOML_FILES, FileChooser
from labsync.gui.widgets.notices import Notices, open_outside
from labsync.gui.widgets.sheets import Sheets
from labsync.library.listing import run_entry
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_format import is_run_file
from labsync.storage.run_journal import lift_blindness, one_look


class Workbench(QObject):
    page_wanted = Signal(str)
    #: With a list of paths.
    results_wanted = Signal(object)
    #: A run's blindness has been lifted.
    blind_changed = Signal()
    folder_changed = Signal()
    safe_pressed = Signal()

    def __init__(self, preferences: Preferences, sheets: Sheets) -> None:
        super().__init__(sheets)
        self.preferences = preferences
        self.sheets = sheets
        self.notices = Notices()
        self.files = FileChooser(sheets, preferences)
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.notices.tell_error)
        self.control = RunControl(self.jobs)
        self.protocol = Edited("protocols", parse_protocol, "quick")
        self.rig = Edited("hardware_profiles", parse_profile, "simulated")
        for edited, name in ((self.protocol, preferences.protocol), (self.rig, preferences.rig)):
            try:
                edited.load(name)
            except InputError as error:
                text = f"The last {edited.noun} could not be opened again. {error}"
                self.notices.tell(text, "warning", topic=edited.noun)
            edited.changed.connect(self._remember_files)

    @property
    def runs_folder(self) -> Path:
        return Path(self.preferences.runs_folder)

    @property
    def speed(self) -> float | None:
        return self.preferences.speed or None

    def after_look(self, paths: Iterable[Path], how: str, then: Callable[[], object]) -> None:
        """Go on at once or, if a run among the files is blind, once the look is in its record."""
        runs = [run_entry(path) for path in paths if is_run_file(path)]
        blind = [run for run in runs if run.blind]

        def look() -> None:
            with one_look([run.path for run in blind], how):
                then()

        if not blind:
            then()
            return
        names = listed(f"“{run.header.name}”" for run in blind)
        text = f"The look goes into the record and the report of {names}, and cannot be taken back."
        self.sheets.ask("Look at a blind run?", text, {"Look, and record it": look})

    def ask_to_unblind(self, run_file: Path) -> None:
        def lift() -> None:
            lift_blindness(run_file, "in the app")
            self.blind_changed.emit()

        text = (
            "Its conditions, traces and results will be shown from now on. That goes into its "
            "record and its report, and cannot be taken back."
        )
        self.sheets.ask("Lift this run's blindness?", text, {"Show them": lift})

    def open_settings(self, edited: Edited[Any], name: str | Path) -> None:
        def load() -> None:
            edited.load(name)
            if not edited.bundled:
                self.preferences.add_own_file(edited.noun, edited.path)

        self.after_saving(edited, load)

    def after_saving(self, edited: Edited[Any], then: Callable[[], object]) -> None:
        """Go on at once, or once the user has said what becomes of unsaved changes."""
        if not edited.modified:
            then()
            return
        self.sheets.ask(
            f"Save the {edited.noun}?",
            f"{edited.path.name} has changes that are not saved.",
            {"Discard the changes": then, "Save": partial(self.save, edited, then=then)},
        )

    def save(
        self, edited: Edited[Any], *, ask: bool = False, then: Callable[[], object] = lambda: None
    ) -> None:
        """A bundled file is never written over."""

        def write(path: Path) -> None:
            edited.save(path)
            self.preferences.add_own_file(edited.noun, path)
            self.notices.tell(f"Saved {path.name}.")
            then()

        if ask or edited.bundled:
            name = f"{'my-' * edited.bundled}{edited.path.name}"
            folder = None if edited.bundled else edited.path.parent
            self.files.save(f"Save the {edited.noun} as", TOML_FILES, name, write, folder)
        else:
            write(edited.path)

    def export(
        self,
        title: str,
        kinds: str,
        name: str,
        write: Callable[[Path, Progress], object],
        folder: Path | None = None,
    ) -> None:
        """Ask for a file's name, and write it on another thread."""

        def start(path: Path) -> None:
            actions = {
                "Open": partial(open_outside, path),
                "Show the folder": partial(open_outside, path.parent),
            }
            self.jobs.start(
                f"write {path}",
                partial(write, path),
                lambda _: self.notices.tell(f"Wrote {path.name}.", actions=actions),
                f"Writing {path.name}",
            )

        self.files.save(title, kinds, name, start, folder)

    def _remember_files(self) -> None:
        self.preferences.protocol, self.preferences.rig = self.protocol.name, self.rig.name
