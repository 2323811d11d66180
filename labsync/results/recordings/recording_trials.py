"""Trials from outside recordings and from exports."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labsync.base.arrays import Signal
from labsync.base.errors import InputError
from labsync.base.phrases import counted, listed
from labsync.base.progress import Progress, no_progress
from labsync.base.units import CURRENT, VOLTAGE, format_duration
from labsync.protocol.steps import Pair
from labsync.results.findings import About
from labsync.results.recordings.roles import Assignment, assign_roles, signal_columns, time_column
from labsync.results.recordings.sample_clock import Clock, Span
from labsync.results.trial import Trial
from labsync.storage.importers import names
from labsync.storage.importers.exported import Export
from labsync.storage.importers.recording import BLOCK_SAMPLES, Column, Recording
from labsync.storage.importers.spool import Spool

FEWEST_SAMPLES = 64
_LARGEST_VALUE = 1e15


@dataclass(frozen=True)
class Part:
    """The trials of one source, and what it says of itself."""

    trials: Sequence[Trial]
    about: About

    def warned(self, text: str) -> "Part":
        return replace(self, about=replace(self.about, warnings=(*self.about.warnings, text)))


@dataclass(frozen=True)
class StoredPair:
    """Reads a pair's samples from the working copy."""

    spool: Spool = field(repr=False)
    first_row: int
    has_noise: bool

    def __call__(self, start: int, stop: int) -> tuple[Signal, Signal | None]:
        rows = (self.first_row + start, self.first_row + stop)
        values = np.column_stack([self.spool.read(column, *rows) for column in range(4)])
        return values[:, :2], values[:, 2:] if self.has_noise else None


class WorkingCopy:
    """The samples of all trials, so that the results outlive any number of open files."""

    def __init__(self) -> None:
        self._spool = Spool(4, np.float32)

    def trial(
        self, recording: Recording, currents: Sequence[Column], noise: Sequence[Column], span: Span
    ) -> Trial:
        """Check and copy one pair's samples. The trial has no condition as yet."""
        samples = span.stop - span.start
        if samples < FEWEST_SAMPLES:
            raise InputError(
                f"{recording.path}: {counted(max(samples, 0), 'sample')} "
                f"({max(samples, 0) / span.rate_hz:.3g} s) is too short for phases, which need "
                "several whole cycles. Use a longer recording."
            )
        sizes = [names.unit_size(column.unit, CURRENT) for column in currents]
        sizes += [names.unit_size(column.unit, VOLTAGE) for column in noise]
        stored = StoredPair(self._spool, self._spool.rows, bool(noise))
        offsets = np.zeros(4)
        for start in range(span.start, span.stop, BLOCK_SAMPLES):
            stop = min(start + BLOCK_SAMPLES, span.stop)
            block = np.zeros((stop - start, 4), order="F")
            for index, column in enumerate((*currents, *noise)):
                block[:, index] = _checked(recording, column, start, stop) * (sizes[index] or 1)
            if start == span.start:
                # An applied potential is the noise on top of V0.
                offsets[2:] = np.median(block[:, 2:], axis=0)
            self._spool.append(block - offsets)
        channels = (currents[0].name, currents[1].name)
        return Trial(
            source=recording.path.name,
            identity=(recording.path.resolve(), recording.columns.index(currents[0])),
            label="–".join(channels),
            channels=channels,
            condition=None,
            amplitude_v=None,
            rate_hz=span.rate_hz,
            samples=samples,
            read=stored,
            start_s=span.start / span.rate_hz,
            in_si_units=all(sizes),
        )


def _checked(recording: Recording, column: Column, start: int, stop: int) -> Signal:
    values = column.read(start, stop)
    usable = np.abs(values) < _LARGEST_VALUE
    if not usable.all():
        value = values[index := int(usable.argmin())]
        cause = "has no value" if np.isnan(value) else f"is {value:g}, which is no measurement"
        raise recording.error(
            start + index,
            f"{column.name} {cause}. Mend it, or choose time ranges around it in a manifest.",
        )
    return values


def recording_part(
    recording: Recording,
    given: Assignment,
    copy: WorkingCopy,
    start_s: float = 0.0,
    stop_s: float | None = None,
) -> Part:
    """One trial for each pair of currents."""
    roles = assign_roles(recording, given)
    clock = Clock(recording, roles.time, (*roles.currents, *roles.noise), given.rate_hz)
    span = clock.span(start_s, stop_s)
    trials = [
        copy.trial(recording, roles.currents[k : k + 2], roles.noise[k : k + 2], span)
        for k in range(0, len(roles.currents), 2)
    ]
    name = recording.path.name
    noise = listed(column.title for column in dict.fromkeys(roles.noise)) or "not recorded"
    fact = (
        f"{recording.format[0].upper()}{recording.format[1:]}, "
        f"{format_duration(clock.samples / span.rate_hz)} at {span.rate_hz:g} Hz. "
        f"Time: {roles.time.title if roles.time else 'no column'}. "
        f"Currents: {listed(column.title for column in roles.currents)}. Noise: {noise}."
    )
    notes = [f"{name}: {note}" for note in recording.notes]
    spare = [c.title for c in signal_columns(recording, roles.time) if c not in roles.currents]
    if given.noise is None and roles.noise:
        notes.append(f"Taken as the applied noise: {noise}.")
    elif given.noise is None and spare:
        notes.append(f"Not used: {listed(spare)}. If any is the noise, name it with --noise.")
    return Part(trials, About(name, False, ((name, fact),), tuple(notes), span.warnings))


def export_part(export: Export, copy: WorkingCopy, progress: Progress = no_progress) -> Part:
    """The trials that the exported run had, as far as both electrodes of a pair are there."""
    recording, facts, name = export.recording, export.facts, export.recording.path.name
    time, trials = time_column(recording), []
    spans: dict[tuple[int, int], Span] = {}
    for done, entry in enumerate(facts.trials):
        progress(done / len(facts.trials), f"Reading {name}")
        pair = Pair(entry.pair, (entry.electrode_a, entry.electrode_b), entry.cross_ohm)
        currents, noise = (export.columns(pair.electrodes, kind) for kind in ("current", "applied"))
        if not currents:
            continue
        clock = Clock(recording, time, (*currents, *noise))
        rows = (entry.first_row - 1, entry.last_row)
        if time is None or not rows[0] < rows[1] <= clock.samples:
            raise InputError(f"{recording.path}: a trial lies outside it. Export the run again.")
        span = spans[rows] = spans.get(rows) or clock.between(*rows)
        trial = replace(
            copy.trial(recording, currents, noise, span),
            identity=(facts.cell or recording.path.resolve(), frozenset(pair.electrodes)),
            label=pair.label,
            channels=(f"E{entry.electrode_a}", f"E{entry.electrode_b}"),
            condition=entry.condition,
            amplitude_v=entry.amplitude_v,
            start_s=time.value(span.start),
            number=pair.number,
            electrodes=pair.electrodes,
            cross_ohm=pair.cross_ohm,
            clipped_noise_samples=entry.clipped,
            excluded=entry.excluded or None,
        )
        trials.append(trial)
    if not trials:
        raise InputError(
            f"{recording.path}: this export holds no complete trial of a whole pair. Export both "
            "electrodes of a pair, or name two columns with --currents."
        )
    return Part(trials, export_about(export))


def export_about(export: Export) -> About:
    facts, name, warnings = export.facts, export.recording.path.name, []
    if facts.decimated_by > 1:
        warnings.append(
            f"{name} was decimated by {facts.decimated_by}, so R² may differ a little from the "
            "run's, and the more so below 20 Hz."
        )
    seed = "" if facts.seed is None else f" Seed {facts.seed}."
    fact = f"An export of a run ({facts.status}).{seed}"
    return About(facts.name or name, facts.simulated, ((name, fact),), (), tuple(warnings))
