"""Running one program on one rig, and ending in the safe state whatever happens."""

import logging
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from labsync.base.errors import LabsyncError
from labsync.engine.console import Ended
from labsync.engine.orders import Order
from labsync.engine.recorder import Recorder
from labsync.engine.session import Session
from labsync.rig.contract import Rig
from labsync.storage.run_endings import record_ending
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Ending, Event, Status
from labsync.storage.run_writer import RunWriter

Program = Callable[[Session], None]
_UNWRITTEN = Ending("interrupted", "The engine ended before the run file was complete.")


def run_program(
    program: Program,
    rig: Rig,
    run_file: Path,
    orders: queue.SimpleQueue[Order],
    speed: float | None = None,
    heartbeat: Callable[[], None] = lambda: None,
    announce: Callable[[Ending], None] = lambda ending: None,
) -> Ending:
    """The cell comes first: the file is finished only after the rig is safe.

    The ending is announced before and after making safe, in case this process gets no further.
    """
    recorder = Recorder(run_file)
    # A rig that cannot even be opened may be in another program's hands, and is left alone.
    ours = False
    try:
        with RunReader(run_file) as run:
            ours = run.sample_count > 0
            settings = dict(rig.open())
            ours = True
            recorder.submit(lambda writer: _record_rig(writer, settings))
            session = Session(rig, run, recorder, orders, speed, heartbeat)
            status, reason = _play(program, session)
    except Ended as ended:
        status, reason = ended.status, str(ended)
    except LabsyncError as error:
        status, reason = "failed", str(error)
    except BaseException as error:
        logging.exception("The run failed")
        status, reason = "failed", f"An unexpected error ended the run ({error!r}). See the log."
    # Samples may still be waiting for the disk, and a finished run cannot be resumed.
    so_far = _UNWRITTEN if status == "finished" else Ending(status, reason)
    announce(so_far)
    unsafe = tuple(rig.make_safe()) if ours else ()
    safe = replace(so_far, unsafe=unsafe, time=time.time())
    announce(safe)
    rig.close()
    if lost := recorder.close(meanwhile=lambda: announce(safe)):
        status, reason = "failed", lost if reason in lost else f"{reason} {lost}"
    moved_to = None if recorder.path == run_file else str(recorder.path)
    ending = Ending(status, reason, unsafe, safe.time, moved_to)
    record_ending(run_file, ending)
    return ending


def _play(program: Program, session: Session) -> tuple[Status, str]:
    status: Status = "finished"
    reason = ""
    try:
        program(session)
    except Ended as ended:
        if not ended.ramp_down:
            raise
        status, reason = ended.status, str(ended)
    with suppress(Ended):  # An order to end only cuts the ramp short: the run has ended already.
        session.ramp_down()
    return status, reason


def _record_rig(writer: RunWriter, settings: dict[str, object]) -> None:
    writer.set_fact("rig", settings)
    writer.add_event(Event(writer.sample_count, time.time(), "rig", "The rig was connected."))
