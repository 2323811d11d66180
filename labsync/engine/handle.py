"""A front's hold on a run: starting it, sending it orders, and learning how it ended."""

import json
import subprocess
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from labsync.base.errors import InputError, RunError
from labsync.base.places import state_dir
from labsync.base.processes import is_alive, spawn
from labsync.engine import pipes
from labsync.engine.job import ENDING, JOB, Job
from labsync.engine.mailbox import EngineCard, Mailbox, active_runs
from labsync.engine.orders import Order
from labsync.storage.run_format import is_being_recorded
from labsync.storage.run_journal import add_note
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending

#: How long an engine whose guardian was killed is given to make the rig safe and say so.
_ORPHAN_S = 0.6


class RunHandle:
    """Made from a run file alone, it attaches to a run that another process started.

    No order waits for an answer. What the run does is read from its file.
    """

    def __init__(self, run_file: Path, guardian: subprocess.Popen[str] | None = None) -> None:
        self.run_file = run_file.resolve()
        self._guardian = guardian
        self._mailbox = Mailbox(run_file)
        self._ending: Ending | None = None
        self._waiting = threading.Lock()

    @property
    def running(self) -> bool:
        if self._guardian is None:
            return self._mailbox.attended or is_being_recorded(self.run_file)
        return self._guardian.poll() is None

    def pause(self) -> None:
        """Hold V0 with no noise. The trial under way is begun again afterwards."""
        self._send(Order("pause"))

    def resume(self) -> None:
        self._send(Order("resume"))

    def stop(self, reason: str = "Stopped by hand.") -> None:
        """Ramp down, and end in the safe state."""
        self._send(Order("stop", reason))

    def abort(self, reason: str = "Sent to the safe state by hand.") -> None:
        """Go to the safe state at once."""
        self._send(Order("abort", reason))

    def confirm(self, question: str) -> None:
        self._send(Order("confirm", question))

    def note(self, text: str) -> None:
        """During the run, or after its end."""
        add_note(self.run_file, text)

    def set_speed(self, speed: float | None) -> None:
        """Times real time, or None for as fast as possible. A real clock ignores it."""
        self._send(Order("speed", speed=checked_speed(speed)))

    def adjust(self, settings: Mapping[str, Any]) -> None:
        self._send(Order("adjust", settings=settings))

    def keep_alive(self) -> None:
        """Renew the lease of a hand-controlled run."""
        if self._guardian is not None:
            pipes.send(self._guardian.stdin, "")

    def wait(self) -> Ending:
        """Afterwards `run_file` is where the file lies, should it have been moved."""
        with self._waiting:
            if self._ending is None:
                self._ending = self._guardians_word() or self._files_word()
                self.run_file = Path(self._ending.moved_to or self.run_file)
            return self._ending

    def engine(self) -> EngineCard | None:
        """None until the engine is started, and after an orderly end."""
        return self._mailbox.engine()

    def _guardians_word(self) -> Ending | None:
        """It gets through even when the disk is full."""
        if self._guardian is None or self._guardian.stdout is None:
            return None
        line = self._guardian.stdout.readline()
        self._guardian.communicate()
        return ENDING.validate_json(line) if line.strip() else None

    def _files_word(self) -> Ending:
        while self.running:
            time.sleep(0.05)
        deadline, engine = time.monotonic() + _ORPHAN_S, self.engine()
        self.run_file = self._mailbox.forwarded()
        while True:
            orphan = engine is not None and is_alive(engine.pid)
            try:
                with RunReader(self.run_file) as run:
                    ending = run.ending
            except InputError as error:
                ending = Ending("interrupted", str(error), None, time.time())
            if ending.unsafe is not None or not orphan or time.monotonic() > deadline:
                return ending
            time.sleep(0.02)

    def _send(self, order: Order) -> None:
        try:
            self._mailbox.post(order)
        except OSError as error:
            pids = [run.guardian_pid for run in active_runs() if run.run_file == self.run_file]
            if pids and order.action not in ("stop", "abort"):
                raise RunError(f"The run cannot be reached ({error.strerror}).") from error
            # A full disk must not stand between a person and the safe state.
            for pid in pids:
                with suppress(psutil.Error):
                    psutil.Process(pid).terminate()


def checked_speed(speed: float | None) -> float | None:
    if speed is not None and not 0.1 <= speed <= 1e6:
        raise InputError(f"A speed of {speed} is out of range. Use 0.1 to 1000000, or the maximum.")
    return speed


def launch(job: Job) -> RunHandle:
    """Returns once the rig is held and the run file exists."""
    checked_speed(job.speed)
    state_dir("active")  # If it cannot be written, that is said from here.
    guardian = spawn("labsync.engine.guardian")
    try:
        pipes.send(guardian.stdin, JOB.dump_json(job).decode())
        line = guardian.stdout.readline() if guardian.stdout else ""
    except BaseException:  # As by Ctrl-C in a notebook: nobody would hold this run.
        guardian.terminate()
        guardian.communicate()
        raise
    answer = json.loads(line) if line else {"error": "The run could not be started. See the log."}
    if "error" in answer:
        guardian.communicate()
        refusal = InputError if answer.get("exit_code") == InputError.exit_code else RunError
        raise refusal(answer["error"])
    return RunHandle(job.run_file, guardian)
