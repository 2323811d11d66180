"""Columns from the named arrays of a binary file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.storage.importers import limits, names
from labsync.storage.importers.recording import Column, Recording, damage_reported

_NUMERIC_KINDS = "fiub"


@dataclass
class ArrayCollector:
    """Gathers a file's arrays. Time runs along the longer side of each."""

    path: Path
    format: str
    attributes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _columns: list[Column] = field(default_factory=list)
    _rate_hz: float | None = None

    def add_setting(self, name: str, value: object) -> None:
        """A single number or text, which may be the sample rate."""
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if isinstance(value, bytes):
            value = value.decode("utf-8", "replace")
        if isinstance(value, int | float):
            self._rate_hz = self._rate_hz or names.stated_rate(name, value)
        if isinstance(value, int | float | str):
            self.attributes[name] = str(value)

    def add(self, name: str, array: Any, unit: str = "") -> None:
        """`array` is anything with a shape, a dtype and slices; it is read only on demand."""
        if array.shape is None or 0 in array.shape:
            return
        if math.prod(array.shape) == 1 and not array.dtype.names:
            if array.dtype.itemsize <= limits.MAX_TABLE_BYTES:
                self.add_setting(name, array[(0,) * len(array.shape)])
            return
        if len(array.shape) == 1 and array.dtype.names:
            for part in array.dtype.names:
                if array.dtype[part].kind in _NUMERIC_KINDS:
                    pick = partial(_field, array, part)
                    self.add_column(part, "", array.shape[0], pick)
        elif array.dtype.kind in _NUMERIC_KINDS and len(array.shape) <= 2:
            self._add_matrix(name, array, unit)
        elif array.dtype.kind in _NUMERIC_KINDS + "c":
            self.notes.append(f"Skipped {name or 'the array'}: complex, or over two dimensions.")

    def add_vector(self, title: str, unit: str, values: Any) -> None:
        self.add_column(title, unit, values.shape[0], lambda start, stop: values[start:stop])

    def add_column(
        self,
        title: str,
        unit: str,
        samples: int,
        pick: Callable[[int, int], Any],
        rate_hz: float | None = None,
    ) -> None:
        limits.check_columns(self.path, len(self._columns) + 1)
        if samples > limits.MAX_SAMPLES:
            raise InputError(
                f"{self.path}: {title} has more than the limit of {limits.MAX_SAMPLES:,} samples. "
                "Split the recording."
            )

        def read(start: int, stop: int) -> Floats:
            with damage_reported(self.path, self.format):
                return np.array(pick(start, stop), dtype=np.float64).reshape(stop - start)

        name, own_unit = names.split_unit(title)
        fallback = f"column {len(self._columns) + 1}"
        self._columns.append(
            Column(name or fallback, unit or own_unit, samples, read, rate_hz, named=bool(name))
        )

    def recording(self) -> Recording:
        if not self._columns:
            raise InputError(
                f"{self.path}: holds no vector or matrix of real numbers. Save the currents as "
                "one, with a column for each electrode."
            )
        columns = (replace(each, rate_hz=each.rate_hz or self._rate_hz) for each in self._columns)
        return Recording(self.path, self.format, tuple(columns), self.attributes, tuple(self.notes))

    def _add_matrix(self, title: str, array: Any, unit: str) -> None:
        if len(array.shape) == 1:
            self.add_vector(title, unit, array)
            return
        name, own_unit = names.split_unit(title)
        count, across = min(array.shape), array.shape[0] < array.shape[1]
        limits.check_columns(self.path, count)
        for index in range(count):
            numbered = f"{name} {index + 1}" if name and count > 1 else name
            pick = partial(_line, array, index, across)
            self.add_column(numbered, unit or own_unit, max(array.shape), pick)


def _field(array: Any, name: str, start: int, stop: int) -> Any:
    return array[start:stop][name]


def _line(array: Any, index: int, across: bool, start: int, stop: int) -> Any:
    return array[index, start:stop] if across else array[start:stop, index]


class MappedArray:
    """Maps the file anew for each read, so that pages already read do not stay in memory."""

    def __init__(self, open_map: Callable[[], Any]) -> None:
        self._open = open_map
        mapped = self._open()
        self.shape, self.dtype = mapped.shape, mapped.dtype

    def __getitem__(self, key: Any) -> Any:
        return np.array(self._open()[key])
