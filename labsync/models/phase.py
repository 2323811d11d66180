"""Phase oscillators: dθ_i/dt = ω_i + Σ_j W_ij sin(θ_j − θ_i) + g(θ_i) η_i."""

import math
from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats, Ints
from labsync.models.ensemble import aligned, new_streams
from labsync.models.noise import Noise
from labsync.models.phase_kernel import Terms, advance_network
from labsync.models.simd.lanes import WIDTH

CONSTANT = np.ones(1)
COSINE = np.array([1.0, 0.0, -1.0, 0.0])
_USUAL_STEP = 0.05
_LARGEST_PULL_PER_STEP = 0.1


@dataclass(frozen=True)
class Network:
    """Links of `weights` from `sources` into `targets`, and `all_to_all` between every two.

    `sources` is (links, 1), or (links, realizations) where each has a network of its own.
    """

    frequencies: Floats
    targets: Ints
    sources: Ints
    weights: Floats
    all_to_all: float = 0.0


def global_network(frequencies: Floats, coupling: float) -> Network:
    """W = K/N between all."""
    none = np.zeros(0, np.int64)
    return Network(frequencies, none, none[:, None], np.zeros(0), coupling / len(frequencies))


def matrix_network(frequencies: Floats, coupling: float, adjacency: Floats) -> Network:
    """W = (K/N) A, where A[i, j] is the pull of j on i."""
    targets, sources = np.nonzero(adjacency)
    weights = coupling / len(frequencies) * adjacency[targets, sources]
    return Network(frequencies, targets, sources[:, None], weights)


def ring_network(frequencies: Floats, coupling: float) -> Network:
    """W = K/N between neighbours."""
    count = len(frequencies)
    if count <= 3:
        return global_network(frequencies, coupling)
    targets = np.repeat(np.arange(count), 2)
    sources = (targets + np.tile([-1, 1], count)) % count
    return Network(frequencies, targets, sources[:, None], np.full(2 * count, coupling / count))


def pair_network(coupling: float, detuning: float = 1.0) -> Network:
    return global_network(np.array([detuning, -detuning]) / 2, coupling)


class PhaseEnsemble:
    """Realizations from uniform random phases.

    `sensitivity` is g at evenly spaced phases from 0, joined by its Fourier series. The noise is
    held for one step, which unless given is chosen to suit the noise and the rates.
    """

    def __init__(
        self,
        network: Network,
        noise: Noise,
        rng: np.random.Generator,
        realizations: int,
        sensitivity: Floats = CONSTANT,
        step: float | None = None,
    ) -> None:
        count = len(network.frequencies)
        harmonics = _harmonics(sensitivity)
        self.step = step or min(_USUAL_STEP, _longest_step(network, noise, harmonics))
        self.oscillators = count * realizations
        self._realizations = realizations
        self._streams = new_streams(rng, realizations)
        groups = len(self._streams)
        self._phases = aligned(rng.uniform(0, math.tau, (groups, count, WIDTH)))
        self._scratch = aligned(np.zeros((4, count + 2, WIDTH)))
        order = np.argsort(network.targets, kind="stable")
        starts = np.searchsorted(network.targets[order], np.arange(count + 1))
        kick = noise.kick(self.step)

        def terms(group: int) -> Terms:
            lanes = (group * WIDTH + np.arange(WIDTH)) % network.sources.shape[1]
            sources = network.sources[np.ix_(order, lanes)]
            return Terms(
                network.frequencies * self.step,
                network.all_to_all * self.step,
                starts,
                network.weights[order] * self.step,
                np.ascontiguousarray(sources * WIDTH + np.arange(WIDTH)),
                np.all(sources == sources[:, :1], axis=1),
                harmonics,
                kick * math.sqrt(1 - noise.correlation),
                kick * math.sqrt(noise.correlation),
            )

        one_network = network.sources.shape[1] == 1
        self._terms = [terms(0)] * groups if one_network else [terms(k) for k in range(groups)]

    def advance(self, steps: int) -> Floats:
        r2 = np.empty((len(self._terms), WIDTH))
        for k, terms in enumerate(self._terms):
            advance_network(terms, self._phases[k], self._streams[k], self._scratch, steps, r2[k])
        return r2.ravel()[: self._realizations]

    def phases(self) -> Floats:
        return np.concatenate(self._phases.transpose(0, 2, 1))[: self._realizations]


def _harmonics(table: Floats) -> Floats:
    spectrum = np.fft.rfft(table) / len(table)
    spectrum[1 : (len(table) + 1) // 2] *= 2
    needed = np.flatnonzero(np.abs(spectrum) >= 1e-9 * np.abs(spectrum).max())[-1] + 1
    return np.column_stack([spectrum.real, -spectrum.imag])[:needed].copy()


def _longest_step(network: Network, noise: Noise, harmonics: Floats) -> float:
    count = len(network.frequencies)
    links = np.bincount(network.targets, np.abs(network.weights), count).max()
    sizes = np.hypot(*harmonics.T)
    # A common rotation matters only where g depends on the phase.
    turning = np.ptp(network.frequencies) + (len(sizes) > 1) * np.abs(network.frequencies).max()
    rate = max(abs(network.all_to_all) * count + links, turning, 1e-12)
    steepness = float(np.linalg.norm(sizes * np.maximum(np.arange(len(sizes)), 1)))
    for_noise = noise.longest_step(steepness, additive=len(sizes) == 1)
    return float(min(_LARGEST_PULL_PER_STEP / rate, for_noise))
