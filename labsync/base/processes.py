"""Starting one of labsync's own modules as a process that outlives a closed terminal."""

import importlib
import os
import signal
import subprocess
import sys
from typing import IO, Any

import psutil

if sys.platform == "win32":
    _CLOSED_TERMINAL = signal.SIGBREAK
else:
    _CLOSED_TERMINAL = signal.SIGHUP

TERMINATION_SIGNALS = (signal.SIGINT, signal.SIGTERM, _CLOSED_TERMINAL)


def is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def load_what_threads_cannot() -> None:
    """Call it before starting threads that import or draw.

    matplotlib's font library asks for the interpreter while it holds Windows' loader lock. If
    another thread has the interpreter and wants that lock just then, both wait for ever.
    """
    if sys.platform == "win32":
        importlib.import_module("matplotlib.ft2font")


def own_pipes() -> tuple[IO[str], IO[str]]:
    """Move this process's input and output out of reach of libraries and of child processes."""
    # On Windows, loading scipy hangs while another thread waits on standard input.
    incoming, outgoing = (
        os.fdopen(os.dup(number), mode, encoding="utf-8") for number, mode in ((0, "r"), (1, "w"))
    )
    with open(os.devnull, "r+b") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 0)
        os.dup2(nowhere.fileno(), 1)
    return incoming, outgoing


def spawn(module: str) -> subprocess.Popen[str]:
    """Its standard input and output are UTF-8 pipes. Ctrl-C in the terminal does not reach it."""
    # -P keeps a folder named labsync in the working directory from being imported.
    command = [sys.executable, "-P", "-X", "utf8", "-m", module]
    options: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "encoding": "utf-8",
        "errors": "replace",
    }
    if sys.platform == "win32":
        base = getattr(sys, "_base_executable", sys.executable)
        if os.path.normcase(base) != os.path.normcase(sys.executable):
            # A virtual environment's python.exe only launches the real one, which must be the
            # process that is killed and waited for. This is how multiprocessing gets past it.
            command[0] = base
            options["env"] = os.environ | {"__PYVENV_LAUNCHER__": sys.executable}
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            # A launcher's job object would end the process together with its parent.
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=leaving, **options)
        except PermissionError:
            return subprocess.Popen(command, creationflags=flags, **options)
    else:
        return subprocess.Popen(command, start_new_session=True, **options)
