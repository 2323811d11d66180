"""Phases of an oscillation, from the analytic signal."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from labsync.base.arrays import Bools, Floats, Signal

Analytic = NDArray[np.complex64]
PhaseMethod = Literal["even", "hilbert", "peaks"]
PHASE_METHODS: tuple[PhaseMethod, ...] = ("even", "hilbert", "peaks")

#: The pass band for currents whose noise was not recorded, in units of their own frequency.
FALLBACK_BAND = (0.5, 1.5)
# Anything slower than this share of the oscillation's frequency is drift. A little of it is
# left in: coupling itself shifts the mean as φ turns, and removing that lowers R² by 0.005.
_DRIFT = 0.02
_HARMLESS_DRIFT = 0.3
_HARMLESS_TREND = 0.08
# The middle of the cycle is what is slower than this. It is followed wholly or not at all beyond
# these skewnesses.
_MIDDLE_BAND = (0.25, 0.45)
_SKEWED = (0.1, 0.2)
# Likewise by its rms over the oscillation's. Coupling alone makes that up to 0.17.
_WANDERING = (0.21, 0.28)
_BINS = 256  # A power of two.


def analytic_signals(
    signal: Signal, cycles_per_sample: float, *, band_pass: bool = False, slow_noise: float = 0.0
) -> tuple[Analytic, Analytic]:
    """About the mean, and about the middle of each cycle. The ends are unreliable.

    A waveform with sharp crests carries its mean up as it swells. Where it shrinks it no longer
    circles the overall mean, and an angle taken about that stands still. A sinusoid needs no cure,
    unless its baseline wanders by more than the rms `slow_noise` of the applied noise explains.
    """
    count = len(signal)
    length = fft.next_fast_len(count, real=True)
    centred = (signal - signal.mean()).astype(np.float32)
    time = np.arange(count, dtype=np.float32) * np.float32(2 / count) - 1
    line = cycles_per_sample * length
    slow = int(_DRIFT * line) + 2
    spectrum = fft.rfft(centred, length)

    def has_drift() -> bool:
        slower, faster = np.linalg.norm(spectrum[:slow]), np.linalg.norm(spectrum[slow:])
        return bool(slower > _HARMLESS_DRIFT * faster)

    def less_trend(degree: int) -> Analytic:
        # The transform joins the two ends, where a trend would leave a step and a kink.
        stride = max(1, int(0.1 / cycles_per_sample))
        trend = np.polyval(np.polyfit(time[::stride], centred[::stride], degree), time)
        return np.asarray(fft.rfft(centred - trend.astype(np.float32), length))

    # The fewer slips a record holds, the more their shifts look like a trend.
    least = max(_HARMLESS_TREND, 2.5 / np.sqrt(line))
    if abs(centred @ time) > least * np.linalg.norm(centred) * np.linalg.norm(time):
        spectrum = less_trend(1)
    slower, faster = (np.linalg.norm(part) for part in np.split(spectrum, [int(0.3 * line) + 1]))
    explained = slow_noise * np.sqrt(count * length / 2)
    wander = np.sqrt(max(float(slower) ** 2 - explained**2, 0)) / (faster or 1)
    if has_drift():
        spectrum = less_trend(3)
        spectrum[:slow] *= not has_drift()
    if band_pass:
        spectrum[: int(FALLBACK_BAND[0] * line) + 1] = 0
        spectrum[int(FALLBACK_BAND[1] * line) + 1 :] = 0
    plain = np.asarray(fft.ifft(spectrum, length)[:count])
    if band_pass:
        return plain, plain
    low, high = (bound * line for bound in _MIDDLE_BAND)
    fading = ((high - np.arange(int(high), dtype=np.float32)) / np.float32(high - low)).clip(0, 1)
    middle = fft.ifft(spectrum[: len(fading)] * fading, length)[:count] if len(fading) else 0
    share = np.interp(abs(skewness((plain - middle).real)), _SKEWED, (0, 1))
    share = max(share, np.interp(wander, _WANDERING, (0, 1)))
    return plain, plain - np.float32(share) * middle if share else plain


def skewness(signal: Signal) -> float:
    centred = signal - signal.mean()
    centred /= np.abs(centred).max() or 1
    squares = centred * centred
    return float(centred @ squares / len(signal) / (squares.mean() ** 1.5 or 1))


def unwrapped_angle(analytic: Analytic) -> Floats:
    angle = np.angle(analytic)
    phase = angle.astype(np.float64)
    jumps = np.rint((angle[1:] - angle[:-1]) * np.float32(0.5 / np.pi))
    phase[1:] -= 2 * np.pi * np.cumsum(jumps, dtype=np.float64)
    return phase


def even_phase(protophase: Floats, used: Bools | None = None) -> Floats:
    """Rescale the cycle so that the phase grows evenly on average, whatever the waveform.

    This is the transformation of Kralemann et al., Phys. Rev. E 77, 066205 (2008), with the
    protophase's distribution taken from a histogram over the `used` samples.
    """
    places = protophase * (_BINS / (2 * np.pi))
    bins = np.floor(places)
    beyond, whole = (places - bins).astype(np.float32), bins.astype(np.intp)
    within = whole & (_BINS - 1)
    # A part of a cycle would weigh on one side of the distribution.
    if used is None:
        counted = (whole > whole[0] | (_BINS - 1)) & (whole < whole[-1] & -_BINS)
    else:
        turns, edged = whole // _BINS, np.pad(used, 1)
        counted = used & ~np.isin(turns, turns[used & ~(edged[2:] & edged[:-2])])
    if not counted.any():
        return protophase
    # From sample to sample the time is spread over the bins passed. Counting samples instead
    # would leave steps wherever the period is close to a whole number of them.
    steps = places[1:] - places[:-1]
    steps[np.abs(steps) < 1e-3] = np.inf
    change = np.zeros(len(places))
    change[:-1] = np.reciprocal(steps, out=steps)
    change[1:] -= steps
    change *= counted
    times = np.bincount(within, change, _BINS).cumsum() - np.bincount(
        within, change * beyond, _BINS
    )
    # How much wider than the others each bin becomes.
    extra = ((times - times.mean()) * (2 * np.pi / np.count_nonzero(counted))).astype(np.float32)
    return np.asarray(protophase + ((extra.cumsum() - extra)[within] + beyond * extra[within]))


def wrap(phase: Floats) -> Floats:
    """The same angle, between −π and π."""
    return np.asarray(phase - 2 * np.pi * np.rint(phase / (2 * np.pi)))
