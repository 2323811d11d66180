"""Fitting a phase model, dθ/dt = ω + g(θ) η + Γ(θ_other − θ), to a pair's currents and noise.

A kick moves the measured phase at once, and again while the amplitude relaxes. Both the phase and
the amplitude are therefore regressed on the noise, and g is the lasting shift, as the adjoint
method defines it. Every term is smoothed alike over a few cycles, which leaves the equations true.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from labsync.base.arrays import Floats

SENSITIVITY_HARMONICS = 3
COUPLING_HARMONICS = 4
_SMOOTHING_CYCLES = 1.2
_EDGE_CYCLES = 4
_BLOCK_CYCLES = 25
_RESAMPLINGS = 200
_MOST_OF_THE_CIRCLE = 0.8


@dataclass(frozen=True)
class Stretch:
    """(samples, electrodes) currents without feed-through, and the noise at the same times."""

    currents: Floats
    noise: Floats
    rate_hz: float
    frequency_hz: float


@dataclass(frozen=True)
class Cycles:
    """One electrode in one trial, with a row for each cycle."""

    #: dθ/dt in rad/s, and the relative rate of change of the amplitude.
    turning: Floats
    growing: Floats
    amplitude: Floats
    other_amplitude: Floats
    #: θ_other − θ.
    lead: Floats
    #: η times each Fourier term of θ.
    drive: Floats


@dataclass(frozen=True)
class NormalForm:
    """dz/dt = (linear + cubic |z|²) z + coupling z_other + noise ξ, where ξ is η demodulated.

    z turns with the pair's mean frequency, and is in units of the pair's usual amplitude.
    """

    linear: complex
    cubic: complex
    coupling: complex
    noise: complex


@dataclass(frozen=True)
class PhaseFit:
    """The tables are Fourier coefficients. Row 0 is the fit, and the rest are resamplings."""

    frequency_hz: float
    #: In rad/(V s), at the amplitude that the electrode has on its own.
    sensitivity: Floats
    #: ω + Γ in rad/s: the mean rate of the phase at each lead, without the noise's share.
    turning: Floats
    #: None if the amplitude was not seen to relax.
    normal_form: NormalForm | None
    #: Those of the resamplings. One in which the amplitude does not relax repeats the fit.
    resampled_forms: tuple[NormalForm, ...]
    #: The standard deviation of the amplitude over its mean.
    amplitude_spread: float
    #: The share of the lead's 2π that the pair visited.
    coverage: float


def harmonics(angle: Floats, count: int) -> Floats:
    """Columns of 1, cos, sin, cos 2, sin 2 and so on."""
    turned = np.cumprod(np.broadcast_to(np.exp(1j * angle)[:, None], (len(angle), count)), axis=1)
    return np.column_stack([np.ones(len(angle)), np.ascontiguousarray(turned).view(np.float64)])


def series(coefficients: Floats, angle: Floats) -> Floats:
    """The Fourier series in the last axis, at these angles."""
    return coefficients @ harmonics(angle, coefficients.shape[-1] // 2).T


class Demodulated:
    """The complex amplitude z of each current's fundamental. Its angle is 0 at the trough."""

    def __init__(self, stretch: Stretch) -> None:
        count, period = len(stretch.currents), stretch.rate_hz / stretch.frequency_hz
        length = fft.next_fast_len(count + round(_EDGE_CYCLES * period))
        self._cycles_per_period = fft.fftfreq(length)[:, None] * period
        self.z = self.smooth(stretch.currents.mean(axis=0) - stretch.currents, 1.0)
        #: One sample in each cycle, away from the ends.
        edge = _EDGE_CYCLES * period
        self.rows = np.arange(edge, count - edge, period).astype(int)

    def smooth(self, values: NDArray[Any], harmonic: float) -> NDArray[Any]:
        """What lies near this multiple of the frequency."""
        window = np.exp(
            -2 * (np.pi * _SMOOTHING_CYCLES * (self._cycles_per_period - harmonic)) ** 2
        )
        spectrum = fft.fft(values, len(window), axis=0) * window
        return np.asarray(fft.ifft(spectrum, axis=0)[: len(values)])


def amplitude_spread(stretch: Stretch) -> float:
    """The standard deviation of an amplitude over its mean, in the median of the electrodes."""
    found = Demodulated(stretch)
    sizes = np.abs(found.z[found.rows])
    return float(np.median(sizes.std(axis=0) / sizes.mean(axis=0)))


def pair_cycles(stretch: Stretch) -> tuple[Cycles, Cycles]:
    found, noise, rate_hz = Demodulated(stretch), stretch.noise, stretch.rate_hz
    fundamental, rows = found.z, found.rows
    phase = np.angle(fundamental)
    change = np.log(fundamental[rows + 1] / fundamental[rows - 1]) * rate_hz / 2
    size = np.abs(fundamental[rows])

    def cycles(own: int) -> Cycles:
        drive = noise[:, own, None] * harmonics(phase[:, own], SENSITIVITY_HARMONICS)
        return Cycles(
            turning=change[:, own].imag,
            growing=change[:, own].real,
            amplitude=size[:, own],
            other_amplitude=size[:, 1 - own],
            lead=phase[rows, 1 - own] - phase[rows, own],
            drive=found.smooth(drive, 0.0)[rows].real if drive.any() else drive[rows],
        )

    return cycles(0), cycles(1)


def fit_pair(
    trials: Sequence[tuple[Cycles, Cycles]], random: np.random.Generator
) -> tuple[PhaseFit, PhaseFit]:
    """Each electrode's fit, with a bootstrap over blocks of cycles for its uncertainty."""
    first, second = (
        Cycles(*(np.concatenate([vars(one)[name] for one in side]) for name in vars(side[0])))
        for side in zip(*trials, strict=True)
    )
    blocks = max(len(first.lead) // _BLOCK_CYCLES, 1)
    drawn = random.multinomial(blocks, np.full(blocks, 1 / blocks), _RESAMPLINGS)
    weights = np.vstack([np.ones(blocks), drawn])
    frame = float(np.mean([first.turning, second.turning]))
    return _fit(first, frame, weights), _fit(second, frame, weights)


def _fit(data: Cycles, frame: float, weights: Floats) -> PhaseFit:
    usual = np.median([data.amplitude, data.other_amplitude])
    size, other = data.amplitude / usual, data.other_amplitude / usual * np.exp(1j * data.lead)
    rates = size * (data.growing + 1j * (data.turning - frame))
    fitted = _regress(np.column_stack([size, size**3, other, data.drive]), rates, weights)
    linear, cubic, coupling = fitted[:, :3].T
    kicks = fitted[:, 3:]
    # In step with its partner, an electrode feels no coupling.
    relaxes = (cubic.real < 0) & ((linear + coupling).real > 0)
    stiffness = np.where(relaxes, -cubic.real, np.inf)
    free_size = np.sqrt(np.where(relaxes, (linear + coupling).real / stiffness, 1))
    sensitivity = (kicks.imag + (cubic.imag / stiffness)[:, None] * kicks.real) / free_size[:, None]
    forms = list(map(NormalForm, linear, cubic, coupling, (kicks[:, 1] + 1j * kicks[:, 2]) / 2))

    coverage = float(np.mean(np.histogram(data.lead % (2 * np.pi), 16, (0, 2 * np.pi))[0] > 0))
    # Harmonics fitted to a part of the circle swing wildly over the rest. A plain sine does not.
    turning = np.zeros((len(weights), 2 * COUPLING_HARMONICS + 1))
    terms = np.arange(turning.shape[1]) if coverage > _MOST_OF_THE_CIRCLE else np.array([0, 2])
    design = np.column_stack([harmonics(data.lead, COUPLING_HARMONICS)[:, terms], data.drive])
    turning[:, terms] = _regress(design, data.turning - frame, weights)[:, : len(terms)]
    turning[:, 0] += frame
    return PhaseFit(
        frequency_hz=float(data.turning.mean() / (2 * np.pi)),
        sensitivity=sensitivity,
        turning=turning,
        normal_form=forms[0] if relaxes[0] else None,
        resampled_forms=tuple(forms[k if relaxes[k] else 0] for k in range(1, len(forms))),
        amplitude_spread=float(size.std() / size.mean()),
        coverage=coverage,
    )


def _regress(design: NDArray[Any], values: NDArray[Any], weights: Floats) -> NDArray[Any]:
    """Least squares as (resampling, term), with each block of rows weighted."""
    scale = np.sqrt((np.abs(design) ** 2).mean(axis=0)) + 1e-30
    parts = np.array_split(np.column_stack([design / scale, values]), weights.shape[1])
    summed = np.tensordot(weights, np.array([part.conj().T @ part for part in parts]), 1)
    # A pair that stays locked leaves some terms undetermined.
    ridge = 1e-7 * len(design) * np.eye(len(scale))
    return np.asarray(
        np.linalg.solve(summed[:, :-1, :-1] + ridge, summed[:, :-1, -1:])[..., 0] / scale
    )
