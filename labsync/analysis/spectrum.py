"""Whether a signal oscillates, and roughly how fast."""

from functools import lru_cache

import numpy as np
from scipy import fft

from labsync.base.arrays import Floats, Ints, Signal

FEWEST_CYCLES = 4
_FEWEST_SAMPLES_PER_CYCLE = 5
# Below mains hum, which is all that an open input shows.
HIGHEST_HZ = 35.0
# A mere lag behind the noise falls by 4 in an octave.
_STEEP_FALL = 10
_LINES_FOR_A_SHOULDER = 6


def oscillation_frequency(signal: Signal, rate_hz: float, *, driven: bool = False) -> float | None:
    """The centre of the strongest band that stands out of the spectrum, if there is one.

    If the signal is `driven` by noise, its response may fill the spectrum below the peak. What
    is left of the peak then counts too: a shoulder, with a steep fall above it.
    """
    if len(signal) < 2 * FEWEST_CYCLES * _FEWEST_SAMPLES_PER_CYCLE:
        return None
    length = fft.prev_fast_len(len(signal), real=True)
    highest = min(length / _FEWEST_SAMPLES_PER_CYCLE, HIGHEST_HZ * length / rate_hz)
    if highest <= FEWEST_CYCLES:
        return None
    power = _hann_power(signal[:length], int(2.4 * highest) + 2)
    total = np.concatenate([[0.0], np.cumsum(power)])
    centres, starts, stops, widths = _bands(highest, len(power))
    inside, below, above = total[stops] - total[starts]
    width, lines, above_lines = widths
    # With few spectral lines, chance alone makes tall peaks.
    density = inside / width
    stands_out = density > (1.2 + 8 / np.sqrt(lines) + 40 / lines**2) * below / lines
    stands_out &= density > 1.5 * above / above_lines
    if driven:
        resolved = lines >= _LINES_FOR_A_SHOULDER
        # That response also makes chance peaks among the first few lines.
        stands_out &= resolved | (density > _STEEP_FALL / 2 * above / above_lines)
        is_shoulder = resolved & (density > 1.2 * below / lines)
        stands_out |= is_shoulder & (density > _STEEP_FALL * above / above_lines)
    floor = (total[-1] - total[(0.6 * centres).astype(int)]) / len(power)
    stands_out &= (density > (1.2 + 10 / np.sqrt(width)) * floor) & (inside > 1e-4 * total[-1])
    if not stands_out.any():
        return None
    centre = centres[np.where(stands_out, inside, 0).argmax()]
    near = np.arange(int(0.75 * centre), int(1.3 * centre) + 2)
    return float(near @ power[near] / power[near].sum() * rate_hz / length)


@lru_cache(maxsize=16)
def _bands(highest: float, lines: int) -> tuple[Floats, Ints, Ints, Floats]:
    """The centres tried, and for each the lines around, below and above it."""
    steps = 1 + int(12 * np.log2(highest / FEWEST_CYCLES))
    centres = FEWEST_CYCLES * (highest / FEWEST_CYCLES) ** (np.arange(steps + 1) / steps)
    starts = np.ceil(np.outer((0.8, 0.25, 1.6), centres)).astype(int)
    stops = np.minimum(np.outer((1.25, 0.6, 2.4), centres).astype(int) + 1, lines)
    return centres, starts, stops, np.maximum(stops - starts, 1.0)


def _hann_power(signal: Signal, lines: int) -> Signal:
    spread = float(np.ptp(signal)) or 1.0
    spectrum = fft.rfft((signal - signal.mean()) / spread)[: lines + 1]
    windowed = np.zeros_like(spectrum[1:])
    windowed[1:] = spectrum[1:-1] - 0.5 * (spectrum[2:] + spectrum[:-2])
    return np.asarray(windowed.real**2 + windowed.imag**2, np.float64)
