"""Even samples of the chosen columns: as they are, or brought on to one time base."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.results.recordings.roles import Assignment, Roles, time_column
from labsync.results.recordings.sample_clock import Clock, Span
from labsync.results.recordings.timeline import Timeline
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.time_column import TimeFault

_DAY_S = 86400
#: A gap between two rows is filled with at most about so many samples.
_MOST_FILLING = 20

Interval = tuple[float, float]


@dataclass(frozen=True)
class EvenSamples:
    recording: Recording
    span: Span
    #: What to read for each column, where that is not the column itself.
    columns: dict[Column, Column]
    #: The time of the first row, from the recording's first sample.
    offset_s: float = 0.0
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def even_samples(
    recording: Recording, roles: Roles, given: Assignment, start_s: float, stop_s: float | None
) -> EvenSamples:
    """Times count from the first sample that all the columns have."""
    used = [*roles.currents, *roles.noise]
    parts = [
        (part, time_column(part, given.time) if recording.parts else roles.time, own)
        for part in recording.parts or [recording]
        if (own := [column for column in part.columns if column in used])
    ]
    if len(parts) == 1:
        part, time, _ = parts[0]
        try:
            return EvenSamples(
                part, Clock(part, time, used, given.rate_hz).span(start_s, stop_s), {}
            )
        except TimeFault:
            if not part.exact_times:
                raise
    lines = [Timeline(*part, given.rate_hz) for part in parts]
    found = _Alignment(recording, lines, start_s, stop_s)
    columns = {
        column: replace(column, samples=found.samples, read=partial(found.read, index, column))
        for index, (_, _, own) in enumerate(parts)
        for column in own
    }
    warnings = (*(text for line in lines for text in line.warnings), *found.warnings())
    return EvenSamples(
        replace(recording, place=lambda row: f"at {found.offset_s + row / found.rate_hz:g} s"),
        Span(0, found.samples, found.rate_hz, warnings),
        columns,
        found.offset_s,
        tuple(found.notes()),
        tuple(found.doubts()),
    )


class _Alignment:
    """The longest stretch that all timelines have, at the rate of the fastest."""

    def __init__(
        self, recording: Recording, lines: Sequence[Timeline], start_s: float, stop_s: float | None
    ) -> None:
        self._path, self._lines = recording.path, lines
        self._shifts = [_started_later(lines[0].recording, line.recording) for line in lines]
        self._own = [
            [(one.first_s + shift, one.last_s + shift) for one in line.stretches]
            for line, shift in zip(lines, self._shifts, strict=True)
        ]
        fastest = min(range(len(lines)), key=lambda index: round(math.log(lines[index].step_s), 3))
        line, shift = lines[fastest], self._shifts[fastest]
        self._pieces, origin_s = self._shared(start_s, stop_s, line.step_s)
        first_s, last_s = max(self._pieces, key=lambda piece: piece[1] - piece[0])
        slack = line.step_s / 100
        start, stop = line.row_at(first_s - shift - slack), line.row_at(last_s - shift + slack)
        start = min(start, line.stretches[-1].stop - 1)
        self._first_s = float(line.seconds(start, start + 1)[0]) + shift
        even_hz = line.even_rate(start, stop) if line.fault else 1 / line.step_s
        most_hz = _MOST_FILLING * max(stop - start, 1) / max(last_s - first_s, line.step_s)
        self._is_resampled = even_hz is None
        self.rate_hz = float(
            f"{even_hz:.12g}" if even_hz else f"{min(1 / line.step_s, most_hz):.3g}"
        )
        self.samples = max(math.floor((last_s - self._first_s) * self.rate_hz + 1.01), 0)
        self.offset_s = self._first_s - origin_s

    def read(self, index: int, column: Column, start: int, stop: int) -> Floats:
        times_s = self._first_s + np.arange(start, stop) / self.rate_hz
        return self._lines[index].values_at(column, times_s - self._shifts[index])

    def _shared(
        self, start_s: float, stop_s: float | None, step_s: float
    ) -> tuple[list[Interval], float]:
        for line in self._lines:
            line.require_usable()
        shared = reduce(_overlap, self._own)
        if not shared:
            raise InputError(
                f"{self._path}: the channels have no time in common. Join only files that were "
                "recorded together."
            )
        origin_s, end_s = shared[0][0], shared[-1][1]
        wanted = (origin_s + start_s, end_s if stop_s is None else origin_s + stop_s - step_s / 2)
        pieces = _overlap(shared, [wanted])
        if not pieces or wanted[1] > end_s + 2 * step_s:
            raise InputError(
                f"{self._path}: has no samples up to {max(start_s, stop_s or 0):g} s, counted from "
                "its first one. Choose another time."
            )
        for line, own in zip(self._lines, self._own, strict=True):
            is_broken = len(_overlap(own, [(pieces[0][0], pieces[-1][1])])) > 1
            if line.fault and is_broken and not line.recording.exact_times:
                raise line.fault
        return pieces, origin_s

    def warnings(self) -> Iterator[str]:
        name, length_s = self._path.name, self.samples / self.rate_hz
        if len(self._pieces) > 1:
            yield (
                f"{name}: the recording pauses, and phases cannot cross a pause. The longest of "
                f"its {len(self._pieces):,} stretches was analysed: {self.offset_s:.6g} s to "
                f"{self.offset_s + length_s:.6g} s. A manifest can choose others."
            )
        if self._is_resampled:
            longest_s = max(line.longest_step_s for line in self._lines)
            yield (
                f"{name}: its samples are uneven, up to {longest_s:.3g} s apart, and were "
                f"interpolated to {self.rate_hz:g} Hz."
            )
        if len(self._lines) > 1 and not all(line.has_time for line in self._lines):
            yield f"{name}: without times, the files were taken to begin together."

    def notes(self) -> Iterator[str]:
        later_s = max(own[0][0] for own in self._own) - min(own[0][0] for own in self._own)
        if len(self._lines) > 1:
            apart = f" They begin {later_s:.6g} s apart." if later_s > 0.01 / self.rate_hz else ""
            yield f"{self._path.name}: the channels were aligned by their times.{apart}"
        files = {line.recording.path for line in self._lines}
        if len(files) > 1 and self._coarse_s() > 0.01 and not any(self._shifts):
            yield (
                f"{self._path.name}: the files state the same start, but only to "
                f"{self._coarse_s():g} s. R² holds if they were triggered together."
            )

    def _coarse_s(self) -> float:
        starts = (line.recording.started for line in self._lines)
        return max((start.resolution_s for start in starts if start), default=0)

    def doubts(self) -> Iterator[str]:
        if any(self._shifts) and (coarse_s := self._coarse_s()) > 0.01:
            yield (
                f"its files began at different times, which they state only to {coarse_s:g} s, so "
                "the phase difference and R² may be wrong, though the locking is not"
            )


def _started_later(first: Recording, other: Recording) -> float:
    if first.started is None or other.started is None:
        return 0.0
    later_s = other.started.second_of_day - first.started.second_of_day
    dates = {first.started.date, other.started.date} - {""}
    if len(dates) > 1 and abs(later_s) < _DAY_S / 2:
        raise InputError(
            f"{other.path}: was recorded on {other.started.date}, but {first.path.name} on "
            f"{first.started.date}. Join only files that were recorded together."
        )
    return later_s - math.copysign(_DAY_S, later_s) if len(dates) > 1 else later_s


def _overlap(one: list[Interval], other: list[Interval]) -> list[Interval]:
    shared, i, j = [], 0, 0
    while i < len(one) and j < len(other):
        first, last = max(one[i][0], other[j][0]), min(one[i][1], other[j][1])
        shared += [(first, last)] if first <= last else []
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)
    return shared
