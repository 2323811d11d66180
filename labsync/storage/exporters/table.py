"""The rows of an export, a block at a time. Every format is written from these."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from labsync.analysis.channels import Phases, PhaseStream, piece_bounds
from labsync.analysis.cleaning import without_feedback
from labsync.base.arrays import Floats, Floats32, Signal
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress
from labsync.storage.exporters.decimation import late_samples, means, noise_as_seen, shifted
from labsync.storage.feedback_share import feedback_fits, feedback_setup, read_without_feedback
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Segment, TrialRecord

MEASURING = "measuring"
MAX_DECIMATION = 10_000
_MEASURED = {"valid": MEASURING, "open": "unfinished", "invalid": "invalid"}
_BLOCK_SAMPLES = 1 << 14
_DECIMATED_BLOCK_SAMPLES = 1 << 16
_MARGIN_SAMPLES = 1 << 9


@dataclass(frozen=True)
class Selection:
    """Which part of a run to export. Trials and electrodes count from 1; None is all of them."""

    trials: Sequence[int] | None = None
    electrodes: Sequence[int] | None = None
    #: Each row is the mean of this many samples.
    decimate: int = 1
    phases: bool = False


@dataclass(frozen=True)
class Stretch:
    """Rows during which nothing but the samples changes."""

    #: In samples of the run.
    start: int
    stop: int
    #: In rows of the export.
    first_row: int
    rows: int
    #: "settling", "measuring", "invalid", "unfinished", or the kind of a step that is no trial.
    stage: str
    trial: int | None
    records: tuple[TrialRecord, ...]


@dataclass(frozen=True)
class Block:
    stretch: Stretch
    first_row: int
    time_s: Floats
    #: Under the names that binary exports give them, with a column for each electrode.
    signals: dict[str, Floats32]
    phases_rad: Floats | None

    @property
    def arrays(self) -> dict[str, Signal]:
        arrays: dict[str, Signal] = {"time": self.time_s[:, None], **self.signals}
        return arrays if self.phases_rad is None else arrays | {"phases": self.phases_rad}

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.time_s))


def trial_numbers(segments: Sequence[Segment]) -> dict[int, int]:
    """The number that users see, from 1, of each segment that is a trial."""
    trials = (segment.number for segment in segments if segment.kind == "trial")
    return dict(zip(trials, count(1)))


class ExportTable:
    """Fixed when it is made, so that a run that is still growing exports consistently."""

    def __init__(self, run: RunReader, selection: Selection) -> None:
        if not 1 <= selection.decimate <= MAX_DECIMATION:
            raise InputError(
                f"Cannot decimate by {selection.decimate}. Use 1 to {MAX_DECIMATION:,}."
            )
        self.run = run
        self.selection = selection
        self.rate_hz = run.rate_hz / selection.decimate
        self.electrodes = self._chosen("electrode", selection.electrodes, run.header.electrodes)
        self.feedback = feedback_setup(run)
        self.scans_potential = len({s.potential_v for s in run.segments() if s.kind == "trial"}) > 1
        self.stretches = self._find_stretches()
        self.rows = sum(stretch.rows for stretch in self.stretches)
        if self.rows == 0:
            cure = "Choose other trials, or decimate less."
            raise InputError(f"{run.path}: no samples to export. {self.bad_ending or cure}")

    @property
    def bad_ending(self) -> str | None:
        """How the run ended, if samples may be missing for it."""
        return self.run.ending.summary if self.run.status in ("failed", "interrupted") else None

    @property
    def signal_names(self) -> tuple[str, ...]:
        return ("currents", "applied", *(("feedback", "feedback_share") if self.feedback else ()))

    @property
    def records(self) -> Iterator[TrialRecord]:
        return (record for stretch in self.stretches for record in stretch.records)

    def blocks(self, progress: Progress = no_progress) -> Iterator[Block]:
        factor = self.selection.decimate
        step = _BLOCK_SAMPLES if factor == 1 else max(_DECIMATED_BLOCK_SAMPLES // factor, 1)
        late = [0] * len(self.electrodes)
        if factor > 1:
            late = late_samples(self.run, self.run.trials(), self.electrodes)
        for stretch in self.stretches:
            phases = self._phases(stretch)
            for done in range(0, stretch.rows, step):
                progress((stretch.first_row + done) / self.rows, "Exporting")
                start = (-(-stretch.start // factor) + done) * factor
                stop = start + min(step, stretch.rows - done) * factor
                middle_s = (factor - 1) / 2 / self.run.rate_hz
                within = np.arange(start, stop, factor) - stretch.start
                yield Block(
                    stretch,
                    stretch.first_row + done,
                    (self.run.times(start, stop)[::factor] + middle_s).round(9),
                    self._signals(start, stop, late),
                    self._phases_at(phases, within / self.run.rate_hz + middle_s),
                )

    def _signals(self, start: int, stop: int, late: Sequence[int]) -> dict[str, Floats32]:
        factor = self.selection.decimate
        # A direct share comes from earlier samples.
        margin = _MARGIN_SAMPLES if factor > 1 or self.feedback else 0
        samples = self.run.read(start - margin, stop + margin, self.electrodes)
        currents, noise, feedback = samples.currents_a, samples.noise_v, {}
        own = currents
        if self.feedback:
            added = np.zeros_like(noise) if samples.feedback_v is None else samples.feedback_v
            own = without_feedback(currents, added, feedback_fits(self.feedback, self.electrodes))
            feedback = {"feedback": added, "feedback_share": currents - own}
        if factor > 1:
            noise = noise_as_seen(own, noise)
        signals = {
            "currents": currents,
            "applied": noise + samples.potential_v[:, None],
            **feedback,
        }
        starts = [start - samples.start + one for one in late]
        return {
            name: means(shifted(values, starts, stop - start), factor)
            for name, values in signals.items()
        }

    def _chosen(self, what: str, wanted: Sequence[int] | None, available: int) -> list[int]:
        for number in wanted or ():
            if not 1 <= number <= available:
                cure = f"Choose from 1 to {available}." if available else f"It has no {what}s."
                raise InputError(f"{self.run.path}: there is no {what} {number}. {cure}")
        if wanted is not None and not wanted:
            raise InputError(f"{self.run.path}: no {what} is chosen. Choose at least one.")
        return list(range(1, available + 1)) if wanted is None else sorted(set(wanted))

    def _find_stretches(self) -> list[Stretch]:
        recorded, segments = self.run.sample_count, self.run.segments()
        numbers = trial_numbers(segments)
        wanted = self._chosen("trial", self.selection.trials, len(numbers))
        records: dict[int, list[TrialRecord]] = {}
        for record in self.run.trials():
            if set(record.pair.electrodes) & set(self.electrodes):
                records.setdefault(record.segment.number, []).append(record)
        factor, stretches, row = self.selection.decimate, [], 0
        for start, stop, stage, segment in _stages(segments, recorded):
            trial = numbers.get(segment)
            rows = min(-(-stop // factor), recorded // factor) + (-start // factor)
            if rows > 0 and (self.selection.trials is None or trial in wanted):
                own = tuple(records.get(segment, ()))
                stretches.append(Stretch(start, stop, row, rows, stage, trial, own))
                row += rows
        return stretches

    def _phases(self, stretch: Stretch) -> list[tuple[int, Floats, Floats]]:
        """The column, times and phases of each chosen electrode that oscillates in a group."""
        if not self.selection.phases or stretch.stage in ("settling", "invalid"):
            return []
        found = []
        for record in stretch.records:
            phases = self._group_phases(stretch, record.pair.electrodes)
            for electrode, channel in zip(record.pair.electrodes, phases.channels, strict=True):
                if electrode in self.electrodes and channel.phase is not None:
                    used = True if phases.used is None else phases.used
                    phase = np.where(used, channel.phase, np.nan)
                    found.append((self.electrodes.index(electrode), phases.time_s, phase))
        return found

    def _group_phases(self, stretch: Stretch, electrodes: Sequence[int]) -> Phases:
        stream = PhaseStream(self.run.rate_hz)
        for start, stop in piece_bounds(stretch.stop - stretch.start):
            rows = stretch.start + start, stretch.start + stop
            samples = read_without_feedback(self.run, *rows, electrodes)
            stream.add(samples.currents_a, samples.noise_v, range(len(electrodes)))
        return stream.finish()

    def _phases_at(self, known: list[tuple[int, Floats, Floats]], time_s: Floats) -> Floats | None:
        if not self.selection.phases:
            return None
        phases = np.full((len(time_s), len(self.electrodes)), np.nan)
        for column, own_s, phase in known:
            phases[:, column] = np.interp(time_s, own_s, phase, np.nan, np.nan)
        return phases.round(6)


def _stages(segments: Sequence[Segment], recorded: int) -> Iterator[tuple[int, int, str, int]]:
    """Start, stop, stage and segment number of stretches that cover every recorded sample."""
    done = 0
    for segment in segments:
        settling = segment.kind if segment.kind in ("ramp", "hold", "pause") else "settling"
        measured = _MEASURED[segment.outcome] if segment.kind == "trial" else segment.kind
        for stop, stage, number in (
            (segment.start, "idle", -1),
            (min(segment.measure_from, segment.stop), settling, segment.number),
            (segment.stop, measured, segment.number),
        ):
            if min(stop, recorded) > done:
                yield done, min(stop, recorded), stage, number
                done = min(stop, recorded)
    yield done, recorded, "idle", -1
