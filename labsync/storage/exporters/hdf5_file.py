"""Writing HDF5 to a disk that may fill up.

The HDF5 library does not survive a write that fails: it crashes when the file is closed. So it is
never told. The error is kept, the writer stops at its next check, and the file closes in peace.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class _Forgiving(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


@contextmanager
def new_hdf5_file(path: Path, **options: Any) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The file, and a check that raises the OSError of any write that failed so far."""
    with _Forgiving(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", **options) as file:
                yield file, raw.check
        finally:
            raw.check()
