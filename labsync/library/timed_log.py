"""All that happened in a run, by the clock."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from labsync.library.listing import RunEntry, run_entry
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event

#: The kinds of event that someone who was away should not miss.
TROUBLES = ("warning", "gap", "electrode")


@dataclass(frozen=True)
class RunLog:
    run: RunEntry
    #: From its start, oldest first. A blind run's lack what could give a condition away.
    events: tuple[Event, ...]
    #: Steps that were played to their end, and those that were spoilt.
    valid: int
    spoilt: int


def read_log(path: Path) -> RunLog:
    entry = run_entry(path)
    with RunReader(path) as run:
        events = [e for e in run.events() if not (entry.blind and e.kind == "warning")]
        outcomes = [segment.outcome for segment in run.segments() if segment.kind == "trial"]
    started = datetime.fromisoformat(entry.header.started).timestamp()
    blind = ", blind" if entry.header.blind else ""
    events.insert(0, Event(0, started, "start", f"Started on {entry.header.rig_name}{blind}."))
    ending, marks = entry.ending, [e.kind for e in events if e.kind in ("start", "rig", "end")]
    if ending.status != "running" and marks[-1] != "end":  # Nothing was left to write it.
        events.append(Event(0, ending.time or events[-1].time, "end", ending.summary))
    events.sort(key=lambda event: event.time)
    return RunLog(entry, tuple(events), outcomes.count("valid"), outcomes.count("invalid"))


def log_lines(events: Iterable[Event], clock: str) -> list[tuple[str, str]]:
    """Each event's time, in the `strftime` format `clock`, and its words."""
    return [(time.strftime(clock, time.localtime(event.time)), _words(event)) for event in events]


def _words(event: Event) -> str:
    if event.kind == "wiring":
        return "The coupling was set."
    opening = {"note": "Note: ", "question": "A person is needed: "}.get(event.kind, "")
    return f"{'⚠ ' if event.kind in TROUBLES else opening}{event.text}"
