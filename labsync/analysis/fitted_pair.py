"""The R² of a fitted pair under noise, from its phase model or from its normal form.

A noise is given by its strength, the root of its two-sided spectral density at the oscillation's
frequency in V/√Hz, and by the correlation between the two electrodes' noises.
"""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel, logsumexp

from labsync.analysis.phase_fit import NormalForm, PhaseFit, series
from labsync.base.arrays import Floats
from labsync.base.progress import Progress, no_progress

_CELLS = 96
_CELL = 2 * np.pi / _CELLS
#: The middles of the cells into which φ = θ₂ − θ₁ is divided, and their upper faces.
PHI = np.linspace(-np.pi, np.pi, _CELLS, endpoint=False)
FACES = PHI + _CELL / 2
_COPIES, _LEAST_COPIES_OF_A_PAIR = 256, 8
_SETTLING_STEPS, _MEASURED_STEPS = 400, 1600
_MOST_AMPLITUDE_SPREAD, _MOST_KICK_PER_CYCLE_RAD = 0.15, 0.5


def phase_model_r2(
    fits: tuple[PhaseFit, PhaseFit], strengths: Floats, correlation: float, resampling: int = 0
) -> Floats:
    """Averaged over the cycle, after Nakao, Arai and Kawamura, Phys. Rev. Lett. 98, 184101."""
    first, second = fits
    drift = series(second.turning[resampling], -FACES) - series(first.turning[resampling], FACES)
    g_first = series(first.sensitivity[resampling], PHI)
    # Row k is g at θ + φ_k. The first of the `PHI` is −π.
    ahead = (np.arange(_CELLS)[:, None] + np.arange(_CELLS) - _CELLS // 2) % _CELLS
    g_second = series(second.sensitivity[resampling], PHI)[ahead]
    squares = (g_first**2).mean() + (g_second[0] ** 2).mean()
    shape = squares - 2 * correlation * g_second @ g_first / _CELLS
    return steady_r2(drift, strengths[:, None] ** 2 / 2 * shape)


def steady_r2(drift: Floats, diffusion: Floats) -> Floats:
    """Solve ∂ρ/∂t = −∂(Fρ)/∂φ + ∂²(Dρ)/∂φ² = 0, for F at `FACES` and each row of D at `PHI`.

    Hops between cells follow Scharfetter and Gummel, so that it holds down to D = 0.
    """
    diffusion = np.maximum(diffusion, 1e-4 * _CELL * (np.abs(drift).max() + 1e-30))
    peclet = drift * _CELL * 2 / (diffusion + np.roll(diffusion, -1, axis=-1))
    # With q = Dρ, the flux through a face is B(−Pe) q − B(Pe) q_next, where B(x) = x/(eˣ − 1).
    log_forward = np.minimum(peclet, 0) - np.log(exprel(-np.abs(peclet)))
    twice = np.concatenate([peclet, peclet], axis=-1)
    climbed = np.cumsum(twice, axis=-1) - twice
    onward = np.arange(_CELLS)[:, None] + np.arange(_CELLS)
    terms = climbed[..., :_CELLS, None] - climbed[..., onward] - log_forward[..., onward % _CELLS]
    log_density = logsumexp(terms, axis=-1) - np.log(diffusion)
    density = np.exp(log_density - log_density.max(axis=-1, keepdims=True))
    return np.asarray(density @ np.cos(PHI / 2) ** 2 / density.sum(axis=-1))


def normal_form_r2(
    pairs: Sequence[Sequence[NormalForm]],
    strengths: Floats,
    correlation: float,
    random: np.random.Generator,
    progress: Progress = no_progress,
) -> Floats:
    """As (pairs, strengths), by Heun steps. All strengths share their draws, for a smooth curve."""
    forms = np.array([[astuple(form) for form in pair] for pair in pairs]).T[:, :, None, :, None]
    # z turns with the mean frequency, so that near |z| = 1 these terms are all that move it.
    step_s = 0.25 / (np.abs(forms[1]) + np.abs(forms[2]) + np.abs(forms[0] + forms[1])).max(axis=0)
    linear, cubic, coupling = (forms[:3] * step_s).astype(np.complex64)
    kick = (forms[3] * np.sqrt(step_s / 2) * strengths[:, None, None]).astype(np.complex64)
    shape = (2, 1, len(pairs), max(_COPIES // len(pairs), _LEAST_COPIES_OF_A_PAIR))

    def change(z: NDArray[Any]) -> NDArray[Any]:
        power = np.minimum(z.real**2 + z.imag**2, 6)
        return np.asarray((linear + cubic * power) * z + coupling * z[::-1])

    z = np.exp(2j * np.pi * random.random(shape)).astype(np.complex64)
    cosines = np.zeros((len(strengths), *shape[2:]))
    for step in range(-_SETTLING_STEPS, _MEASURED_STEPS):
        draws = random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
        draws[1] = correlation * draws[0] + (1 - correlation**2) ** 0.5 * draws[1]
        first = change(z)
        z = z + first + kick * draws
        z += (change(z) - first) / 2
        if step >= 0 and step % 4 == 0:
            product = z[0] * z[1].conj()
            cosines += product.real / (np.abs(product) + 1e-30)
            progress(step / _MEASURED_STEPS, "Running the fitted model")
    return np.asarray((1 + cosines.mean(axis=-1).T * 4 / _MEASURED_STEPS) / 2)


def strongest_weak_noise(fit: PhaseFit) -> float:
    """The strength at which noise shakes the amplitude, or kicks the phase, too much to reduce."""
    g_rms = np.sqrt((series(fit.sensitivity[0], PHI) ** 2).mean())
    strongest = _MOST_KICK_PER_CYCLE_RAD * np.sqrt(abs(fit.frequency_hz)) / g_rms
    if form := fit.normal_form:
        growth = (form.linear + form.coupling).real
        relative_kick = abs(form.noise) * np.sqrt(-form.cubic.real / growth / 2)
        strongest = min(strongest, _MOST_AMPLITUDE_SPREAD * np.sqrt(4 * growth) / relative_kick)
    return float(strongest)
