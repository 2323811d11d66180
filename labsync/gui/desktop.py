"""Whether a window can be opened at all. This module loads even where Qt does not."""

import importlib
import os
import sys

from labsync.base.errors import RunError


def no_window(cause: str) -> RunError:
    return RunError(
        f"The window cannot be opened ({cause}). It needs a desktop, and on Debian or Ubuntu the "
        "packages libxcb-cursor0, libxkbcommon-x11-0 and libegl1. Everything also works from the "
        "terminal: see `labsync --help`."
    )


def require_desktop() -> None:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, names)):
        raise no_window("there is no display")
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise no_window(str(error)) from None
