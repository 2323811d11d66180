"""Heun's method for noisy phase oscillators on a network, a realization in each lane."""

from typing import NamedTuple

from numba import uint64

from labsync.base.arrays import Bools, Floats, Ints
from labsync.models.simd.functions import sincos, wrap
from labsync.models.simd.lanes import WIDTH, Lanes, gather, inline, kernel, load, spread, store
from labsync.models.simd.random import Streams, two_normals


class Terms(NamedTuple):
    """The right-hand side, with rates already multiplied by the step."""

    turns: Floats
    #: The weight of a link from every oscillator to every other, which costs N and not N².
    all_to_all: float
    #: The links into oscillator i are those from starts[i] to starts[i + 1].
    starts: Ints
    weights: Floats
    #: (links, WIDTH): where each lane finds the link's source in an (oscillators, WIDTH) array.
    offsets: Ints
    same_in_all_lanes: Bools
    #: (harmonics, 2): the cosine and sine coefficients of g.
    harmonics: Floats
    own_kick: float
    shared_kick: float


@inline
def sensitivity(harmonics: Floats, sine: Lanes, cosine: Lanes) -> Lanes:
    g, sine_k, cosine_k = spread(harmonics[0, 0]), sine, cosine
    for k in range(1, len(harmonics)):
        g = g + harmonics[k, 0] * cosine_k + harmonics[k, 1] * sine_k
        sine_k, cosine_k = sine_k * cosine + cosine_k * sine, cosine_k * cosine - sine_k * sine
    return g


@kernel
def advance_network(
    terms: Terms, phases: Floats, streams: Streams, scratch: Floats, steps: int, r2: Floats
) -> None:
    """Advance `phases` (oscillators, WIDTH), and put each lane's mean R² in `r2`.

    `scratch` is (4, oscillators + 2, WIDTH).
    """
    turns, all_to_all, starts, weights, offsets, same, harmonics, own_kick, shared_kick = terms
    count = len(phases)
    sines, cosines, normals, trial = scratch[0], scratch[1], scratch[2], scratch[3]
    r2_sum = spread(0.0)
    for _ in range(steps):
        for i in range(0, count + (shared_kick > 0) if own_kick > 0 else 0, 2):
            a, b = two_normals(streams)
            store(normals, (i, 0), a)
            store(normals, (i + 1, 0), b)
        if own_kick == 0 and shared_kick > 0:
            store(normals, (count, 0), two_normals(streams)[0])
        shared = shared_kick * load(normals, (count, 0))
        for stage in range(2):
            sine_sum = cosine_sum = spread(0.0)
            for i in range(count):
                sine, cosine = sincos(load(trial, (i, 0)) if stage else load(phases, (i, 0)))
                store(sines, (i, 0), sine)
                store(cosines, (i, 0), cosine)
                sine_sum, cosine_sum = sine_sum + sine, cosine_sum + cosine
            if stage == 0:
                r2_sum = r2_sum + sine_sum * sine_sum + cosine_sum * cosine_sum
            for i in range(count):
                y, x = all_to_all * sine_sum, all_to_all * cosine_sum
                for link in range(uint64(starts[i]), uint64(starts[i + 1])):
                    if same[link]:
                        source = (offsets[link, 0] // WIDTH, 0)
                        source_y, source_x = load(sines, source), load(cosines, source)
                    else:
                        source_y = gather(sines, offsets, link)
                        source_x = gather(cosines, offsets, link)
                    y, x = y + weights[link] * source_y, x + weights[link] * source_x
                sine, cosine = load(sines, (i, 0)), load(cosines, (i, 0))
                kick = (own_kick * load(normals, (i, 0)) + shared) * sensitivity(
                    harmonics, sine, cosine
                )
                change = (turns[i] + kick) + (y * cosine - x * sine)
                phase = load(phases, (i, 0))
                if stage == 0:
                    store(trial, (i, 0), phase + change)
                else:
                    store(phases, (i, 0), 0.5 * (phase + load(trial, (i, 0)) + change))
    for i in range(count):
        store(phases, (i, 0), wrap(load(phases, (i, 0))))
    store(r2, (0,), r2_sum * (1 / (steps * count * count)))
