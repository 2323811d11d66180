"""Whether a window can be opened at all. This module loads even where Qt does not."""

import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

from labsync.base.errors import RunError
from labsync.base.phrases import listed

#: What draws a window under X11, within PySide6's folder.
_QT_PARTS = ("Qt/lib/libQt6Widgets.so.6", "Qt/plugins/platforms/libqxcb.so")


def no_window(cause: str) -> RunError:
    cure = "It needs a desktop."
    if missing := _missing_libraries():
        # Qt blames libxcb-cursor0, whichever library it is that is missing.
        cause = f"missing: {listed(missing)}"
        packages = " ".join(map(debian_package, missing))
        cure = f"On Debian or Ubuntu, `sudo apt install {packages}` mends that."
    return RunError(
        f"The window cannot be opened ({cause}). {cure} Everything also works from the terminal: "
        "see `labsync --help`."
    )


def debian_package(library: str) -> str:
    """By Debian's rule for naming them: libxcb-icccm.so.4 is in libxcb-icccm4."""
    name, _, version = library.lower().replace("_", "-").partition(".so.")
    name = name.replace("libglib-", "libglib").replace("libgthread-", "libglib")
    return f"{name}{'-' * name[-1].isdigit()}{version}"


def _missing_libraries() -> list[str]:
    qt = importlib.util.find_spec("PySide6") if sys.platform == "linux" else None
    if qt is None or qt.origin is None or not _has_display():
        return []
    command = ["ldd", *(str(Path(qt.origin).parent / part) for part in _QT_PARTS)]
    try:
        said = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=20,
            check=False,
            env=os.environ | {"LC_ALL": "C"},
        )
    except (OSError, subprocess.TimeoutExpired):
        return []
    return sorted(set(re.findall(r"(\S+\.so\.\d+) => not found", said.stdout)))


def _has_display() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def require_desktop() -> None:
    if sys.platform == "linux" and not (_has_display() or os.environ.get("QT_QPA_PLATFORM")):
        raise no_window("there is no display")
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise no_window(str(error)) from None
