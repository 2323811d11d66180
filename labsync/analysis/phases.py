"""Phases of an oscillation, from the analytic signal."""

from typing import Literal

import numpy as np
from scipy import fft

from labsync.base.arrays import Floats, Signal

PhaseMethod = Literal["even", "hilbert", "peaks"]
PHASE_METHODS: tuple[PhaseMethod, ...] = ("even", "hilbert", "peaks")

#: The pass band for currents whose noise was not recorded, in units of their own frequency.
FALLBACK_BAND = (0.5, 1.5)
# Anything slower than this share of the oscillation's frequency is drift. A little of it is
# left in: coupling itself shifts the mean as φ turns, and removing that lowers R² by 0.005.
_DRIFT = 0.02
_HARMLESS_DRIFT = 0.3
_PROTOPHASE_BINS = 64


def hilbert_phase(signal: Signal, cycles_per_sample: float, *, band_pass: bool = False) -> Floats:
    """The unwrapped Hilbert phase. The first and last cycles are unreliable."""
    count = len(signal)
    length = fft.next_fast_len(count, real=True)
    centred = (signal - signal.mean()).astype(np.float32)
    spectrum = fft.rfft(centred, length)
    line = cycles_per_sample * length
    slow = int(_DRIFT * line) + 2
    if np.linalg.norm(spectrum[:slow]) > _HARMLESS_DRIFT * np.linalg.norm(spectrum[slow:]):
        # The transform joins the two ends, where a trend would leave a step and a kink.
        time = np.linspace(-1, 1, count)
        stride = max(1, int(0.1 / cycles_per_sample))
        trend = np.polyval(np.polyfit(time[::stride], centred[::stride], 3), time)
        spectrum = fft.rfft(centred - trend.astype(np.float32), length)
        spectrum[:slow] = 0
    if band_pass:
        spectrum[: int(FALLBACK_BAND[0] * line) + 1] = 0
        spectrum[int(FALLBACK_BAND[1] * line) + 1 :] = 0
    analytic = fft.ifft(spectrum, length)[:count]
    phase = np.angle(analytic).astype(np.float64)
    phase[1:] -= 2 * np.pi * np.cumsum(np.rint(np.diff(phase) / (2 * np.pi)))
    return np.asarray(phase)


def protophase_to_phase(protophase: Floats) -> Floats:
    """Rescale the cycle so that the phase grows evenly on average, whatever the waveform.

    This is the transformation of Kralemann et al., Phys. Rev. E 77, 066205 (2008), with the
    protophase's distribution taken from a histogram.
    """
    turns, within = np.divmod(protophase, 2 * np.pi)
    # A part of a cycle at the end would weigh on one side of the distribution.
    inner = (turns > turns[0]) & (turns < turns[-1])
    counts, edges = np.histogram(
        within[inner] if inner.any() else within, _PROTOPHASE_BINS, (0, 2 * np.pi)
    )
    share = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
    return np.asarray(2 * np.pi * (turns + np.interp(within, edges, share)))


def peak_phase(signal: Signal, cycles_per_sample: float) -> Floats | None:
    """A phase that grows by 2π from each crest to the next. None without two crests."""
    from scipy.signal import find_peaks

    low, high = np.quantile(signal, (0.05, 0.95))
    crests = find_peaks(signal, prominence=0.3 * (high - low), distance=0.5 / cycles_per_sample)[0]
    if len(crests) < 2:
        return None
    return np.interp(np.arange(len(signal)), crests, 2 * np.pi * np.arange(len(crests)))


def wrap(phase: Floats) -> Floats:
    """The same angle, between −π and π."""
    return np.asarray(phase - 2 * np.pi * np.rint(phase / (2 * np.pi)))
