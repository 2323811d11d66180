"""How samples get into a run file: as plain blocks at once, and later as one packed chunk.

A chunk takes its blocks' place within one transaction, so the file always holds one or the other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from labsync.base.arrays import Floats32
from labsync.storage import overview
from labsync.storage.run_format import OVERVIEW_STRIDE, SAMPLE_TYPE
from labsync.storage.run_packing import MOST_VALUES, Packer
from labsync.storage.run_records import Samples

#: Currents in a chunk: about what stays in the processor's cache.
_CHUNK_VALUES = 100_000
_CHUNK_SAMPLES = (256, 8192)

#: Takes an SQL statement and its values.
Execute = Callable[[str, Sequence[object]], object]


class BlockWriter:
    def __init__(self, execute: Execute, packing: bool, unbinned: Samples) -> None:
        """`unbinned` are the file's last samples, which its overview does not have yet."""
        self._execute = execute
        self._packing = packing
        self._unbinned = unbinned
        self._width = unbinned.currents_a.shape[1]
        self._chunk = int(np.clip(_CHUNK_VALUES // self._width, *_CHUNK_SAMPLES))
        self._packers = Packer(), Packer(gridded=True), Packer(), Packer()
        #: The blocks since the last chunk, and how many of them are in the file.
        self._loose: list[Samples] = []
        self._inserted = 0

    def append(self, samples: Samples) -> None:
        if len(samples):
            self._loose.append(samples)
            if samples.start + len(samples) - self._loose[0].start >= self._chunk:
                self._gather()

    def flush(self) -> None:
        """Before a commit."""
        if sum(map(len, self._loose[self._inserted :])) >= self._chunk / 4:
            self._gather()  # That many are not worth writing twice.
        self._insert_loose()

    def _insert_loose(self) -> None:
        if self._inserted < len(self._loose):
            samples = _joined(self._loose[self._inserted :])
            self._insert(samples, [_plain(array) for array in _arrays(samples)])
            self._inserted = len(self._loose)

    def _gather(self) -> None:
        whole = _joined(self._loose)
        if not self._packing:
            self._insert_loose()
        else:
            if self._inserted:
                self._execute("DELETE FROM blocks WHERE start >= ?", (whole.start,))
            size = -(-len(whole) // max(len(whole) // self._chunk, 1))
            for first in range(0, len(whole), size):
                self._insert_packed(_part(whole, first, first + size))
        self._loose, self._inserted = [], 0
        self._extend_overview(whole)

    def _insert_packed(self, samples: Samples) -> None:
        blobs = []
        for array, packer in zip(_arrays(samples), self._packers, strict=False):
            columns = np.ascontiguousarray(array.reshape(len(array), -1).T, np.float32)
            blob = packer.pack(columns)
            # Its size is how a reader tells a packed array from a plain one.
            pays = len(blob) < columns.nbytes and columns.size <= MOST_VALUES
            blobs.append(memoryview(blob) if pays else _plain(array))
        self._insert(samples, blobs)

    def _insert(self, samples: Samples, blobs: list[memoryview]) -> None:
        names = ("potential_v", "currents_a", "noise_v", "feedback_v")[: len(blobs)]
        self._execute(
            f"INSERT INTO blocks (start, samples, {', '.join(names)}) "
            f"VALUES (?, ?{', ?' * len(blobs)})",
            (samples.start, len(samples), *blobs),
        )

    def _extend_overview(self, samples: Samples) -> None:
        # Only the bin that lies across the seam is copied.
        seam = -len(self._unbinned) % OVERVIEW_STRIDE
        first_bin, extremes = self._unbinned.start // OVERVIEW_STRIDE, []
        for part in (
            _joined([self._unbinned, _part(samples, 0, seam)]),
            _part(samples, seam, None),
        ):
            if whole := len(part) // OVERVIEW_STRIDE * OVERVIEW_STRIDE:
                arrays = part.currents_a[:whole], part.noise_v[:whole]
                extremes.append(overview.extremes_of(*arrays, OVERVIEW_STRIDE))
            if len(part):
                self._unbinned = _part(part, whole, None)
        if extremes:
            bins = np.concatenate(extremes)
            self._execute(
                "INSERT INTO overview VALUES (?, ?, ?)", (first_bin, len(bins), _plain(bins))
            )


def _arrays(samples: Samples) -> list[Floats32]:
    """In the order of the table's columns."""
    arrays = [samples.potential_v, samples.currents_a, samples.noise_v]
    return arrays if samples.feedback_v is None else [*arrays, samples.feedback_v]


def _plain(array: Floats32) -> memoryview:
    return np.ascontiguousarray(array, SAMPLE_TYPE).data


def _part(samples: Samples, first: int, stop: int | None) -> Samples:
    potential, currents, noise, *feedback = (array[first:stop] for array in _arrays(samples))
    return Samples(samples.start + first, potential, noise, currents, *feedback)


def _joined(blocks: list[Samples]) -> Samples:
    blocks = [block for block in blocks if len(block)] or blocks[:1]
    if len(blocks) == 1:
        return blocks[0]
    rows = [_arrays(block) for block in blocks]
    if any(block.feedback_v is not None for block in blocks):
        rows = [row if len(row) == 4 else [*row, np.zeros_like(row[1])] for row in rows]
    potential, currents, noise, *feedback = map(np.concatenate, zip(*rows, strict=True))
    return Samples(blocks[0].start, potential, noise, currents, *feedback)
