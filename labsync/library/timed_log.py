"""All that happened in a run, by the clock."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from labsync.library.listing import RunEntry, run_entry
from labsync.results.live.history import History
from labsync.results.live.view import Series
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Event, Segment

#: The kinds of event that someone who was away should not miss.
TROUBLES = ("warning", "gap", "electrode")


@dataclass(frozen=True)
class RunLog:
    run: RunEntry
    #: From its start, oldest first. None names a condition.
    events: tuple[Event, ...]
    #: Steps that were played to their end, and those that were spoilt.
    valid: int
    spoilt: int
    #: V0 first, and then each slow reading.
    history: tuple[Series, ...]


def read_log(path: Path) -> RunLog:
    entry = run_entry(path)
    with RunReader(path) as run:
        events, rate_hz = run.events(), run.rate_hz
        segments = run.segments()
        history = History(run).look(segments, run.sample_count)
        readings = [(reading.sample, reading.time) for reading in run.readings()]
    started = datetime.fromisoformat(entry.header.started).timestamp()
    blind = ", blind" if entry.header.blind else ""
    events.insert(0, Event(0, started, "start", f"Started on {entry.header.rig_name}{blind}."))
    ending, marks = entry.ending, [e.kind for e in events if e.kind in ("start", "rig", "end")]
    if ending.status != "running" and marks[-1] != "end":  # Nothing was left to write it.
        last = round(entry.duration_s * rate_hz)
        events.append(Event(last, ending.time or events[-1].time, "end", ending.summary))
    trials = [segment for segment in segments if segment.kind == "trial"]
    known = sorted([*readings, *((event.sample, event.time) for event in events)])
    events = sorted([*_trial_ends(trials, known, rate_hz), *events], key=lambda event: event.time)
    outcomes = [trial.outcome for trial in trials]
    return RunLog(entry, tuple(events), outcomes.count("valid"), outcomes.count("invalid"), history)


def _trial_ends(
    trials: Iterable[Segment], known: Sequence[tuple[int, float]], rate_hz: float
) -> Iterator[Event]:
    """A trial is stored by its samples. `known` has the time of some samples, in their order."""
    number = 1
    for trial in trials:
        if trial.outcome == "open":
            continue
        place = max(bisect_left(known, (trial.stop,)), 1)
        sample, when = known[place - 1]
        passed_s = (trial.stop - sample) / rate_hz
        for later, later_when in known[place : place + 1]:  # A simulated cell may go faster.
            share = (trial.stop - sample) / max(later - sample, 1)
            passed_s = min(passed_s, share * (later_when - when))
        done = trial.outcome == "valid"
        # The ending, or the gap, says why.
        text = f"Trial {number} {'was completed' if done else 'was cut short or spoilt'}."
        yield Event(trial.stop, when + passed_s, "trial", text)
        number += done


def log_lines(events: Iterable[Event], clock: str) -> list[tuple[str, str]]:
    """Each event's time, in the `strftime` format `clock`, and its words."""
    return [(time.strftime(clock, time.localtime(event.time)), _words(event)) for event in events]


def _words(event: Event) -> str:
    if event.kind == "wiring":
        return "The coupling was set."
    opening = {"note": "Note: ", "question": "A person is needed: "}.get(event.kind, "")
    return f"{'⚠ ' if event.kind in TROUBLES else opening}{event.text}"
