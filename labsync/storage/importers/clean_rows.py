"""A compiled parser for stretches of plain rows. It gives up on anything else, and says nothing:
the careful parser then reads those lines, so that every message is the same."""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from labsync.base.arrays import Bools, Floats
from labsync.models.simd.lanes import kernel

_TAB, _LF, _CR, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _E = b'\t\n\r "+-0e'
_HASH, _PERCENT, _SLASH, _TICK = b"#%/`"
_LARGEST_POWER = 250
#: Exact up to 10²², so that numbers of up to 15 digits are rounded just once.
POWERS = np.array([float(f"1e{power}") for power in range(_LARGEST_POWER + 1)])


@kernel
def scan_rows(
    data: NDArray[np.uint8],
    separator: int,
    decimal: int,
    is_number: Bools,
    powers: Floats,
    out: Floats,
) -> bool:
    """Fill `out` (columns, lines) from lines that each end with LF. A cell of text gets the
    place in `data` at which the same text first stood, in an unbroken run of rows."""
    one, ten, at = uint64(1), uint64(10), uint64(0)
    width, blank = len(is_number), _TAB if separator == _SPACE else _SPACE
    for row in range(out.shape[1]):
        for column in range(width):
            while data[at] == _SPACE or data[at] == blank:
                at += one
            start = at
            if is_number[column]:
                is_negative = data[at] == _MINUS
                if is_negative or data[at] == _PLUS:
                    at += one
                whole, power, first = uint64(0), 0, at
                while (digit := uint64(data[at]) - uint64(_ZERO)) < ten:
                    whole = whole * ten + digit
                    at += one
                digits = at - first
                if digits > uint64(18):
                    return False
                if data[at] == decimal:
                    at += one
                    while (digit := uint64(data[at]) - uint64(_ZERO)) < ten:
                        if whole < uint64(10**18):
                            whole = whole * ten + digit
                            power -= 1
                        digits += one
                        at += one
                if digits == 0:
                    return False
                if data[at] | 32 == _E:
                    at += one
                    sign = -1 if data[at] == _MINUS else 1
                    if data[at] == _MINUS or data[at] == _PLUS:
                        at += one
                    exponent, first = 0, at
                    while (digit := uint64(data[at]) - uint64(_ZERO)) < ten:
                        exponent = exponent * 10 + np.int64(digit)
                        at += one
                    if at == first or at - first > uint64(4):
                        return False
                    power += sign * exponent
                if abs(power) > _LARGEST_POWER:
                    return False
                value = whole / powers[-power] if power < 0 else whole * powers[power]
                out[column, row] = -value if is_negative else value
            else:
                if column == 0 and data[at] in (_HASH, _PERCENT, _SLASH, _TICK):
                    return False
                earlier = uint64(out[column, row - 1]) if row else start
                other, is_same = earlier, True
                while data[at] != separator and data[at] != _LF and data[at] != _CR:
                    if data[at] == _QUOTE or (separator == _SPACE and data[at] == _TAB):
                        return False
                    is_same &= data[other] == data[at]
                    at, other = at + one, other + one
                out[column, row] = earlier if is_same and data[other] == data[at] else start
            end = at
            while data[at] == _SPACE or data[at] == blank:
                at += one
            if data[at] == separator:
                at += one
            elif column < width - 1 and (separator != _SPACE or at == end):
                return False
        while data[at] == _SPACE or data[at] == separator or data[at] == _CR:
            at += one
        if data[at] != _LF:
            return False
        at += one
    return True
