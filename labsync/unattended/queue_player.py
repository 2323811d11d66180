"""The process that plays the queue, one run after another, until one does not finish."""

import logging
from pathlib import Path
from typing import NamedTuple

from labsync.base.detached import Ready, run_errand
from labsync.base.errors import LabsyncError
from labsync.unattended.queue_file import Entry, changing_queue, player_lock

# The rest is imported late, since whoever starts the queue waits for this process's first word.


class _Trouble(NamedTuple):
    why: str
    #: The state of the cell.
    cell: str


def play_queue(_: None, ready: Ready) -> None:
    lock = player_lock()
    lock.acquire(timeout=0)
    ready(True)
    while True:
        with changing_queue() as queue:
            if not (queue.entries or queue.waits_for):
                queue.going = False
            if not queue.going:
                lock.release()  # Now, so that the next start finds no player.
                return
        try:
            if not queue.waits_for:
                _start(queue.entries[0])
            elif trouble := _wait_for(queue.waits_for[0]):
                _halt(trouble)
        except LabsyncError as error:
            _halt(_Trouble(str(error), _who_drives()))
        except Exception as error:
            logging.exception("The queue failed")
            _halt(_Trouble(f"labsync met a fault ({error!r}).", _who_drives()))


def _who_drives() -> str:
    from labsync.engine.mailbox import active_runs

    return "a run still drives it." if active_runs() else "no run drives it."


def _wait_for(run_file: Path) -> _Trouble | None:
    """Returns why the queue cannot go on, if it cannot."""
    from labsync.engine.handle import RunHandle
    from labsync.experiment.following import safety_alarm
    from labsync.experiment.notify.messages import cell_after
    from labsync.experiment.safety import wait_until_safe

    ending = wait_until_safe(RunHandle(run_file))
    if (alarm := safety_alarm(ending)) or ending.status != "finished":
        why = f"{run_file.stem}: {ending.summary} {alarm or ''}".strip()
        return _Trouble(why, cell_after(ending))
    with changing_queue() as queue:
        queue.waits_for = [other for other in queue.waits_for if other != run_file]
    return None


def _start(entry: Entry) -> None:
    from labsync.engine.mailbox import active_runs
    from labsync.experiment.launch import start_experiment
    from labsync.protocol.schema import parse_protocol
    from labsync.rig.backends import parse_profile
    from labsync.unattended.reporter import report_when_ended

    protocol = parse_protocol(entry.protocol_text, entry.protocol_source)
    profile = parse_profile(entry.profile_text, entry.profile_source)
    with changing_queue() as queue:
        queue.waits_for = [run.run_file for run in active_runs()] if queue.going else []
        if queue.waits_for or not queue.going or queue.entries[:1] != [entry]:
            return
    run = start_experiment(
        protocol,
        profile,
        out=entry.out,
        seed=entry.seed,
        speed=entry.speed,
        tethered=False,
        blind=entry.blind,
    )
    with changing_queue() as queue:
        if queue.going and entry in queue.entries:
            queue.waits_for = [run.run_file]
            queue.entries.remove(entry)
        else:
            run.abort("The queue was stopped, or this run taken from it, as it started.")
    report_when_ended(run.run_file)


def _halt(trouble: _Trouble) -> None:
    from labsync.experiment.notify.messages import queue_stopped
    from labsync.experiment.notify.sending import send_to_all

    with changing_queue() as queue:
        left = len(queue.entries) if queue.going else 0
        queue.halt(trouble.why)
    if left:
        send_to_all(queue_stopped(*trouble, left, all(one.simulated for one in queue.entries)))


if __name__ == "__main__":
    run_errand("queue", play_queue)
