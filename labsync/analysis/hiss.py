"""The fast noise in a decimated current, measured beside its oscillation in short windows."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from labsync.base.arrays import Bools, Floats32

_WINDOW_CYCLES = 4
_FEWEST_SAMPLES_PER_CYCLE = 12


@dataclass(frozen=True)
class Windows:
    length: int
    samples: int
    #: The standard deviation of all that is in each window.
    spread: Floats32
    #: That of the white noise in it. Medians keep spikes and steep crests out of this.
    hiss: Floats32

    def where(self, chosen: Bools) -> Bools:
        """The samples of these windows. The last window has the remainder too."""
        return chosen[np.minimum(np.arange(self.samples) // self.length, len(chosen) - 1)]


def measure_windows(signal: Floats32, cycles_per_sample: float) -> Windows:
    length = min(max(round(_WINDOW_CYCLES / cycles_per_sample), 32), len(signal))
    whole = len(signal) // length * length
    rows = signal[:whole].reshape(-1, length)
    rows = rows - rows.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", rows, rows) / length)
    if cycles_per_sample * _FEWEST_SAMPLES_PER_CYCLE > 1 or length < 8:
        return Windows(length, len(signal), spread, np.zeros_like(spread))
    fast = np.abs(_fast(signal[:whole], cycles_per_sample)).reshape(-1, length)
    hiss = 1.48 * np.partition(fast, length // 2, axis=1)[:, length // 2]
    return Windows(length, len(signal), spread, hiss)


def mean_hiss(signal: Floats32, cycles_per_sample: float) -> float:
    """On the scale of `Windows.hiss`, for a signal that is all noise."""
    return 1.25 * float(np.abs(_fast(signal - signal[0], cycles_per_sample)).mean())


def without_lines(signal: Floats32, cycles_per_sample: float) -> Floats32:
    """Take out sharp lines well above the oscillation, such as what is left of mains hum."""
    mean = signal.mean()
    spectrum = fft.rfft(signal - mean)
    fast = spectrum[int(3.5 * cycles_per_sample * len(signal)) :]
    if len(fast):
        size = np.abs(fast)
        fast[size > 4 * np.median(size)] = 0
    return np.asarray(fft.irfft(spectrum, len(signal)) + mean, np.float32)


def _fast(signal: Floats32, cycles_per_sample: float) -> Floats32:
    """A filter that is blind to the first two harmonics, and passes white noise at its own size."""
    first, second = ([1, -2 * np.cos(2 * np.pi * k * cycles_per_sample), 1] for k in (1, 2))
    taps = np.convolve(np.convolve(first, second), [1, -1])
    inner = np.convolve(signal, (taps / np.linalg.norm(taps)).astype(np.float32), "valid")
    return np.concatenate([inner[:3], inner, inner[-2:]])
