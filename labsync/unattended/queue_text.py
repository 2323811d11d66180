"""The queue in words, alike in the terminal, the app and the status page."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.phrases import TextTable
from labsync.base.units import format_clock, format_duration
from labsync.engine.mailbox import active_runs
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Live
from labsync.unattended.queue_file import Queue


@dataclass(frozen=True)
class UnderWay:
    run_file: Path
    name: str
    live: Live


def under_way() -> list[UnderWay]:
    runs = []
    for active in active_runs():
        with suppress(InputError), RunReader(active.run_file) as run:
            runs.append(UnderWay(active.run_file, run.header.name, run.live))
    return runs


def queue_state(queue: Queue, runs: Sequence[UnderWay]) -> str:
    left_s = _left_s(queue, runs)
    ends = f"it ends at about {format_clock(time.time() + left_s)}." if left_s else ""
    if queue.going:
        return f"The queue is going{', and ' + ends if ends else '.'}"
    if queue.stopped_because:
        return f"The queue has stopped. {queue.stopped_because}"
    if not queue.entries:
        return "The queue is empty."
    return f"The queue waits to be started.{ends and ' Started now, ' + ends}"


def _left_s(queue: Queue, runs: Sequence[UnderWay]) -> float | None:
    """By the clock. None if a run does not know yet, or goes as fast as it can."""
    paced = [(run.live.remaining_s, run.live.speed) for run in runs]
    paced += [(one.duration_s, one.speed if one.simulated else 1.0) for one in queue.entries]
    known = [cell_s / speed for cell_s, speed in paced if cell_s and speed]
    return sum(known) if len(known) == len(paced) else None


def queue_table(queue: Queue) -> TextTable:
    return ("place", "protocol", "rig", "cell time", "a person", "folder"), [
        (
            str(place),
            entry.name + " (blind)" * entry.blind,
            f"{entry.rig_name} ({'simulated' if entry.simulated else 'LIVE'})",
            format_duration(entry.duration_s),
            "is needed" if entry.attendance else "no",
            str(entry.out),
        )
        for place, entry in enumerate(queue.entries, start=1)
    ]


def queue_json(queue: Queue, runs: Sequence[UnderWay]) -> dict[str, object]:
    return {
        "going": queue.going,
        "stopped_because": queue.stopped_because or None,
        "under_way": [
            {
                "run_file": str(run.run_file),
                "name": run.name,
                "share_done": run.live.share_done,
                "question": run.live.question,
            }
            for run in runs
        ],
        "entries": [
            {
                "place": place,
                "name": entry.name,
                "rig": entry.rig_name,
                "simulated": entry.simulated,
                "blind": entry.blind,
                "duration_s": entry.duration_s,
                "attendance": entry.attendance or None,
                "out": str(entry.out),
            }
            for place, entry in enumerate(queue.entries, start=1)
        ],
    }
