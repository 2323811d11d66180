"""Tell an electrode that oscillates by itself from one that only rings with the noise.

Below its Hopf point an electrode is a damped resonator, and its current follows from the noise
alone. An oscillator's does not: its phase remembers, and its amplitude recovers by itself.
"""

import numpy as np
from scipy import fft

from labsync.base.arrays import Bools, Floats, Ints, Signal

_WINDOW_CYCLES = 100
_FEWEST_CYCLES = 50
# Of a nickel electrode that oscillates, noise explains up to 0.7. Of one that rings, 0.85 or more.
_RINGS_THROUGHOUT = 0.78
_RINGS_FOR_A_WHILE = 0.86
# The fourth moment of the envelope over the squared second: 1 if it is steady, 2 for mere noise.
_STEADY_ENVELOPE = 1.35
# The resonators tried, as damping + i·detuning, in units of the oscillation's frequency.
_POLES = np.concatenate(
    [damping + 1j * np.linspace(-4, 4, 11) * min(damping, 0.04) for damping in (0.025, 0.05, 0.12)]
    + [[0.3, 1.0, 10.0]]
)


def ringing_part(signal: Signal, drives: Signal, cycles_per_sample: float) -> Bools | None:
    """Where the signal only rings with these (drives, samples) noises. None if it never does."""
    cycles = len(signal) * cycles_per_sample
    if cycles < _FEWEST_CYCLES:
        return None
    length = fft.prev_fast_len(min(len(signal), int(_WINDOW_CYCLES / cycles_per_sample)), real=True)
    count = max(1, round(2 * cycles / _WINDOW_CYCLES) - 1)
    starts = np.linspace(0, len(signal) - length, count).astype(int)
    # Differences keep a trend from leaking into the band.
    changes = np.diff(signal, prepend=signal[0]), np.diff(drives, prepend=drives[:, :1])
    shares = _driven_shares(*changes, starts, length, cycles_per_sample * length)
    # Few cycles are easily explained by chance.
    margin = 0.06 * max(1.5 * _WINDOW_CYCLES / cycles - 1, 0)
    if np.median(shares) > _RINGS_THROUGHOUT + margin:
        return np.ones(len(signal), bool)
    found = np.zeros(len(signal), bool)
    for start in starts[shares > _RINGS_FOR_A_WHILE + margin]:
        found[start : start + length] = True
    return found if found.any() else None


def _driven_shares(
    signal: Signal, drives: Signal, starts: Ints, length: int, line: float
) -> Floats:
    """In each window, the share of the oscillation that the best damped resonator explains."""
    lines = slice(int(0.7 * line), min(int(1.3 * line) + 1, length // 2))
    output = fft.rfft([signal[start : start + length] for start in starts])[:, lines]
    envelope = np.abs(fft.ifft(output.astype(np.complex128))) ** 2
    wavers = (envelope**2).mean(axis=1) > _STEADY_ENVELOPE * envelope.mean(axis=1) ** 2
    shares = np.zeros(len(starts))
    if not wavers.any():
        return shares
    drive = fft.rfft([drives[:, start : start + length] for start in starts[wavers]])[..., lines]
    drive, output = drive.astype(np.complex128), output[wavers].astype(np.complex128)
    # A pulse at the start stands for the ringing that came from before the window.
    drive = np.concatenate([drive, np.full_like(drive[:, :1], np.abs(drive).mean())], axis=1)
    detuning = np.arange(lines.start, lines.stop) / line - 1
    resonators = 1 / (_POLES.real + 1j * (detuning[:, None] - _POLES.imag))
    mixed = ((drive.conj() * output[:, None]) @ resonators.conj()).transpose(0, 2, 1)[..., None]
    gram = ((drive.conj()[:, :, None] * drive[:, None]) @ np.abs(resonators) ** 2).transpose(
        0, 3, 1, 2
    )
    gram += (1e-6 * gram[..., :1, :1].real + 1e-300) * np.eye(len(drives) + 1)
    explained = (mixed.conj() * np.linalg.solve(gram, mixed)).real.sum(axis=(2, 3))
    shares[wavers] = explained.max(axis=1) / (np.abs(output) ** 2).sum(axis=1)
    return shares
