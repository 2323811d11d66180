"""Which columns of a recording are its time, and which are signals."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.units import TIME
from labsync.storage.importers import names, time_names
from labsync.storage.importers.quantities import quantity_of
from labsync.storage.importers.recording import Column, Recording

_GLANCE_SAMPLES = 2000


def guess_time(recording: Recording) -> Column | None:
    numeric = [column for column in recording.columns if column.labels is None and column.samples]
    if marked := [column for column in numeric if _is_time(column)]:
        # An elapsed time is finer than a clock time beside it.
        return min(marked, key=lambda column: (not column.unit, column.is_time))
    unknown = (c for c in numeric[:3] if not c.unit and quantity_of(c) == "unknown")
    return next((column for column in unknown if _rises(column) and not _counts_rows(column)), None)


def signal_columns(recording: Recording, time: Column | None) -> list[Column]:
    """The columns of numbers that are neither a time nor a count of the rows."""
    if recording.parts:
        own = ((p, time if time in p.columns else guess_time(p)) for p in recording.parts)
        return [column for part, its_time in own for column in signal_columns(part, its_time)]
    return [
        column
        for column in recording.columns
        if column.labels is None
        and column is not time
        and not _is_time(column)
        and not (column is recording.columns[0] and not column.named and _counts_rows(column))
        and not (names.names_counter(column.name) and _counts_rows(column))
    ]


def with_own_times(recording: Recording) -> Recording:
    """In `t1, I1, t2, I2`, each current has the time that stands before it."""
    columns = recording.columns
    if recording.parts or (time := guess_time(recording)) is None:
        return recording
    alike = [n for n, c in enumerate(columns) if stem(c) == stem(time) and _is_time(c)]
    edges = list(pairwise([0, *alike[1:], len(columns)]))
    if (
        len(alike) < 2
        or len({stop - start for start, stop in edges}) > 1
        or alike[1] - alike[0] < 2
    ):
        return recording
    parts = tuple(replace(recording, columns=columns[start:stop]) for start, stop in edges)
    return replace(recording, parts=parts)


def stem(column: Column) -> str:
    """The name without the number or the letter that tells channels apart."""
    return re.sub(r"[\W_]", "", re.sub(r"\d+|(?<![a-z])[ab]$", "", names.fold(column.name)))


def _is_time(column: Column) -> bool:
    if column.labels is not None:
        return False
    named, timed = time_names.names_time(column.name), bool(names.unit_size(column.unit, TIME))
    # A bare "T" may as well be a temperature, and "I_min" is not in minutes.
    if column.is_time or (named and (timed or (len(stem(column)) > 1 and not column.unit))):
        return True
    is_other = column.unit and quantity_of(column) != "unknown"
    return (timed or (time_names.mentions_time(column.name) and not is_other)) and _rises(column)


def _glance(column: Column) -> Floats:
    values = column.read(0, min(column.samples, _GLANCE_SAMPLES))
    return np.diff(values[np.abs(values) < 1e30])


def _rises(column: Column) -> bool:
    """Whether a column keeps climbing, as no oscillation does, allowing for a little damage."""
    steps = _glance(column)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(up >= 2 and down <= up // 20)


def _counts_rows(column: Column) -> bool:
    steps = _glance(column)
    return len(steps) > 1 and bool(np.mean(steps == 1) > 0.99)
