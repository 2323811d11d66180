"""What all pages share: the open protocol and rig, the run, and ways to reach the user."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from labsync.base.errors import InputError
from labsync.base.progress import Progress
from labsync.gui.control import RunControl
from labsync.gui.edited import Edited
from labsync.gui.jobs import Jobs
from labsync.gui.preferences import Preferences
from labsync.gui.widgets.files import TOML_FILES, FileChooser
from labsync.gui.widgets.notices import Notices, open_outside
from labsync.gui.widgets.sheets import Sheets
from labsync.protocol.schema import parse_protocol
from labsync.rig.backends import parse_profile
from labsync.storage.run_records import Ending, Header


class Workbench(QObject):
    page_wanted = Signal(str)
    #: With a list of paths.
    results_wanted = Signal(object)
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

    @property
    def blind(self) -> bool:
        """True while the conditions and results of the latest run must stay hidden."""
        header, ending = self.control.header, self.control.ending
        return header is not None and self.hides(header, ending or Ending("running"))

    def hides(self, header: Header, ending: Ending) -> bool:
        """A run that ended early stays blind, since it may be resumed."""
        return (
            self.preferences.blind and header.kind == "experiment" and ending.status != "finished"
        )

    def ask_to_leave_blind(self) -> None:
        text = "Conditions, traces and results will be shown. A run under way makes a note of this."
        self.sheets.ask("Leave blind mode?", text, {"Show them": partial(self.set_blind, False)})

    def set_blind(self, blind: bool) -> None:
        if self.control.kind == "experiment":
            self.control.order(lambda run: run.note(f"Blind mode {'on' if blind else 'off'}."))
        self.preferences.blind = blind
        self.preferences.save()
        self.blind_changed.emit()

    def open_settings(self, edited: Edited[Any], name: str | Path) -> None:
        def load() -> None:
            edited.load(name)
            if not edited.bundled:
                self.preferences.add_recent(edited.path)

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
            self.preferences.add_recent(path)
            self.notices.tell(f"Saved {path.name}.")
            then()

        if ask or edited.bundled:
            name = f"{'my-' * edited.bundled}{edited.path.name}"
            self.files.save(f"Save the {edited.noun} as", TOML_FILES, name, write)
        else:
            write(edited.path)

    def export(
        self, title: str, kinds: str, name: str, write: Callable[[Path, Progress], object]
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

        self.files.save(title, kinds, name, start)

    def _remember_files(self) -> None:
        self.preferences.protocol, self.preferences.rig = self.protocol.name, self.rig.name
