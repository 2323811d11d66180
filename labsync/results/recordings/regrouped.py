"""Any electrodes of a run, or of its export, as one group in each of its trials."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.results.recordings.column_choice import expand_range
from labsync.results.recordings.recording_trials import Part
from labsync.results.recordings.roles import ALL, time_column
from labsync.results.recordings.sample_clock import Span
from labsync.results.recordings.working_copy import WorkingCopy, group_label
from labsync.results.trial import Trial
from labsync.storage.importers.exported import Export
from labsync.storage.importers.names import fold
from labsync.storage.run_reader import RunReader

_UNTESTED = (
    "A group that the run did not drive as one has no condition of its own, so it is measured in "
    "each trial, and not tested. `labsync info` shows what each trial applied."
)

Groups = Sequence[Sequence[str]]


def regrouped_runs(part: Part, groups: Groups) -> Part:
    @cache
    def electrodes_of(path: Path) -> range:
        with RunReader(path) as run:
            return range(1, run.header.electrodes + 1)

    def reading(trial: Trial, electrodes: tuple[int, ...]) -> Trial:
        return replace(trial, columns=tuple(number - 1 for number in electrodes))

    return _regrouped(part, groups, lambda trial: electrodes_of(trial.path), reading)


def regrouped_export(part: Part, export: Export, groups: Groups, copy: WorkingCopy) -> Part:
    if not groups:
        return part
    recording = export.recording
    time = time_column(recording)
    assert time is not None

    def reading(trial: Trial, electrodes: tuple[int, ...]) -> Trial:
        currents, noise = (export.columns(electrodes, kind) for kind in ("current", "applied"))
        start = bisect_left(range(time.samples), trial.start_s, key=time.value)
        span = Span(start, start + trial.samples, trial.rate_hz)
        copied = copy.trial(recording, currents, noise, span)
        return replace(trial, read=copied.read, columns=copied.columns)

    return _regrouped(part, groups, lambda _: export.facts.electrodes, reading)


def _regrouped(
    part: Part,
    groups: Groups,
    available: Callable[[Trial], Sequence[int]],
    reading: Callable[[Trial, tuple[int, ...]], Trial],
) -> Part:
    def trials() -> Iterator[Trial]:
        for _, same_time in groupby(part.trials, lambda trial: (trial.source, trial.start_s)):
            own = {frozenset(trial.electrodes or ()): trial for trial in same_time}
            first = next(iter(own.values()))
            for group in groups:
                electrodes = _electrodes(first.source, group, available(first))
                yield own.get(frozenset(electrodes)) or _unlabelled(
                    reading(first, electrodes), electrodes
                )

    if not groups:
        return part
    found = list(trials())
    notes = [_UNTESTED] if any(trial.condition is None for trial in found) else []
    return Part(found, replace(part.about, notes=(*part.about.notes, *notes)))


def _unlabelled(trial: Trial, electrodes: tuple[int, ...]) -> Trial:
    channels = tuple(f"E{number}" for number in electrodes)
    return Trial(
        trial.source,
        (trial.path or trial.source, frozenset(electrodes)),
        group_label(channels),
        channels,
        None,
        None,
        trial.rate_hz,
        trial.samples,
        trial.read,
        trial.columns,
        trial.start_s,
        electrodes=electrodes,
        decimated=trial.decimated,
    )


def _electrodes(source: str, group: Sequence[str], available: Sequence[int]) -> tuple[int, ...]:
    wanted = [fold(one).removeprefix("e") for name in group for one in expand_range(name)]
    if wanted == [ALL]:
        return tuple(available)
    known = {str(number): number for number in available}
    if not wanted or not known.keys() >= set(wanted) or len(set(wanted)) < len(wanted):
        raise InputError(
            f"{source}: '{','.join(group)[:60]}' is no group of its electrodes. Name each once, "
            f"as in --group 2-5 or --group all. It has {listed(known)}."
        )
    return tuple(known[number] for number in wanted)
