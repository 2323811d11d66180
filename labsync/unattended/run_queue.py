"""What a person does with the queue: add, look, reorder, start and stop."""

import logging
import uuid
from collections.abc import Callable
from pathlib import Path

from labsync.base.detached import send_on_errand
from labsync.base.errors import InputError, LabsyncError
from labsync.base.settings import Document
from labsync.engine.handle import checked_speed
from labsync.engine.mailbox import active_runs
from labsync.experiment.check import check_protocol
from labsync.experiment.launch import folder_warning
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import chosen_seed
from labsync.rig.profile import Profile
from labsync.unattended.queue_file import Entry, Queue, changing_queue, has_player

MOST_ENTRIES = 200


def read_queue() -> Queue:
    with changing_queue() as queue:
        return queue


def add_to_queue(
    protocol: Document[Protocol],
    profile: Document[Profile],
    *,
    out: Path,
    seed: int | None = None,
    speed: float | None = None,
    blind: bool = False,
    warn: Callable[[str], None] = lambda text: None,
) -> Entry:
    """It is checked now, while someone is there to mend it."""
    outline = check_protocol(protocol, profile, out=out)
    attendance = outline.attendance if outline.visits else ""
    for warning in filter(None, [*outline.warnings, attendance, folder_warning(out)]):
        warn(warning)
    entry = Entry(
        id=uuid.uuid4().hex,
        name=protocol.value.name or Path(protocol.source).stem,
        rig_name=profile.value.name,
        simulated=outline.simulated,
        duration_s=outline.duration_s,
        protocol_source=protocol.source,
        protocol_text=protocol.text,
        profile_source=profile.source,
        profile_text=profile.text,
        out=out.resolve(),
        seed=None if seed is None else chosen_seed(seed),
        speed=checked_speed(speed),
        blind=blind,
        attendance=attendance,
    )
    with changing_queue() as queue:
        if len(queue.entries) >= MOST_ENTRIES:
            raise InputError(f"The queue holds {MOST_ENTRIES} runs already. Remove some first.")
        if not queue.entries:
            queue.stopped_because = ""  # That was another night.
        queue.entries.append(entry)
    return entry


def remove_from_queue(which: int | str) -> Entry:
    """By its place, from 1, or by its id."""
    with changing_queue() as queue:
        return queue.entries.pop(_index(queue, which))


def move_in_queue(which: int | str, place: int) -> None:
    with changing_queue() as queue:
        target = _index(queue, place)
        queue.entries.insert(target, queue.entries.pop(_index(queue, which)))


def start_queue() -> None:
    """Only ever at a person's word. The first entry waits for any run under way to finish."""
    with changing_queue() as queue:
        if not queue.entries:
            raise InputError("The queue is empty. Add a protocol with `labsync queue add`.")
        if not queue.going:
            queue.waits_for = [run.run_file for run in active_runs()]
        if not has_player():
            send_on_errand("labsync.unattended.queue_player", None, wait=True)
        queue.going, queue.stopped_because = True, ""


def stop_queue(reason: str = "It was stopped by hand.") -> None:
    """No further entry starts. A run under way goes on."""
    with changing_queue() as queue:
        if queue.going:
            queue.halt(reason)


def stop_queue_for_safety() -> None:
    """Whatever is wrong with the queue must not stand in the way of the safe state."""
    try:
        stop_queue("The rig was sent to its safe state by hand.")
    except (LabsyncError, OSError):
        logging.exception("The queue could not be stopped")


def _index(queue: Queue, which: int | str) -> int:
    for place, entry in enumerate(queue.entries, start=1):
        if which in (place, entry.id):
            return place - 1
    raise InputError("The queue has no such run. `labsync queue list` shows their places.")
