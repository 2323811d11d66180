"""Errands in a process of their own, which go on when the program that sent them has gone."""

import json
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from labsync.base.errors import LabsyncError, RunError
from labsync.base.log import start_log
from labsync.base.processes import own_pipes, spawn

#: An errand calls this once, with a JSON value, when it is under way.
Ready = Callable[[Any], None]


def send_on_errand(module: str, task: object, *, wait: bool = False) -> Any:
    """Start a module that calls `run_errand`. With `wait`, returns what it says when it is ready.

    The task goes by pipe, since anyone may read a command line.
    """
    process = spawn(module)
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        with suppress(OSError), process.stdin:
            process.stdin.write(json.dumps(task))
        with process.stdout:
            line = process.stdout.readline() if wait else "{}"
    finally:
        threading.Thread(target=process.wait, name=module, daemon=True).start()
    answer = json.loads(line) if line else {"error": "labsync could not start. See its log."}
    if "error" in answer:
        raise RunError(answer["error"])
    return answer.get("ready")


def run_errand(role: str, errand: Callable[[Any, Ready], None]) -> None:
    start_log(role)
    incoming, outgoing = own_pipes()

    def answer(**value: object) -> None:
        with suppress(OSError, ValueError), outgoing:  # Nobody may be listening.
            outgoing.write(json.dumps(value) + "\n")

    try:
        errand(json.loads(incoming.read()), lambda value: answer(ready=value))
    except LabsyncError as error:
        logging.warning("%s", error)
        answer(error=str(error))
    except Exception:
        logging.exception("The %s failed", role)
