"""Where labsync keeps its own files, and where the bundled ones lie."""

import errno
import os
from pathlib import Path
from typing import Literal

import platformdirs

from labsync.base.errors import InputError

BundledKind = Literal["protocols", "hardware_profiles"]


class HomeUnwritable(InputError, OSError):
    """Also an OSError, for whoever can do without the folder."""


def state_path(name: str) -> Path:
    """Where a folder private to this user lies, if it exists. LABSYNC_HOME moves them all."""
    home = os.environ.get("LABSYNC_HOME") or platformdirs.user_state_dir("labsync", False)
    return Path(home) / name


def state_dir(name: str) -> Path:
    """That folder, ready to be written to."""
    folder = state_path(name)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
    except OSError as error:
        raise HomeUnwritable(
            f"{folder.parent}: labsync keeps its locks and logs here, but cannot write to "
            f"'{name}' in it ({error.strerror}). Make it writable, or set LABSYNC_HOME to a "
            "folder that is."
        ) from error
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
