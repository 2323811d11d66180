"""Starting the app."""

import gc
import logging
import os
import signal
import sys
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from labsync.base.errors import RunError
from labsync.gui.desktop import no_window
from labsync.gui.opening import open_files
from labsync.gui.window import Window

_COLLECT_MS = 2000
_FULL_COLLECTION_EVERY = 300


def run_app(file: Path | None = None) -> int:
    application = make_application()
    window = Window()
    sys.excepthook = lambda kind, error, trace: window.bench.notices.tell_error(error)
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    window.show()
    if file is not None:
        QTimer.singleShot(0, partial(open_files, window.bench, [file]))
    return application.exec()


def make_application() -> QApplication:
    qInstallMessageHandler(partial(_before_the_window, []))
    application = QApplication(["labsync"])
    qInstallMessageHandler(lambda kind, context, text: logging.warning("Qt: %s", text))
    # The window's thread waits this long for the interpreter, many times in each frame.
    sys.setswitchinterval(0.0005)
    _collect_garbage_here(application)
    return application


def _before_the_window(said: list[str], kind: QtMsgType, _: object, text: str) -> None:
    """Qt aborts the process if it cannot reach the desktop, so this is the last chance to speak."""
    said.append(text)
    if kind == QtMsgType.QtFatalMsg:
        cause = said[0].strip().splitlines()[0].rstrip(".")
        print(f"Error: {no_window(cause)}", file=sys.stderr, flush=True)
        os._exit(RunError.exit_code)


def _collect_garbage_here(application: QApplication) -> None:
    """Python collects on whichever thread is running, and a widget freed on another one crashes."""

    def collect() -> None:
        gc.collect(2 if gc.get_count()[2] >= _FULL_COLLECTION_EVERY else 1)

    gc.disable()
    timer = QTimer(application, interval=_COLLECT_MS)
    timer.timeout.connect(collect)
    timer.start()
