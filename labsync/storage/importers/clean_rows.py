"""A compiled parser for stretches of plain rows. It gives up on anything else, and says nothing:
the careful parser then reads those lines, so that every message is the same.

Places are unsigned, which spares a test for negative indices. Every loop stops at a line feed.
"""

import numpy as np
from numpy.typing import NDArray

from labsync.base.arrays import Bools, Floats
from labsync.models.simd.lanes import inline, kernel

_TAB, _LF, _CR, _SPACE, _QUOTE, _PLUS, _MINUS, _E = b'\t\n\r "+-e'
_COMMENT_MARKS = tuple(b"#%/`")
_ONE, _TEN, _ZERO, _FULL = (np.uint64(number) for number in (1, 10, ord("0"), 10**18))
_LARGEST_POWER = 250
#: Exact up to 10²², so that numbers of up to 15 digits are rounded just once.
_POWERS = np.array([float(f"1e{power}") for power in range(_LARGEST_POWER + 1)])

Bytes = NDArray[np.uint8]
Place = np.uint64


@inline
def _digits(data: Bytes, at: Place, whole: np.uint64) -> tuple[Place, np.uint64, int]:
    """Append digits to `whole` while it has room, and count those that were taken."""
    taken = 0
    digit = np.uint64(data[at]) - _ZERO
    while digit < _TEN:
        if whole < _FULL:
            whole = whole * _TEN + digit
            taken += 1
        at += _ONE
        digit = np.uint64(data[at]) - _ZERO
    return at, whole, taken


@inline
def _sign(data: Bytes, at: Place) -> tuple[Place, int]:
    is_minus = data[at] == _MINUS
    return at + np.uint64(is_minus | (data[at] == _PLUS)), 1 - 2 * int(is_minus)


@inline
def _number(data: Bytes, start: Place, decimal: int) -> tuple[Place, float]:
    """Where it ends, and its value; NaN if it is no plain number."""
    at, sign = _sign(data, start)
    at, whole, before = _digits(data, at, np.uint64(0))
    is_plain, after, power = bool(whole < _FULL), 0, 0
    if data[at] == decimal:
        at, whole, after = _digits(data, at + _ONE, whole)
    if data[at] | 32 == _E:
        at, way = _sign(data, at + _ONE)
        at, exponent, places = _digits(data, at, np.uint64(0))
        is_plain, power = is_plain and 0 < places < 5, way * int(np.int64(exponent))
    power -= after
    if not is_plain or before + after == 0 or abs(power) > _LARGEST_POWER:
        return at, np.nan
    size = float(whole) / _POWERS[-power] if power < 0 else float(whole) * _POWERS[power]
    return at, sign * size


@inline
def _text(data: Bytes, start: Place, separator: int, above: Place) -> tuple[Place, float]:
    """Where it ends, and where the same text began: `above`, or else here. NaN if quoted."""
    at, other, is_same = start, above, True
    while data[at] != separator and data[at] != _LF and data[at] != _CR:
        if data[at] == _QUOTE or (separator == _SPACE and data[at] == _TAB):
            return at, np.nan
        is_same = is_same and data[other] == data[at]
        at, other = at + _ONE, other + _ONE
    return at, float(above if is_same and data[other] == data[at] else start)


@kernel
def scan_rows(data: Bytes, separator: int, decimal: int, is_number: Bools, out: Floats) -> bool:
    """Fill `out` (columns, lines) from lines that each end with a line feed. A cell of text gets
    the place in `data` at which the same text first stood, in an unbroken run of rows."""
    at, width = np.uint64(0), len(is_number)
    blank = _TAB if separator == _SPACE else _SPACE
    for row in range(out.shape[1]):
        for column in range(width):
            while data[at] == _SPACE or data[at] == blank:
                at += _ONE
            if is_number[column]:
                at, value = _number(data, at, decimal)
            elif column == 0 and data[at] in _COMMENT_MARKS:
                return False
            else:
                at, value = _text(
                    data, at, separator, np.uint64(out[column, row - 1]) if row else at
                )
            if np.isnan(value):
                return False
            out[column, row], end = value, at
            while data[at] == _SPACE or data[at] == blank:
                at += _ONE
            if data[at] == separator:
                at += _ONE
            elif column < width - 1 and (separator != _SPACE or at == end):
                return False
        while data[at] == _SPACE or data[at] == separator or data[at] == _CR:
            at += _ONE
        if data[at] != _LF:
            return False
        at += _ONE
    return True
