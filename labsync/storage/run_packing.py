"""Packing float32 samples into fewer bytes, from which every bit comes back.

A converter's readings lie on a grid, `offset + step × code`. A column is kept as the changes of
its codes, and as the distance of each value's bits from those of its grid point. That distance
makes up for whatever the grid gets wrong, so a bad grid costs room and never a bit.
docs/reference/run-file.md has the layout.
"""

import numpy as np
import zstandard
from numpy.typing import NDArray

from labsync.base.arrays import Floats, Floats32

Words = NDArray[np.int32]

#: No writer packs more at once, so a damaged file cannot ask for more memory.
MOST_VALUES = 1 << 22
#: Chunks between one search for the grids and the next.
_GRID_LASTS = 128
_FEWEST_LEVELS = 8


class Packer:
    """For the successive chunks of one quantity. `gridded` says to look for a converter's grid."""

    def __init__(self, gridded: bool = False) -> None:
        self._gridded = gridded
        self._chunks = 0
        self._grids: Floats | None = None
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)

    def pack(self, columns: Floats32) -> bytes:
        """Takes (columns, samples). The result may be the longer of the two."""
        if self._grids is None:
            self._grids = np.zeros((len(columns), 2))
        # The first chunks are seldom typical: they hold the ramp.
        if self._gridded and (self._chunks % _GRID_LASTS == 0 or self._chunks in (1, 8)):
            self._grids = np.array([_grid_of(column) for column in columns])
        self._chunks += 1
        kept, sources = _distinct(columns.view(np.int32))
        values = columns if len(kept) == len(columns) else columns[kept]
        grids, bits = self._grids[kept], values.view(np.int32)
        parts = [np.array(sources, "<u2").tobytes() + grids.astype("<f8").tobytes()]
        if grids.any():
            codes = _codes(values, grids)
            changes = codes.copy()
            changes[:, 1:] -= codes[:, :-1]
            parts += _planes(_fold(changes)) + _planes(_fold(bits - _points(codes, grids)))
        else:
            parts += _planes(bits)
        frames = [self._compressor.compress(part) if part else b"" for part in parts]
        return b"".join(
            piece for frame in frames for piece in (len(frame).to_bytes(4, "little"), frame)
        )


def unpack(blob: bytes, samples: int, width: int, columns: list[int] | slice) -> Floats32:
    """Gives (samples, chosen columns). Raises a ValueError for anything that `pack` never made."""
    if not 0 < samples * width <= MOST_VALUES:
        raise ValueError("impossible size")
    head, *planes = _inflated(blob, max(samples * width, 18 * width))
    sources = np.frombuffer(head, "<u2", width)
    grids = np.frombuffer(head, "<f8", offset=2 * width).reshape(-1, 2)
    if len(planes) != (8 if grids.any() else 4) or sources.max() >= len(grids):
        raise ValueError("impossible layout")
    wanted, places = np.unique(sources[columns], return_inverse=True)
    rows = slice(None) if len(wanted) == len(grids) else wanted
    bits = _joined(planes[-4:], len(grids), samples, rows)
    if grids.any():
        changes = _unfold(_joined(planes[:4], len(grids), samples, rows))
        bits = _unfold(bits)
        bits += _points(changes.cumsum(axis=1, dtype=np.int32), grids[rows])
    if not np.array_equal(places, np.arange(len(bits))):
        bits = bits[places]
    return bits.view(np.float32).T


def _distinct(bits: Words) -> tuple[list[int], list[int]]:
    """The columns to keep, and each one's place among them. Common noise is kept once."""
    kept: list[int] = []
    sources: list[int] = []
    seen: dict[tuple[int, ...], int] = {}
    for column, mark in enumerate(map(tuple, bits[:, [0, bits.shape[1] // 2, -1]].tolist())):
        if mark not in seen or not np.array_equal(bits[column], bits[kept[seen[mark]]]):
            seen[mark] = len(kept)
            kept.append(column)
        sources.append(seen[mark])
    return kept, sources


def _grid_of(values: Floats32) -> tuple[float, float]:
    """The step and offset, or zeros if the values lie on no grid."""
    levels = np.unique(values[np.isfinite(values)]).astype(np.float64)
    if len(levels) < _FEWEST_LEVELS:
        return 0.0, 0.0
    gaps = np.diff(levels)
    step = gaps.min()
    # Each round knows the step well enough to count the steps in longer gaps.
    for most in (1.5, 4.5, 16.5, 128.5):
        if not len(near := gaps[gaps < most * step]):
            return 0.0, 0.0
        step = near.sum() / np.rint(near / step).sum()
    codes = np.concatenate([[0], np.rint(gaps / step).cumsum()])
    codes -= codes[len(codes) // 2]
    centred = codes - codes.mean()
    step = (centred * levels).sum() / (centred**2).sum()
    offset = levels.mean() - step * codes.mean()
    if not np.median(np.abs(levels - offset - step * codes)) < step / 10:
        return 0.0, 0.0
    # A point that should be zero and just misses it would be far from it in its bits.
    zero = np.rint(offset / step)
    if abs(offset / step - zero) < 1e-4:
        offset = zero * step
    return step, offset


def _codes(values: Floats32, grids: Floats) -> Words:
    with np.errstate(all="ignore"):  # Any code will do for a value that is no number.
        step, offset = grids.astype(np.float32).T[:, :, None]
        codes = values - offset
        codes *= np.where(step == 0, step, 1 / step)
        whole: Words = np.rint(codes, out=codes).astype(np.int32)
    return whole


def _points(codes: Words, grids: Floats) -> Words:
    """Two separate float64 operations and one rounding, which give the same bits everywhere."""
    with np.errstate(all="ignore"):
        points = codes * grids[:, :1]
        points += grids[:, 1:]
        return points.astype(np.float32).view(np.int32)


def _fold(words: Words) -> Words:
    """0, −1, 1, −2 become 0, 1, 2, 3, in place, so that small numbers have no high bytes."""
    signs = words >> 31
    words <<= 1
    words ^= signs
    return words


def _unfold(words: Words) -> Words:
    signs = words & 1
    np.right_shift(words.view(np.uint32), 1, out=words.view(np.uint32))
    words ^= np.negative(signs, out=signs)
    return words


def _planes(words: Words) -> list[bytes]:
    """The lowest bytes of all words, then the next, and so on. Empty stands for zeros."""
    used = int(np.bitwise_or.reduce(words, axis=None))
    return [
        (words >> shift if shift else words).astype(np.uint8).tobytes()
        if used >> shift & 255
        else b""
        for shift in (0, 8, 16, 24)
    ]


def _joined(
    planes: list[bytes], count: int, samples: int, rows: NDArray[np.uint16] | slice
) -> Words:
    words = None
    for plane in reversed(planes):
        if words is not None:
            words <<= 8
        if plane:
            part = np.frombuffer(plane, np.uint8).reshape(count, samples)[rows]
            words = (
                part.astype(np.int32) if words is None else np.bitwise_or(words, part, out=words)
            )
    return np.zeros((count, samples), np.int32)[rows] if words is None else words


def _inflated(blob: bytes, most_bytes: int) -> list[bytes]:
    parts: list[bytes] = []
    rest, decompressor = memoryview(blob), zstandard.ZstdDecompressor()
    try:
        while rest and len(parts) < 9:
            size = int.from_bytes(rest[:4], "little")
            frame, rest = rest[4 : 4 + size], rest[4 + size :]
            if size and not 0 < zstandard.frame_content_size(frame) <= most_bytes:
                raise ValueError("impossible frame")
            parts.append(decompressor.decompress(frame) if size else b"")
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error
    return parts
