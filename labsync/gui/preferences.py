"""What the app remembers between starts."""

import json
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.places import state_dir
from labsync.library.listing import default_runs_folder

_MOST_RECENT = 10


@dataclass
class Preferences:
    format: int = 1
    theme: str = "system"
    #: Each a path or a bundled name.
    rig: str = "simulated"
    protocol: str = "quick"
    runs_folder: str = field(default_factory=lambda: str(default_runs_folder()))
    #: Empty until a file has been chosen.
    browsed_folder: str = ""
    #: Of a simulated rig, in times real time. 0 is as fast as possible.
    speed: int = 20
    #: Whether the next run starts blind.
    blind: bool = False
    #: Which ending was last shown, and left no doubt about the cell.
    seen_ending: str = ""
    #: The user's own files, newest first, which stay in the lists of the Set up page.
    protocols: list[str] = field(default_factory=list)
    rigs: list[str] = field(default_factory=list)
    recent: list[str] = field(default_factory=list)
    #: Qt's own records of the window and its splitters, in Base64.
    layout: dict[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls) -> "Preferences":
        """Whatever is missing or damaged takes its default."""
        defaults = asdict(cls())
        try:
            kept = dict(json.loads(_file().read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            kept = {}
        return cls(**{k: v for k, v in kept.items() if type(v) is type(defaults.get(k, cls))})

    def save(self) -> None:
        try:
            with whole_file(_file(), replace=True) as scratch:
                scratch.write_text(json.dumps(asdict(self), indent=1), encoding="utf-8")
        except InputError:
            logging.exception("The preferences could not be saved")

    def add_recent(self, path: Path) -> None:
        self.recent = _with_first(path, self.recent)

    def own_files(self, noun: str) -> list[str]:
        return self.rigs if noun == "rig" else self.protocols

    def add_own_file(self, noun: str, path: Path) -> None:
        self.add_recent(path)
        self.own_files(noun)[:] = _with_first(path, self.own_files(noun))
        self.save()


def _with_first(path: Path, names: list[str]) -> list[str]:
    return list(dict.fromkeys([str(path.resolve()), *map(str, names)]))[:_MOST_RECENT]


def _file() -> Path:
    return state_dir("app") / "preferences.json"
