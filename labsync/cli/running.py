"""Attending a run from the terminal: its progress, its questions, and Ctrl-C."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labsync.base.errors import RunError
from labsync.base.processes import TERMINATION_SIGNALS
from labsync.base.units import format_clock
from labsync.cli.output import bars_hidden, progress_bar, warn
from labsync.engine.handle import RunHandle
from labsync.experiment.following import follow, safety_alarm
from labsync.experiment.launch import folder_warning
from labsync.storage.run_records import Ending, Live


def warn_about_folder(folder: Path) -> None:
    if warning := folder_warning(folder):
        warn(f"Warning: {warning}")


def watch(run: RunHandle, yes: bool = False) -> Ending:
    """Follow a run to its end. Raises at once if the rig is not known to be safe."""
    shown = ""
    answers = iter([True] if yes else [])

    def ask(question: str) -> bool:
        return next(answers, False) or _confirmed(question, run)

    with _signals_end(run), progress_bar() as bar:

        def see(live: Live) -> None:
            nonlocal shown
            doing = live.doing + _finish_of(live)
            bar(live.share_done, doing)
            if live.doing != shown and not sys.stderr.isatty():
                _tell(f"{live.share_done:4.0%}  {doing}", "")
            shown = live.doing

        ending = follow(run, ask=ask, warn=lambda text: _tell(f"Warning: {text}"), see=see)
    if alarm := safety_alarm(ending):
        _tell(f"\a{alarm}", "bold white on red")
        raise RunError(f"{run.run_file}: {ending.summary}")
    if ending.status == "finished":
        _tell(ending.summary, "")
    return ending


def _finish_of(live: Live) -> str:
    """Nothing at full speed, or while the run waits for nobody knows how long."""
    if not (live.speed and live.remaining_s) or live.phase in ("asking", "paused", "waiting"):
        return ""
    return f", ends {format_clock(time.time() + live.remaining_s / live.speed)}"


def _tell(text: str, style: str = "yellow") -> None:
    # The terminal may have been closed, or a pipe, at which rich would exit.
    with suppress(OSError, SystemExit):
        warn(text, style)


@contextmanager
def _signals_end(run: RunHandle) -> Iterator[None]:
    """The first Ctrl-C ramps down. A second, or any other signal, goes safe at once."""
    stopping = False

    def handle(number: int, _: object) -> None:
        nonlocal stopping
        if number == signal.SIGINT and not stopping:
            stopping = True
            run.stop("Stopped with Ctrl-C.")
        else:
            run.abort(f"Ended by {signal.Signals(number).name}.")

    # Under nohup, a closed terminal is meant not to end the run.
    heeded = [
        number
        for number in TERMINATION_SIGNALS
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _confirmed(question: str, run: RunHandle) -> bool:
    """A word is asked for, so that a stray Enter confirms nothing."""
    with bars_hidden():
        warn(f"\a{question}", "bold")
        while True:
            warn('Type "yes" when that is done, or "no" to stop the run.', "bold")
            answer = _typed_line(run)
            if answer in (None, "no", "n", "yes", "y"):
                return answer in ("yes", "y")


def _typed_line(run: RunHandle) -> str | None:
    """None at the end of input, or if the run ends meanwhile, which must not go unseen."""
    typed = bytearray()

    def read() -> None:
        # Unbuffered, since a thread that waits inside sys.stdin keeps Python from exiting.
        with suppress(OSError):
            while not typed.endswith(b"\n") and (byte := os.read(0, 1)):
                typed.extend(byte)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while reader.is_alive() and run.running:
        reader.join(0.1)
    return typed.decode(errors="replace").strip().lower() if typed and run.running else None
