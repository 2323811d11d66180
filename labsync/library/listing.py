"""The runs in a folder, and what kind of thing any other file is."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import platformdirs

from labsync.base.errors import InputError
from labsync.base.places import state_dir
from labsync.base.settings import MAX_BYTES
from labsync.base.text import read_text
from labsync.storage.run_format import SUFFIX, is_run_file
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Header

FileKind = Literal["run", "protocol", "profile", "data"]


@dataclass(frozen=True)
class RunEntry:
    path: Path
    header: Header
    ending: Ending
    duration_s: float
    #: Whether its results are still hidden.
    blind: bool = False

    @property
    def started(self) -> str:
        return self.header.started[:16].replace("T", " ")

    @property
    def resumable(self) -> bool:
        ended_early = self.ending.status not in ("running", "finished")
        return ended_early and self.header.kind not in ("explore", "doctor")


def default_runs_folder() -> Path:
    if "LABSYNC_HOME" in os.environ:
        return state_dir("runs")
    return platformdirs.user_documents_path() / "labsync runs"


def run_entry(path: Path) -> RunEntry:
    with RunReader(path) as run:
        duration_s = run.sample_count / run.rate_hz
        return RunEntry(path.resolve(), run.header, run.ending, duration_s, run.blind)


def list_runs(folder: Path, others: Iterable[Path] = ()) -> tuple[list[RunEntry], int]:
    """The runs in `folder` and among `others`, newest first, and how many cannot be read."""
    found = [*folder.glob(f"*{SUFFIX}"), *folder.glob(f"*/*{SUFFIX}")]
    found += [path for path in others if path.is_file() and is_run_file(path)]
    entries, unreadable = [], 0
    for path in {path.resolve() for path in found if not path.name.startswith(".")}:
        try:
            entries.append(run_entry(path))
        except InputError:
            unreadable += 1
    return sorted(entries, key=lambda e: (e.header.started, e.path), reverse=True), unreadable


def file_kind(path: Path) -> FileKind:
    """By a telling key, so that a settings file with a mistake still reaches its form."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. It may have been moved or renamed.")
    if is_run_file(path):
        return "run"
    if path.suffix.lower() != ".toml":
        return "data"
    text = read_text(path, max_bytes=MAX_BYTES)
    if re.search(r"^[ \t]*backend[ \t]*=", text, re.I | re.M):
        return "profile"
    return "data" if re.search(r"^[ \t\[]{0,20}trials\b", text, re.I | re.M) else "protocol"
