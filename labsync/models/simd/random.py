"""Random numbers in lanes. Each lane is a stream of Blackman and Vigna's xoshiro256++."""

import math

import numpy as np
from numpy.typing import NDArray

from labsync.models.simd.functions import exp, log, sincos
from labsync.models.simd.lanes import (
    Lanes,
    from_bits,
    inline,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    total,
    where_positive,
)

#: The state of WIDTH streams, as (4, WIDTH).
Streams = NDArray[np.uint64]
_ONE_BITS = 1023 << 52


@inline
def next_bits(streams: Streams) -> Lanes:
    a, b = load(streams, (0, 0)), load(streams, (1, 0))
    c, d = load(streams, (2, 0)) ^ a, load(streams, (3, 0))
    mixed = a + d
    d = d ^ b
    store(streams, (0, 0), a ^ d)
    store(streams, (1, 0), b ^ c)
    store(streams, (2, 0), c ^ (b << 17))
    store(streams, (3, 0), (d << 45) | (d >> 19))
    return ((mixed << 23) | (mixed >> 41)) + a


@inline
def uniform(streams: Streams) -> Lanes:
    """Above 0 and up to 1."""
    return 2.0 - from_bits((next_bits(streams) >> 12) | _ONE_BITS)


@inline
def two_normals(streams: Streams) -> tuple[Lanes, Lanes]:
    """Box and Muller's pair. 40 bits make the radius, which so reaches 7.4, and 24 the angle."""
    bits = next_bits(streams)
    radius = sqrt(-2.0 * log(2.0 - from_bits(((bits >> 24) << 12) | _ONE_BITS)))
    sine, cosine = sincos(from_bits(((bits << 40) >> 12) | _ONE_BITS) * math.tau)
    return radius * sine, radius * cosine


@inline
def _try_gamma(streams: Streams, normal: Lanes, d: float, found: Lanes) -> Lanes:
    root = maximum(1.0 + normal * (1 / math.sqrt(9 * d)), 1e-30)
    cube = root * root * root
    bound = exp(0.5 * normal * normal + d * (1.0 - cube + log(cube)))
    return where_positive(found, found, where_positive(bound - uniform(streams), d * cube, 0.0))


@inline
def two_gammas(streams: Streams, shape: float) -> tuple[Lanes, Lanes]:
    """Gamma variates of scale 1: Marsaglia and Tsang's for shape + 1, times U^(1/shape)."""
    a = b = spread(0.0)
    while total(where_positive(minimum(a, b), 0.0, 1.0)) > 0:
        normal_a, normal_b = two_normals(streams)
        a = _try_gamma(streams, normal_a, shape + 2 / 3, a)
        b = _try_gamma(streams, normal_b, shape + 2 / 3, b)
    # The floor keeps later products clear of subnormal numbers, which are slow.
    power_a = maximum(log(uniform(streams)) * (1 / shape), -100.0)
    power_b = maximum(log(uniform(streams)) * (1 / shape), -100.0)
    return a * exp(power_a), b * exp(power_b)
