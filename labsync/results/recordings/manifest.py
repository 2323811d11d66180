"""A manifest: which files, or ranges of time in them, are which pair, amplitude and condition."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from labsync.base import units
from labsync.base.conditions import NONE
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress, portion
from labsync.base.schema import FieldError, Seconds, Section, one_or_many, within
from labsync.base.settings import Document, Problem, load_settings
from labsync.protocol.schema import condition_name
from labsync.results.r2_tables.table_columns import known_condition
from labsync.results.recordings.joined import open_joined
from labsync.results.recordings.recording_trials import Part, recording_part
from labsync.results.recordings.roles import Assignment
from labsync.results.recordings.working_copy import WorkingCopy
from labsync.storage.importers import names
from labsync.storage.importers.archives import split_member
from labsync.storage.importers.cells import shown
from labsync.storage.importers.exported import as_export
from labsync.storage.importers.limits import MAX_COLUMNS
from labsync.storage.importers.recording import Recording

MAX_TRIALS = 5000


def _name(typed: object) -> str:
    if isinstance(typed, bool) or not isinstance(typed, str | int) or not str(typed).strip():
        raise ValueError("should be a name in quotes, or a whole number.")
    return str(typed).strip()


def _condition(typed: object) -> str:
    return known_condition(str(typed)) or condition_name(typed)


Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], one_or_many, Field(min_length=1, max_length=MAX_COLUMNS)]
Rate = Annotated[float, within(units.FREQUENCY, "0.001 Hz", "10000 kHz")]
Amplitude = Annotated[float, within(units.VOLTAGE, "0 V", "100 V")]


class Source(Section):
    """Keys that stand at the top for all trials, or in a trial for that one."""

    #: Several are joined.
    file: Names | None = None
    currents: Names | None = None
    group: Names | None = None
    noise: Annotated[tuple[Name, ...], one_or_many, Field(max_length=MAX_COLUMNS)] | None = None
    time: Name | None = None
    rate: Rate | None = None
    amplitude: Amplitude | None = None
    #: Left out at the start of each trial.
    settle: Seconds | None = None


class Entry(Source):
    pair: Name
    condition: Annotated[str, BeforeValidator(_condition)]
    start: Seconds = 0.0
    stop: Seconds | None = None

    @property
    def measure_from(self) -> float:
        return self.start + (self.settle or 0.0)


class Manifest(Source):
    format: Literal[1] = 1
    name: Name | None = None
    trials: Annotated[tuple[Entry, ...], Field(min_length=1, max_length=MAX_TRIALS)]

    def entries(self) -> list[Entry]:
        """The trials, each with the keys from the top that it does not set itself."""
        return [
            entry.model_copy(
                update={
                    key: getattr(self, key)
                    for key in Source.model_fields
                    if getattr(entry, key) is None
                    and not (key in ("currents", "group") and (entry.currents or entry.group))
                }
            )
            for entry in self.trials
        ]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        entries, seen = self.entries(), set()
        has_amplitudes = any(entry.amplitude is not None for entry in entries)
        for index, entry in enumerate(entries):
            if entry.file is None:
                raise FieldError('names no file. Add file = "…".', "trials", index)
            if entry.stop is not None and entry.stop <= entry.measure_from:
                message = "is not after the start and the settling time. Make it later."
                raise FieldError(message, "trials", index, "stop")
            if has_amplitudes and entry.amplitude is None and entry.condition != NONE:
                raise FieldError("has no amplitude, as others do. Add one.", "trials", index)
            samples = (entry.file, entry.currents, entry.group, entry.start, entry.stop)
            if samples in seen and entry.condition != NONE:
                message = "has the same samples as an earlier trial. Change its file or its times."
                raise FieldError(message, "trials", index)
            seen.add(samples)
        return self


def is_manifest(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def manifest_parts(
    path: Path, given: Assignment, copy: WorkingCopy, progress: Progress = no_progress
) -> list[Part]:
    """One part for each trial, in the manifest's order. Each file is read once."""
    document = load_settings(path, Manifest)
    entries = document.value.entries()
    by_file: dict[tuple[Path, ...], list[int]] = {}
    for index, entry in enumerate(entries):
        files = [(name, path.parent / name.replace("\\", "/")) for name in entry.file or ()]
        for name, file in files:
            if not os.path.isfile(split_member(file)[0]):  # noqa: PTH113 (Path's own may raise)
                message = f"there is no file {shown(name)}. Paths start at the manifest's folder."
                own = ("trials", index) if document.value.trials[index].file else ()
                raise document.refuse(Problem((*own, "file"), message))
        by_file.setdefault(tuple(file for _, file in files), []).append(index)
    parts: dict[int, Part] = {}
    for done, (joined, indices) in enumerate(by_file.items()):
        share = portion(progress, done / len(by_file), (done + 1) / len(by_file))
        with open_joined(joined, share) as recording:
            for index in indices:
                parts[index] = _entry_part(document, index, entries[index], recording, given, copy)
    return [parts[index] for index in range(len(entries))]


def _entry_part(
    document: Document[Manifest],
    index: int,
    entry: Entry,
    recording: Recording,
    given: Assignment,
    copy: WorkingCopy,
) -> Part:
    is_named = entry.currents or entry.group
    assignment = Assignment(
        entry.currents if is_named else given.currents,
        given.noise if entry.noise is None else entry.noise,
        entry.time or given.time,
        entry.rate or given.rate_hz,
        entry.group if is_named else given.group,
        names_win=True,
    )
    export = None if recording.parts else as_export(recording)
    try:
        source = export.recording if export else recording
        part = recording_part(source, assignment, copy, entry.measure_from, entry.stop)
    except InputError as error:
        raise document.refuse(Problem(("trials", index), str(error))) from error
    if len(part.trials) > 1 or len(part.trials[0].channels) < 2:
        message = (
            "is of one pair or group. Name two currents, or a group; or join two files, as in "
            'file = ["a.mpt", "b.mpt"].'
        )
        raise document.refuse(Problem(("trials", index), message))
    path, unit = Path(document.source), "group" if len(part.trials[0].channels) > 2 else "pair"
    trial = replace(
        part.trials[0],
        # One source for all, so that a flag takes a pair out of every condition, as in a run.
        path=path.resolve(),
        source=" + ".join(entry.file or ()),
        identity=(path.resolve(), names.fold(entry.pair)),
        label=f"{unit} {entry.pair}" if entry.pair.isdecimal() else entry.pair,
        condition=entry.condition,
        amplitude_v=entry.amplitude,
    )
    simulated = export is not None and export.facts.simulated
    title = document.value.name or path.stem
    notes = (*document.remarks, *part.about.notes)
    return Part([trial], replace(part.about, title=title, simulated=simulated, notes=notes))
