"""The queue in words, alike in the terminal, the app and the status page."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.phrases import TextTable
from labsync.base.units import format_duration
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


def queue_state(queue: Queue) -> str:
    if queue.going:
        return "The queue is going."
    if queue.stopped_because:
        return f"The queue has stopped. {queue.stopped_because}"
    return "The queue waits to be started." if queue.entries else "The queue is empty."


def queue_table(queue: Queue) -> TextTable:
    return ("place", "protocol", "rig", "cell time", "folder"), [
        (
            str(place),
            entry.name + " (blind)" * entry.blind,
            f"{entry.rig_name} ({'simulated' if entry.simulated else 'LIVE'})",
            format_duration(entry.duration_s),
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
                "out": str(entry.out),
            }
            for place, entry in enumerate(queue.entries, start=1)
        ],
    }
