"""The exact steady state of a phase pair with g = 1 under uncorrelated noise.

∂ρ/∂t = ∂/∂φ[(Δω + K sin φ) ρ] + (σ²/2) ∂²ρ/∂φ². The ratios of successive Fourier coefficients
obey a continued fraction, which does not overflow at small σ as the paper's integral does.
Noise of correlation c acts as uncorrelated noise of intensity σ √(1 − c).
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labsync.base.arrays import Floats

_MOST_TERMS = 20_000


def order_parameter(coupling: ArrayLike, sigma: ArrayLike, detuning: ArrayLike = 1.0) -> Floats:
    """The mean of cos²(φ/2). The arguments broadcast against one another."""
    for ratio in _ratios(coupling, sigma, detuning):
        first = ratio
    return np.asarray((1 + first.real) / 2)


def density(
    coupling: float, sigma: float, detuning: float = 1.0, points: int = 512
) -> tuple[Floats, Floats]:
    """φ on an even grid from −π up to π, and ρ(φ).

    A locked pair whose peak is narrower than the grid has all its weight in one cell.
    """
    phi = np.linspace(-math.pi, math.pi, points, endpoint=False)
    cell = math.tau / points
    stiffness_squared = coupling**2 - detuning**2
    if coupling and stiffness_squared >= 0 and sigma**4 <= stiffness_squared * cell**4:
        lock = math.atan2(-detuning / coupling, math.sqrt(stiffness_squared) / coupling)
        return phi, np.where(
            np.arange(points) == round((lock + math.pi) / cell) % points, 1 / cell, 0
        )
    if sigma == 0:
        dwell = 1 / np.abs(detuning + coupling * np.sin(phi)) if detuning else np.ones(points)
        return phi, dwell / (dwell.sum() * cell)
    coefficients = np.cumprod(np.array(list(_ratios(coupling, sigma, detuning)))[::-1])
    orders = np.arange(1, len(coefficients) + 1)
    folded = np.zeros(points, dtype=complex)
    np.add.at(folded, orders % points, coefficients * (-1.0) ** orders)
    return phi, np.maximum(1 + 2 * points * np.fft.ifft(folded).real, 0) / math.tau


def peak(coupling: float, detuning: float = 1.0) -> tuple[float, float]:
    """The σ at which R² is highest, and that R². σ is 0 where noise only does harm."""
    scale = math.sqrt(math.hypot(coupling, detuning))
    sigmas = scale * np.linspace(0, 3, 61)
    for _ in range(5):
        values = order_parameter(coupling, sigmas, detuning)
        best = int(np.argmax(values))
        found = float(sigmas[best]), float(values[best])
        if found[0] == 0:
            break
        sigmas = np.linspace(sigmas[max(best - 1, 0)], sigmas[min(best + 1, 60)], 61)
    return found


def _ratios(
    coupling: ArrayLike, sigma: ArrayLike, detuning: ArrayLike
) -> Iterator[NDArray[np.complex128]]:
    """c[n]/c[n − 1], from the highest n that matters down to 1."""
    k, diffusion, drift = np.broadcast_arrays(
        np.asarray(coupling, float), np.square(sigma) / 2, 1j * np.asarray(detuning)
    )
    noisy = diffusion > 1e-200
    sharpness = np.max(np.abs(k[noisy]) / diffusion[noisy], initial=0)
    terms = int(min(32 + 10 * math.sqrt(sharpness), _MOST_TERMS))
    # Start from the fraction's fixed point, which for σ = 0 is the answer already.
    half = (terms + 1) * diffusion - drift
    root = np.sqrt(half**2 + k**2)
    denominator = np.where(np.abs(half - root) > np.abs(half + root), half - root, half + root)
    ratio = k / np.where(denominator == 0, 1, denominator)
    drift = np.where((k == 0) & (drift == 0), 1j, drift)
    for n in range(terms, 0, -1):
        ratio = k / (k * ratio + 2 * (n * diffusion - drift))
        yield ratio
