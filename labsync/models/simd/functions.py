"""Elementary functions on lanes, without branches or tables, good to about 1e-13.

Each is a range reduction and a Taylor series, grouped in pairs of terms (Estrin's scheme) so that
the multiplications do not wait for one another.
"""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from labsync.models.simd.lanes import Lanes, floor, from_bits, inline, maximum, minimum, to_bits

# Adding this rounds a number to a whole one, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_LN2, _LOG2_E = math.log(2), 1 / math.log(2)
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.uint64))
_ONE_BITS = 1023 << 52
_TWO_TO_52_BITS = (1023 + 52) << 52
_MANTISSA = (1 << 52) - 1

_EXP = tuple(1 / math.factorial(k) for k in range(12))
#: Through Chebyshev's nodes, which for so few terms is far closer than Taylor's series.
_NODES = np.polynomial.chebyshev.chebpts1(8) / 2
_EXP2 = tuple(np.polynomial.polynomial.polyfit(_NODES, np.exp2(_NODES), 7).tolist())
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(10))
_ATANH = tuple(2 / (2 * k + 1) for k in range(8))


def exp(x: Lanes) -> Lanes:
    """On lanes it saturates beyond ±700, where it would overflow."""
    return np.exp(x)


def exp2(x: Lanes) -> Lanes:
    """Quicker than `exp` on lanes, where it is good to 1e-10 and saturates beyond ±100."""
    return np.exp2(x)


def log(x: Lanes) -> Lanes:
    """For positive, normal numbers."""
    return np.log(x)


def sincos(x: Lanes) -> tuple[Lanes, Lanes]:
    """On lanes the error grows as 1e-16 |x|, so keep phases wrapped."""
    return np.sin(x), np.cos(x)


@inline
def wrap(angle: Lanes) -> Lanes:
    """The same angle between 0 and 2π."""
    return angle - math.tau * floor(angle * (1 / math.tau))


@inline
def _eight_terms(x: Lanes, c: tuple[float, ...]) -> Lanes:
    x2 = x * x
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return low + high * (x2 * x2)


def _exp(x: Any) -> Any:
    x = maximum(minimum(x, 700.0), -700.0)
    shifted = x * _LOG2_E + _ROUNDER
    r = x - (shifted - _ROUNDER) * _LN2
    r2 = r * r
    r4 = r2 * r2
    tail = (_EXP[8] + _EXP[9] * r) + (_EXP[10] + _EXP[11] * r) * r2
    series = _eight_terms(r, _EXP) + tail * (r4 * r4)
    return from_bits(to_bits(series) + (to_bits(shifted) << 52))


def _exp2(x: Any) -> Any:
    x = maximum(minimum(x, 100.0), -100.0)
    shifted = x + _ROUNDER
    series = _eight_terms(x - (shifted - _ROUNDER), _EXP2)
    return from_bits(to_bits(series) + (to_bits(shifted) << 52))


def _log(x: Any) -> Any:
    # Split x into 2^k m with m between √½ and √2, then ln m = 2 atanh((m − 1)/(m + 1)).
    bits = to_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    k = from_bits((bits >> 52) | _TWO_TO_52_BITS) - (2.0**52 + 1023)
    m = from_bits((bits & _MANTISSA) + _SQRT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    return k * _LN2 + s * _eight_terms(s * s, _ATANH)


def _sincos(x: Any) -> Any:
    shifted = x * (1 / math.pi) + _ROUNDER
    r = x - (shifted - _ROUNDER) * math.pi
    odd_half_turn = to_bits(shifted) << 63
    r2 = r * r
    r8 = (r2 * r2) * (r2 * r2)
    sine = r * (_eight_terms(r2, _SIN) + _SIN[8] * (r8 * r8))
    cosine = _eight_terms(r2, _COS) + (_COS[8] + _COS[9] * r2) * (r8 * r8)
    return from_bits(to_bits(sine) ^ odd_half_turn), from_bits(to_bits(cosine) ^ odd_half_turn)


def _on_lanes(function: Any, series: Any) -> None:
    overload(function, jit_options={"forceinline": True}, strict=False)(lambda x: series)


_on_lanes(exp, _exp)
_on_lanes(exp2, _exp2)
_on_lanes(log, _log)
_on_lanes(sincos, _sincos)
