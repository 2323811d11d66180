"""Where labsync keeps its own files, and where the bundled ones lie."""

import os
from pathlib import Path
from typing import Literal

import platformdirs

from labsync.base.errors import InputError

BundledKind = Literal["protocols", "hardware_profiles"]


def state_dir(name: str) -> Path:
    """A folder private to this user. LABSYNC_HOME moves them all."""
    home = os.environ.get("LABSYNC_HOME") or platformdirs.user_state_dir("labsync", False)
    folder = Path(home) / name
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def bundled_files(kind: BundledKind) -> dict[str, Path]:
    """The bundled protocols or profiles, by name."""
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "bundled" / kind
    folder = in_wheel if in_wheel.is_dir() else package.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_file(name: str | Path, kind: BundledKind) -> Path:
    """Resolve a path or a bundled name. A file of that name wins."""
    if Path(name).is_file():
        return Path(name)
    bundled = bundled_files(kind)
    if str(name).lower() in bundled:
        return bundled[str(name).lower()]
    raise InputError(
        f"{name}: no such file. Give the path of a TOML file, or one of the bundled names: "
        f"{', '.join(bundled)}."
    )
