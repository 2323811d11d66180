"""The Stuart–Landau pair, dz_i/dt = F_i + G ξ_i, a realization in each lane.

F_i = (1 + iα_i) z_i − (1 − iγ)|z_i|² z_i + i(K/2) z_i Im(z_j z_i*). The coupling attracts, as in
the authors' program; with the sign printed in the paper it would repel. Force 1 is G = i and force
2 is G = i z_i, both Gaussian. Force 3 is G = F_i, and 1 + ξ is Gamma distributed with mean 1 and
variance σ²/τ.
"""

import math
from typing import NamedTuple

import numpy as np

from labsync.base.arrays import Floats
from labsync.models.ensemble import new_streams
from labsync.models.noise import Noise
from labsync.models.simd.lanes import (
    WIDTH,
    Lanes,
    inline,
    kernel,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    total,
)
from labsync.models.simd.random import Streams, two_gammas, two_normals

_LARGEST_TURN_PER_STEP = 0.1
_USUAL_STEP = 0.01
_BATCH = 32


class Pair(NamedTuple):
    """α₁, α₂, γ and K."""

    first_frequency: float = 1.0
    second_frequency: float = 0.0
    shear: float = 0.0
    coupling: float = 0.95


@inline
def velocity(x: Lanes, y: Lanes, frequency: Lanes, shear: float) -> tuple[Lanes, Lanes]:
    """F of one oscillator at z = x + iy. Coupling and force 2 add to its frequency."""
    squared = x * x + y * y
    growth, turning = 1.0 - squared, frequency + shear * squared
    return growth * x - turning * y, growth * y + turning * x


@inline
def _predict(pair: Pair, z: Lanes, times: Lanes, spins: Lanes, pushes: Lanes) -> Lanes:
    """One Euler step, in which each oscillator may have a time of its own."""
    pull = (0.5 * pair.coupling) * (z[3] * z[0] - z[2] * z[1])
    dx1, dy1 = velocity(z[0], z[1], spins[0] + pull, pair.shear)
    dx2, dy2 = velocity(z[2], z[3], spins[1] - pull, pair.shear)
    return (
        z[0] + times[0] * dx1,
        (z[1] + pushes[0]) + times[0] * dy1,
        z[2] + times[1] * dx2,
        (z[3] + pushes[1]) + times[1] * dy2,
    )


@inline
def _heun(pair: Pair, z: Lanes, times: Lanes, spins: Lanes, pushes: Lanes) -> Lanes:
    w = _predict(pair, _predict(pair, z, times, spins, pushes), times, spins, pushes)
    return 0.5 * (z[0] + w[0]), 0.5 * (z[1] + w[1]), 0.5 * (z[2] + w[2]), 0.5 * (z[3] + w[3])


@inline
def _cos_lag(z: Lanes) -> Lanes:
    sizes = (z[0] * z[0] + z[1] * z[1]) * (z[2] * z[2] + z[3] * z[3])
    return (z[0] * z[2] + z[1] * z[3]) / sqrt(sizes)


@inline
def _load_state(state: Floats) -> Lanes:
    return load(state, (0, 0)), load(state, (1, 0)), load(state, (2, 0)), load(state, (3, 0))


@inline
def _store_state(state: Floats, z: Lanes, cos_sum: Lanes, steps: int) -> None:
    for k in range(4):
        store(state, (k, 0), z[k])
    store(state, (4, 0), 0.5 + cos_sum * (0.5 / steps))


@kernel
def advance_gaussian(
    pair: Pair,
    state: Floats,
    streams: Streams,
    step: float,
    steps: int,
    push: float,
    spin: float,
    correlation: float,
) -> None:
    """Forces 1 and 2. `state` is x₁, y₁, x₂, y₂ and the mean R² that comes out, by WIDTH."""
    z, cos_sum = _load_state(state), spread(0.0)
    independent = math.sqrt(1 - correlation**2)
    normals = np.empty((_BATCH, 2, WIDTH))
    for done in range(0, steps, _BATCH):
        batch = min(_BATCH, steps - done)
        # Apart from the steps, draws do not wait for one another.
        for k in range(batch):
            a, b = two_normals(streams)
            store(normals, (k, 0, 0), a)
            store(normals, (k, 1, 0), correlation * a + independent * b)
        for k in range(batch):
            a, b = load(normals, (k, 0, 0)), load(normals, (k, 1, 0))
            spins = pair.first_frequency + spin * a, pair.second_frequency + spin * b
            z = _heun(pair, z, (step, step), spins, (push * a, push * b))
            cos_sum = cos_sum + _cos_lag(z)
    _store_state(state, z, cos_sum, steps)


@kernel
def advance_bursts(
    pair: Pair,
    state: Floats,
    streams: Streams,
    steps: int,
    longest: float,
    scale: float,
    own_shape: float,
    shared_shape: float,
) -> None:
    """Force 3: in each hold an oscillator lives through a Gamma distributed time of its own.

    Gamma variates add, so a shared one and an own one give any correlation.
    """
    z, cos_sum = _load_state(state), spread(0.0)
    spins = pair.first_frequency, pair.second_frequency
    for _ in range(steps):
        a = b = spread(0.0)
        for shared, shape in enumerate((own_shape, shared_shape)):
            if shape > 0:
                first, second = two_gammas(streams, shape)
                a, b = a + scale * first, b + scale * (first if shared else second)
        largest_share, left = longest / maximum(a, b), spread(1.0)
        while total(left) > 0:
            share = minimum(left, largest_share)
            z = _heun(pair, z, (a * share, b * share), spins, (0.0, 0.0))
            left = left - share
        cos_sum = cos_sum + _cos_lag(z)
    _store_state(state, z, cos_sum, steps)


class StuartLandauEnsemble:
    """Realizations from random phases on the unit circle.

    The noise is held for `step`. For forces 1 and 2, whose limit is white noise, it is unless given
    chosen to suit the noise and the rates. For force 3 it is the model's τ, and is sub-stepped.
    """

    def __init__(
        self,
        pair: Pair,
        force: int,
        noise: Noise,
        rng: np.random.Generator,
        realizations: int,
        step: float | None = None,
    ) -> None:
        self._pair, self._force, self._noise = Pair(*map(float, pair)), force, noise
        self._bursts = force == 3 and noise.sigma > 1e-6
        # Force 1 swells |z|² to about σ, and with it the shear and the coupling.
        swelling = 1 + (force == 1) * noise.sigma
        turning = max(map(abs, pair[:2])) + swelling * abs(pair.shear)
        self._longest = _LARGEST_TURN_PER_STEP / max(1, turning, swelling * abs(pair.coupling) / 2)
        limits = () if self._bursts else (self._longest, noise.longest_step())
        self.step = step or min((_USUAL_STEP, *limits))
        self.oscillators = (
            2 * realizations * (math.ceil(self.step / self._longest) if self._bursts else 1)
        )
        self._realizations = realizations
        self._streams = new_streams(rng, realizations)
        phases = rng.uniform(0, math.tau, (len(self._streams), 2, WIDTH))
        self._states = np.zeros((len(phases), 5, WIDTH))
        self._states[:, 0:4:2], self._states[:, 1:4:2] = np.cos(phases), np.sin(phases)

    def advance(self, steps: int) -> Floats:
        pair, step, kick = self._pair, self.step, self._noise.kick(self.step)
        scale, shared = float(self._noise.sigma) ** 2, float(self._noise.correlation)
        for state, streams in zip(self._states, self._streams, strict=True):
            if self._bursts:
                shapes = step / scale * (1 - shared), step / scale * shared
                advance_bursts(pair, state, streams, steps, self._longest, scale, *shapes)
            else:
                push, spin = (self._force == 1) * kick, (self._force == 2) * kick / step
                advance_gaussian(pair, state, streams, step, steps, push, spin, shared)
        return self._states[:, 4].flatten()[: self._realizations]

    def phases(self) -> Floats:
        angles = np.arctan2(self._states[:, 1:4:2], self._states[:, 0:4:2]) % math.tau
        return np.concatenate(angles.transpose(0, 2, 1))[: self._realizations]
