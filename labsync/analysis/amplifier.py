"""The pulse response of amplifiers that are slow or that ring, from spectra of noise and current.

Such a response lasts too long to be told from the electrode's own by its course in time. It is
measured line by line above the oscillation, and continued downwards as every filter goes on: its
size and delay are smooth, even functions of the frequency.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from labsync.base.arrays import Floats

Lines = NDArray[np.complex128]

# Below this multiple of its frequency, an electrode's response is no longer a simple step.
_ABOVE_OSCILLATION = 2.5
_LOWEST_LINE = 5
# The curves are fitted until the response has fallen to this share.
_CORNER = 0.7
# No line is trusted to better than this share.
_BEST_PRECISION = 0.005


@dataclass(frozen=True)
class Amplifier:
    taps: Floats
    #: At each line, of the amplifiers and the electrode together.
    response: Lines
    #: Each line's say in a fit, for a unit of power. Zero at and below the oscillation.
    weights: Floats


def fit_amplifier(cross: Lines, drive: Floats, rest: Floats, lags: range) -> Amplifier | None:
    """From the cross spectrum, the noise's power, and the current's power that it leaves."""
    lines, drive = len(cross), drive + 1e-9 * drive.mean()
    angles, measured, error = np.linspace(0, np.pi, lines), cross / drive, rest / drive
    oscillation = 1 + int(error[1 : lines // 12].argmax())
    low = max(round(_ABOVE_OSCILLATION * oscillation), _LOWEST_LINE)
    level = float(np.median(np.abs(measured[low : 2 * low])))
    if not level or 4 * low > lines:
        return None
    precision = 1 / (error / level**2 + 12 * _BEST_PRECISION**2)
    fallen = np.flatnonzero(np.convolve(np.abs(measured[low:]), np.ones(5) / 5) < _CORNER * level)
    high = min(max(low + int(fallen[fallen > 3].min(initial=lines)) - 3, 3 * low), lines // 3)
    band, x = slice(low, high), np.arange(high) / high
    say, sign = np.sqrt(precision[band]), np.sign(_at_rest(measured[band], precision[band], low))
    # The electrode answers as a resonator, a quarter of a cycle late.
    own = np.zeros(lines)
    own[low:] = angles[low:] / (angles[low:] ** 2 - angles[oscillation] ** 2)
    even, odd = (x[:, None] ** np.array(powers) for powers in ((0, 2, 4, 8), (1, 3)))
    logarithm = np.log(sign * measured[band] + 1e-300)
    size = even @ _regress(even[band], logarithm.real, say)
    *delays, step = _regress(np.column_stack([odd, own[:high]])[band], _turned(logarithm, say), say)
    electrode = np.exp(1j * step * own)
    direct = measured / electrode
    smooth = min(2 * low, high)
    direct[:smooth] = sign * np.exp(size + 1j * (odd @ delays))[:smooth]
    weights = precision.copy()
    weights[:smooth] = 10 * precision[band].max()
    gram = fft.irfft(weights + 1e-6 * weights.max())[: len(lags)]
    taps = linalg.solve_toeplitz(gram, fft.irfft(weights * direct)[lags])
    placed = np.zeros(2 * lines - 2)
    placed[lags] = taps
    precision[:low] = 0
    return Amplifier(taps, fft.rfft(placed) * electrode, precision / drive)


def _at_rest(measured: Lines, precision: Floats, first: int) -> float:
    """The lowest lines, turned back to zero frequency along their delay."""
    near, weights = measured[: 2 * first], precision[: 2 * first]
    slope = np.angle((near[1:] * near[:-1].conj()) @ weights[1:])
    return float((near * np.exp(-1j * slope * (first + np.arange(len(near))))).real @ weights)


def _turned(logarithm: Lines, say: Floats) -> Floats:
    """The unwrapped angle. A line that hum has spoilt must not add a turn to those above it."""
    good = np.flatnonzero(say > 0.2 * np.median(say))
    return np.asarray(np.interp(np.arange(len(say)), good, np.unwrap(logarithm.imag[good])))


def _regress(design: Floats, values: Floats, say: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(design * say[:, None], values * say)[0])
