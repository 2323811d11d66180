"""Parsed rows, kept on disk so that a text file of any size needs little memory."""

import tempfile
import threading
import weakref
from bisect import bisect_right

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import RunError

_IN_MEMORY_BYTES = 32 << 20
_PAGE_VALUES = 1 << 19


class Spool:
    """Rows go in, and stretches of single columns come out. Any thread may read."""

    def __init__(self, width: int, dtype: type = np.float64) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._dtype = np.dtype(dtype)
        self._width = width
        self._waiting: list[Floats] = []
        self._page_starts = [0]
        self.rows = 0

    def append(self, rows: Floats) -> None:
        self._waiting.append(rows)
        self.rows += len(rows)
        if (self.rows - self._page_starts[-1]) * self._width >= _PAGE_VALUES:
            self._write_page()

    def read(self, column: int, start: int, stop: int) -> Floats:
        values, size = np.empty(stop - start), self._dtype.itemsize
        with self._lock:
            self._write_page()
            page, row = bisect_right(self._page_starts, start) - 1, start
            while row < stop:
                first, end = self._page_starts[page : page + 2]
                count = min(end, stop) - row
                self._file.seek(size * (first * self._width + column * (end - first) + row - first))
                data = self._file.read(size * count)
                values[row - start : row - start + count] = np.frombuffer(data, self._dtype)
                page, row = page + 1, row + count
        return values

    def _write_page(self) -> None:
        if self.rows == self._page_starts[-1]:
            return
        try:
            self._file.seek(0, 2)
            self._file.write(np.concatenate(self._waiting, dtype=self._dtype).tobytes(order="F"))
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"{tempfile.gettempdir()}: no room for a working copy of the file "
                f"({error.strerror}). Free some space there, or point TMPDIR at another disk."
            ) from error
        self._waiting.clear()
        self._page_starts.append(self.rows)
