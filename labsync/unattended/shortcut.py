"""Entries on the desktop and in the start menu that open the app of this installation."""

import re
import shlex
import sys
from pathlib import Path

import platformdirs

from labsync.base.files import whole_file

_ICONS = Path(__file__).resolve().parents[1] / "gui" / "icons"
_ABOUT = "Noise-synchronization experiments"
#: -P keeps a folder named labsync in the working directory from being imported.
_ARGUMENTS = ("-P", "-m", "labsync", "gui")


def make_shortcuts() -> list[Path]:
    """Earlier ones are replaced, as is needed after the installation has moved."""
    if sys.platform == "win32":
        from labsync.unattended import windows_links

        python = Path(sys.executable)
        without_console = python.with_name("pythonw.exe")
        target = without_console if without_console.exists() else python
        paths = [folder / "labsync.lnk" for folder in windows_links.desktop_and_start_menu()]
        for path in paths:
            with whole_file(path, replace=True) as scratch:
                icon = _ICONS / "labsync.ico"
                windows_links.write_link(scratch, target, " ".join(_ARGUMENTS), icon, _ABOUT)
        return paths
    elif sys.platform == "darwin":  # noqa: RET505 (mypy follows the platform only in branches)
        text = f"#!/bin/sh\nexec {shlex.join([sys.executable, *_ARGUMENTS])}\n"
        return _write("labsync.command", text, Path.home() / "Applications")
    else:
        menu = platformdirs.user_data_path() / "applications"
        return _write("labsync.desktop", desktop_entry(sys.executable), menu)


def desktop_entry(python: str) -> str:
    """By freedesktop.org's Desktop Entry Specification, which escapes an argument twice."""
    quoted = re.sub(r'(["`$\\])', r"\\\1", python).replace("%", "%%").replace("\\", "\\\\")
    return (
        f"[Desktop Entry]\nType=Application\nName=labsync\nComment={_ABOUT}\n"
        f'Exec="{quoted}" {" ".join(_ARGUMENTS)}\nIcon={_ICONS / "labsync.svg"}\n'
        "Terminal=false\nCategories=Science;Chemistry;\n"
    )


def _write(name: str, text: str, menu: Path) -> list[Path]:
    desktop = platformdirs.user_desktop_path()
    paths = [folder / name for folder in ([desktop, menu] if desktop.is_dir() else [menu])]
    for path in paths:
        with whole_file(path, replace=True) as scratch:
            scratch.write_text(text, encoding="utf-8")
            scratch.chmod(0o755)
    return paths
