"""What a run or a recording holds, without analysing it."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.results.recordings.column_kinds import signal_columns
from labsync.results.recordings.joined import open_joined
from labsync.results.recordings.manifest import is_manifest
from labsync.results.recordings.roles import time_column
from labsync.results.recordings.timing_summary import Timing, summarise_timing
from labsync.storage.exporters.table import trial_numbers
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.formats import is_run
from labsync.storage.importers.recording import Recording
from labsync.storage.run_journal import record_look
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Status, TrialRecord

_LOOKED = "This run is blind, and this look at it is now in its record."


@dataclass(frozen=True)
class TrialSummary:
    """All the pairs' parts in one trial. `trial` is the number that an export takes."""

    trial: int
    start_s: float
    duration_s: float
    outcome: str
    reason: str
    pairs: tuple[int, ...]
    amplitudes_v: tuple[float, ...]
    #: How many pairs have each condition.
    conditions: dict[str, int]
    clipped: int


@dataclass(frozen=True)
class TimedEvent:
    time_s: float
    kind: str
    text: str
    lost_s: float


@dataclass(frozen=True)
class RunDetails:
    kind: str
    started: str
    rig: str
    #: Why it ended.
    reason: str
    trials: tuple[TrialSummary, ...]
    clipped: int
    gaps: int
    events: tuple[TimedEvent, ...]
    excluded: dict[int, str]
    versions: dict[str, str]
    #: How, when and why it ended, and the state of the cell.
    summary: str
    ended: str | None
    #: Whether the safe state was confirmed. None while it runs.
    safe: bool | None


@dataclass(frozen=True)
class Description:
    path: Path
    name: str
    format: str
    status: Status
    channels: tuple[str, ...]
    units: tuple[str, ...]
    #: For each channel.
    samples: int
    #: None if the file does not tell; a warning then says why.
    rate_hz: float | None
    simulated: bool = False
    seed: int | None = None
    #: Every column of a recording, in the order in which they are numbered.
    columns: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: From the first sample to the last, where they are not even throughout.
    span_s: float | None = None
    run: RunDetails | None = field(default=None, repr=False)

    @property
    def duration_s(self) -> float | None:
        return self.span_s or (self.samples / self.rate_hz if self.rate_hz else None)

    def as_json(self) -> dict[str, object]:
        """One flat object, with a run's details among the other keys."""
        values = asdict(self)
        details = values.pop("run") or {}
        del values["span_s"]
        return {**values, "path": str(self.path), "duration_s": self.duration_s, **details}


def describe(path: str | Path, progress: Progress = no_progress) -> Description:
    """Describe a run, even while it is recorded, or a recording in any format."""
    path = Path(path)
    if is_run(path):
        # Its trials' conditions, and its warnings, are what blindness hides.
        seen = [_LOOKED] * record_look(path, "labsync info")
        with RunReader(path) as run:
            found = _describe_run(run)
        return replace(found, warnings=(*found.warnings, *seen))
    if is_manifest(path):
        raise InputError(
            f"{path}: holds settings, not samples. Use `labsync analyze` for a manifest, and "
            "`labsync check` for a protocol."
        )
    with open_joined([path], progress) as recording:
        export = as_export(recording)
        if export is None:
            return _describe_recording(recording)
        facts = export.facts
        return replace(
            _describe_recording(export.recording, facts.rate_hz),
            format=f"labsync export ({recording.format})",
            channels=tuple(f"E{number}" for number in facts.electrodes),
            units=("A",) * len(facts.electrodes),
            columns=(),
            name=facts.name or path.stem,
            simulated=facts.simulated,
            seed=facts.seed,
        )


def _describe_recording(recording: Recording, rate_hz: float | None = None) -> Description:
    time, warnings = time_column(recording), list(recording.notes)
    signals = signal_columns(recording, time)
    longest = max(signals or recording.columns, key=lambda column: column.samples)
    timing = Timing(rate_hz) if rate_hz else summarise_timing(recording, longest)
    warnings += timing.warnings
    own = [column for column in signals if column.origin == longest.origin]
    if shorter := [column for column in own if column.samples < longest.samples]:
        lengths = ", ".join(f"{column.label} ({column.samples:,})" for column in shorter)
        warnings.append(f"Channels with fewer samples than the others: {lengths}.")
    return Description(
        recording.path,
        recording.path.stem,
        recording.format,
        "finished",
        tuple(column.label for column in signals),
        tuple(column.unit for column in signals),
        longest.samples,
        timing.rate_hz,
        span_s=timing.span_s,
        columns=tuple(column.title for column in recording.columns),
        warnings=tuple(warnings),
    )


def _describe_run(run: RunReader) -> Description:
    header, ending, trials = run.header, run.ending, _trial_summaries(run)
    events = tuple(
        TimedEvent(_time_at(run, event.sample), event.kind, event.text, event.lost_s)
        for event in run.events()
    )
    is_running = ending.status == "running"
    ended = None if is_running or not ending.time else datetime.fromtimestamp(ending.time)
    details = RunDetails(
        header.kind,
        header.started,
        header.rig_name,
        ending.reason,
        trials,
        sum(trial.clipped for trial in trials),
        sum(event.kind == "gap" for event in events),
        events,
        run.exclusions(),
        dict(header.versions),
        ending.summary,
        ended.astimezone().isoformat(timespec="seconds") if ended else None,
        None if is_running else ending.unsafe == (),
    )
    return Description(
        run.path,
        header.name,
        "labsync run",
        ending.status,
        tuple(run.channels),
        ("A",) * header.electrodes,
        run.sample_count,
        run.rate_hz,
        header.simulated,
        header.seed,
        warnings=tuple(f"The safe state was not confirmed: {text}" for text in ending.unsafe or ()),
        run=details,
    )


def _trial_summaries(run: RunReader) -> tuple[TrialSummary, ...]:
    segments = run.segments()
    numbers, summaries = trial_numbers(segments), []
    records: dict[int, list[TrialRecord]] = {segment.number: [] for segment in segments}
    for record in run.trials():
        records.setdefault(record.segment.number, []).append(record)
    for segment in segments:
        if segment.number in numbers:
            own = records[segment.number]
            summary = TrialSummary(
                numbers[segment.number],
                _time_at(run, segment.measure_from),
                max(segment.stop - segment.measure_from, 0) / run.rate_hz,
                segment.outcome,
                segment.reason,
                tuple(record.pair.number for record in own),
                tuple(sorted({record.amplitude_v for record in own})),
                dict(sorted(Counter(record.condition for record in own).items())),
                sum(record.clipped for record in own),
            )
            summaries.append(summary)
    return tuple(summaries)


def _time_at(run: RunReader, sample: int) -> float:
    return float(run.times(sample, sample + 1)[0])
