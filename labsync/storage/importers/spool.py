"""Parsed rows, kept on disk so that a text file of any size needs little memory."""

import tempfile
import threading
import weakref
from bisect import bisect_right

import numpy as np

from labsync.base.arrays import Floats, Signal
from labsync.base.errors import RunError

_IN_MEMORY_BYTES = 32 << 20
_PAGE_VALUES = 1 << 16


def no_room(error: OSError) -> RunError:
    return RunError(
        f"{tempfile.gettempdir()}: no room for a working copy of the file ({error.strerror}). "
        "Free some space there, or point TMPDIR at another disk."
    )


class Spool:
    """Rows go in, and stretches of single columns come out. Any thread may read."""

    def __init__(self, width: int, dtype: type = np.float64) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._dtype = np.dtype(dtype)
        self._width = width
        self._waiting: list[Signal] = []
        self._page_starts = [0]
        self.rows = 0

    def append(self, rows: Signal) -> None:
        self._waiting.append(rows)
        self.rows += len(rows)
        if (self.rows - self._page_starts[-1]) * self._width >= _PAGE_VALUES:
            self._write_page()

    def read(self, column: int, start: int, stop: int) -> Floats:
        return self._read_into(np.empty(stop - start, self._dtype), column, start)

    def read_rows(self, start: int, stop: int) -> Floats:
        columns = np.empty((self._width, stop - start), self._dtype)
        for column, values in enumerate(columns):
            self._read_into(values, column, start)
        return columns.T

    def _read_into(self, values: Floats, column: int, start: int) -> Floats:
        stop, size = start + len(values), self._dtype.itemsize
        with self._lock:
            self._write_page()
            page, row = bisect_right(self._page_starts, start) - 1, start
            while row < stop:
                first, end = self._page_starts[page : page + 2]
                count = min(end, stop) - row
                self._file.seek(size * (first * self._width + column * (end - first) + row - first))
                self._file.readinto(values[row - start : row - start + count].data.cast("B"))
                page, row = page + 1, row + count
        return values

    def _write_page(self) -> None:
        if self.rows == self._page_starts[-1]:
            return
        try:
            self._file.seek(0, 2)
            rows = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            self._file.write(np.ascontiguousarray(rows.T, self._dtype).data.cast("B"))
            self._file.flush()
        except OSError as error:
            raise no_room(error) from error
        self._waiting.clear()
        self._page_starts.append(self.rows)
