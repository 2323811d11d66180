"""Finding the same samples in two records, whatever their unit, offset, rounding and start.

A landmark is the sharpest bend of a record within some samples to either side. The distances
between a few successive landmarks name a place in it, as in audio fingerprinting.
"""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labsync.base.arrays import Floats, Ints, Signal

_REACH = 64
_GAPS, _BITS = 6, 10
#: Past this many samples, one name in `_THINNING` is kept. Any overlap holds one record's start.
_HEAD, _THINNING = 2**14, 7
_MOST_PARTNERS = 32


def landmarks(piece: Signal, start: int = 0) -> Ints:
    """(names, indices) of places in the piece of a record that begins at sample `start`."""
    signal = np.ascontiguousarray(piece, np.float32)
    if len(signal) < _REACH or not (np.isfinite(spread := np.ptp(signal)) and spread):
        return np.empty((2, 0), np.int64)
    places = _sharpest_bends(signal)
    gaps = np.minimum(np.diff(places), 2**_BITS - 1)
    names = np.zeros(max(len(gaps) - _GAPS + 1, 0), np.int64)
    for k in range(_GAPS):
        names = names << _BITS | gaps[k : k + len(names)]
    found = np.stack([names, places[: len(names)] + start])
    found = found[:, (found[1] < _HEAD) | (names % _THINNING == 0)]
    # A short or a perfectly smooth record has no landmarks, and is named by its values.
    outline = np.rint((signal[:: len(signal) // 32] - signal.min()) / spread * 997).astype(int)
    name = int.from_bytes(hashlib.blake2b(outline.tobytes(), digest_size=7).digest())
    return np.column_stack([found, [-name, start]])


def _sharpest_bends(signal: Signal) -> Ints:
    if len(signal) < _GAPS * _REACH:
        return np.empty(0, np.int64)
    bends = np.diff(signal, 2)
    # Uneven weights, since a converter's whole steps would often tie.
    sizes = np.abs(bends[:-5] - np.float32(0.618) * bends[2:-3] + np.float32(0.271) * bends[5:])
    blocks = sizes[: len(sizes) // _REACH * _REACH].reshape(-1, _REACH)
    places = (blocks.argmax(axis=1) + _REACH * np.arange(len(blocks)))[1:-1]
    around = sliding_window_view(sizes, 2 * _REACH + 1)[places - _REACH]
    return np.asarray(places[around.argmax(axis=1) == _REACH], np.int64)


def matches(records: Sequence[Ints]) -> Iterator[tuple[int, int, int]]:
    """(earlier, later, shift): sample k of the later record may be k + shift of the earlier.

    A name that recurs within a record, as in a pure sine, marks no place and is ignored.
    """
    tables = [np.empty((3, 0), np.int64)]
    for number, (names, places) in enumerate(records):
        unique, first, counts = np.unique(names, return_index=True, return_counts=True)
        once = counts == 1
        tables.append(np.stack([unique[once], np.full(once.sum(), number), places[first[once]]]))
    table = np.concatenate(tables, axis=1)
    names, numbers, places = table[:, np.argsort(table[0], kind="stable")]
    found = [tables[0]]
    for distance in range(1, _MOST_PARTNERS + 1):
        same = np.flatnonzero(names[distance:] == names[:-distance])
        later = same + distance
        found.append(
            _distinct(np.stack([numbers[later], numbers[same], places[same] - places[later]]))
        )
    for second, first, shift in _distinct(np.concatenate(found, axis=1)).T.tolist():
        yield first, second, shift


def _distinct(table: Ints) -> Ints:
    table = table[:, np.lexsort(table[::-1])]
    return table[:, np.diff(table, axis=1, prepend=-1).any(axis=0)]


def same_samples(first: Signal, second: Signal) -> bool:
    """They differ by no more than a unit, an offset and rounding."""
    rest = _unexplained(first, second)
    if (left := rest @ rest) < 1e-10:
        return True
    is_white = rest[1:] @ rest[:-1] < 0.5 * left
    return bool(left < 1e-3 and is_white and same_fine_structure(first, second))


def same_fine_structure(first: Signal, second: Signal) -> bool:
    """True also of two currents that carry the same noise."""
    rest = _unexplained(np.diff(first, 2), np.diff(second, 2))
    return bool(rest @ rest < 0.5)


def _unexplained(first: Signal, second: Signal) -> Floats:
    """What is left of the second, at unit length, after a fit of the first."""
    a, b = (x.astype(np.float64) - x.mean(dtype=np.float64) for x in (first, second))
    if not (a.any() and b.any()):
        return np.ones(len(b))
    return np.asarray((b - a * (a @ b) / (a @ a)) / np.linalg.norm(b))
