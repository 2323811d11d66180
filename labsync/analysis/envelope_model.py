"""A pair as two complex amplitudes z, and what a kick now is worth to its future R².

Time counts in steps of half a cycle, and the first axis of every array is the electrode. The
model only chooses weights for the known noise: where it is wrong, R² is less precise, not biased.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labsync.base.arrays import Floats32

Complex = NDArray[np.complex64]

#: The value's degree in the pair's relative state, for each power of its overall size.
_DEGREES = (3, 3, 1)
_TERMS = np.array([
    (size, tilt, turn)
    for size, degree in enumerate(_DEGREES)
    for turn in range(degree + 1)
    for tilt in range(degree - turn + 1)
]).T  # fmt: skip
#: Keeps the value smooth where an amplitude passes near zero.
_SOFTENING = 0.5
#: In steps. Later effects are discounted, so that a pair that stays locked has a finite value.
_HORIZON = 1000
#: Least squares is steady but timid, and Galerkin's method is neither. This much of it is mixed in.
_GALERKIN = 0.015
#: The price of a steep value, whose errors would add variance.
_CAUTION = 5e-5
_VISITED, _UNVISITED = 160, 50
_UNVISITED_WEIGHT = 0.07
_GOLDEN = (5**0.5 - 1) / 2
_RIDGE = 1e-4
#: The share of a step over which derivatives are taken.
_NUDGE = 0.25


@dataclass(frozen=True)
class EnvelopeModel:
    """z changes in a step by `_drift_terms` @ drift + `_kick_terms` @ response."""

    drift: Complex
    response: Complex

    def flow(self, z: Complex) -> Complex:
        return _combine(_drift_terms(z), self.drift)

    def kick(self, z: Complex, noise: Complex) -> Complex:
        """`noise` is a step's noise, demodulated at 0, 1 and 2 times the frequency."""
        return _combine(_kick_terms(z, noise), self.response)


def fit_envelopes(z: Complex, change: Complex, noise: Complex) -> EnvelopeModel:
    """Least squares for the changes of z, from z and the noise at the same times."""
    drift = _drift_terms(z)
    design = np.stack(drift + _kick_terms(z, noise), axis=1).astype(np.complex128)
    transposed = design.conj()
    gram = transposed @ design.transpose(0, 2, 1) + _RIDGE * z.shape[1] * np.eye(design.shape[1])
    fitted = np.linalg.solve(gram, transposed @ change[..., None])[..., 0].astype(np.complex64)
    return EnvelopeModel(fitted[:, : len(drift)], fitted[:, len(drift) :])


def fit_value(model: EnvelopeModel, visited: Complex, correlation: float) -> Floats32:
    """V(z), the excess of cos²(φ/2) still to come, from Poisson's equation for the model.

    The noise has a variance of 1 in a step, and this correlation between the electrodes.
    """
    z, weights = _nodes(visited)
    alike, apart = np.sqrt(np.clip([1 + correlation, 1 - correlation], 0, 2) / 2)
    mixes = [[alike, alike], [apart, -apart]][: 1 if apart < 0.05 else 2]
    half = 0.5**0.5
    parts = [[1, 0, 0], [0, half, 0], [0, 1j * half, 0], [0, 0, half], [0, 0, 1j * half]]
    # As (harmonic, electrode, independent direction, node).
    noise = np.einsum("ph,me->hepm", parts, mixes).reshape(3, 2, -1, 1)
    noise = (_NUDGE * np.concatenate([noise, -noise], axis=2)).astype(np.complex64)
    here = z[:, None]
    # The fit took z at the middle of each step, and so must the kicks.
    kicked = here + model.kick(here + model.kick(here, noise) / 2, noise)
    flow = _NUDGE * model.flow(here)
    terms = _value_terms(np.concatenate([here, here + flow, here - flow, kicked], axis=1))
    basis = terms[:, 0].astype(np.float64)
    pushed, pulled = np.split(terms[:, 3:], 2, axis=1)
    spreading = (terms[:, 3:].sum(axis=1) - noise.shape[2] * basis) / (2 * _NUDGE**2)
    rates = (terms[:, 1] - terms[:, 2]) / (2 * _NUDGE) + spreading - basis / _HORIZON
    slopes = ((pushed - pulled) * (np.sqrt(weights) / (2 * _NUDGE))).reshape(len(basis), -1)
    tests = (rates - _GALERKIN * basis) * weights
    matrix = tests @ rates.T + _CAUTION * (slopes @ slopes.T) + 1e-10 * np.eye(len(basis))
    excess = np.cos(np.angle(z[1] * z[0].conj())) / 2
    return np.linalg.solve(matrix, -tests @ excess).astype(np.float32)


def worth(value: Floats32, z: Complex, kick: Complex) -> Floats32:
    """The change of V with each kick, which is linear in it: a kick of mean zero is worth zero."""
    step = 1e-2 * kick
    ends = value @ _value_terms(np.stack([z + step, z - step], axis=1)).reshape(len(value), -1)
    ahead, behind = ends.reshape(2, -1)
    return np.asarray((ahead - behind) / 2e-2)


def _drift_terms(z: Complex) -> list[Complex]:
    power = z.real**2 + z.imag**2
    return [z, z * power, z * power**2, z[::-1]]


def _kick_terms(z: Complex, noise: Complex) -> list[Complex]:
    level, first, second = noise
    power = z.real**2 + z.imag**2
    direct = [first, level * z, second * z.conj()]
    return [*direct, *(term * power for term in direct), first.conj() * z**2]


def _combine(terms: list[Complex], factors: Complex) -> Complex:
    columns = factors.T.reshape(len(terms), 2, *(1,) * (terms[-1].ndim - 1))
    return np.asarray(sum(term * factor for term, factor in zip(terms, columns, strict=True)))


def _nodes(visited: Complex) -> tuple[Complex, Floats32]:
    """Where the equation is to hold: where the pair went, and a little at every other φ."""
    went, others = (
        visited[:, np.linspace(0, visited.shape[1] - 1, count).astype(int)]
        for count in (_VISITED, _UNVISITED)
    )
    count = np.arange(_UNVISITED)
    others = np.abs(others) * (1 + 0.2 * np.sin([2.1 * count, 1.3 * count])) + 0j
    others[1] *= np.exp(2j * np.pi * _GOLDEN * count)
    shares = (1 - _UNVISITED_WEIGHT) / _VISITED, _UNVISITED_WEIGHT / _UNVISITED
    weights = np.repeat(np.array(shares, np.float32), (_VISITED, _UNVISITED))
    return np.concatenate([went, others], axis=1).astype(np.complex64), weights


def _value_terms(z: Complex) -> Floats32:
    """Polynomials in quantities that a common turn of both phases leaves alone."""
    first, second = z.real**2 + z.imag**2
    total = first + second
    scale = 1 / (total + _SOFTENING)
    turn = z[1] * z[0].conj() * (2 * scale)
    tilt, size = (first - second) * scale, 2 * (total - 2) / (total + 2)
    one = np.ones_like(total)
    twice = turn * turn
    thrice = twice * turn
    waves = [[one], *([wave.real.copy(), wave.imag.copy()] for wave in (turn, twice, thrice))]
    tilts, sizes = [one, tilt, tilt * tilt, tilt * tilt * tilt], [one, size, size * size]
    terms = np.empty((2 * _TERMS.shape[1] - np.sum(_TERMS[2] == 0), *total.shape), np.float32)
    rows = iter(terms)
    for size_power, tilt_power, harmonic in _TERMS.T.tolist():
        factor = sizes[size_power] * tilts[tilt_power]
        for wave in waves[harmonic]:
            np.multiply(factor, wave, out=next(rows))
    return terms
