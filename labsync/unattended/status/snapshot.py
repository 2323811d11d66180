"""What the status page says, read from the run file and the queue."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from labsync.base.errors import LabsyncError
from labsync.base.units import CURRENT, VOLTAGE, format_clock, format_duration, format_quantity
from labsync.engine.mailbox import active_runs
from labsync.experiment.following import safety_alarm
from labsync.experiment.notify.escort import latest_run
from labsync.results.live.signals import Cleaner
from labsync.storage.run_reader import RunReader
from labsync.unattended.queue_text import queue_state, under_way
from labsync.unattended.run_queue import read_queue

TRACE_S = 20.0
#: The cleaning needs the noise from just before what is shown.
_READ_S = TRACE_S + 1
_MOST_EVENTS = 12


@dataclass
class RunStatus:
    name: str
    rig: str
    simulated: bool
    status: str
    #: "on", "off" or "unknown".
    cell: str
    doing: str
    share_done: float
    blind: bool
    question: str | None
    alarm: str | None = None
    warnings: list[str] = field(default_factory=list)
    #: Names and texts: the finish, V0, the temperature.
    facts: dict[str, str] = field(default_factory=dict)
    #: The newest first, each with its time.
    events: list[tuple[str, str]] = field(default_factory=list)
    #: For each electrode, its last `TRACE_S` about its mean, in units of `trace_scale`.
    traces: dict[str, list[float]] = field(default_factory=dict)
    trace_scale: str = ""


@dataclass
class Snapshot:
    taken: str
    run: RunStatus | None = None
    queue_state: str = ""
    queued: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def take_snapshot(run_file: Path | None = None) -> Snapshot:
    """Of this run, or else of the one under way, or else of the latest."""
    snapshot = Snapshot(time.strftime("%H:%M:%S"))
    try:
        if path := run_file or next((run.run_file for run in active_runs()), latest_run()):
            with RunReader(path) as run:
                snapshot.run = _run_status(run)
    except LabsyncError as error:
        snapshot.problems.append(f"The state of the cell is unknown. {error}")
    try:
        queue = read_queue()
    except LabsyncError as error:
        snapshot.problems.append(str(error))
    else:
        if queue.entries or queue.stopped_because:
            snapshot.queue_state = queue_state(queue, under_way())
            snapshot.queued = [f"{e.name} ({format_duration(e.duration_s)})" for e in queue.entries]
    return snapshot


def _run_status(run: RunReader) -> RunStatus:
    header, live, ending, blind = run.header, run.live, run.ending, run.blind
    running = ending.status == "running"
    status = RunStatus(
        name=header.name,
        rig=header.rig_name,
        simulated=header.simulated,
        status=ending.status,
        cell=run.cell,
        doing=live.doing if running else ending.summary,
        share_done=1.0 if ending.status == "finished" else live.share_done,
        blind=blind,
        question=live.question if running else None,
        alarm=None if running else safety_alarm(ending),
        warnings=list(live.warnings) if running else [],
    )
    events = [event for event in run.events() if event.kind != "wiring"]
    status.warnings += [event.text for event in events if event.kind == "electrode"]
    status.events = [
        (time.strftime("%d %b %H:%M", time.localtime(event.time)), event.text)
        for event in events[::-1][:_MOST_EVENTS]
    ]
    if running and live.remaining_s and live.speed:
        left_s = live.remaining_s / live.speed
        held = live.phase in ("paused", "asking", "waiting")
        status.facts["Finishes"] = format_clock(time.time() + left_s) + " at the earliest" * held
        status.facts["Time left"] = format_duration(left_s)
    for reading in run.readings(last=8):
        status.facts[reading.name.capitalize()] = f"{reading.value:.2f} {reading.unit}"
    if running and run.sample_count > run.rate_hz:
        _add_signals(run, status)
    return status


def _add_signals(run: RunReader, status: RunStatus) -> None:
    stop, rate_hz = run.sample_count, run.rate_hz
    samples = run.read(stop - round(_READ_S * rate_hz), stop)
    status.facts["V0"] = format_quantity(float(samples.potential_v[-1]), VOLTAGE, 4)
    if not status.blind:
        currents = Cleaner().currents(samples, round(TRACE_S * rate_hz), rate_hz)
        lanes = np.nan_to_num(currents.lanes - currents.lanes.mean(axis=0)).astype(float)
        status.traces = dict(zip(run.channels, lanes.round(2).T.tolist(), strict=True))
        status.trace_scale = format_quantity(currents.lane_a, CURRENT, 2)
