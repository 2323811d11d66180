"""The applied noise's direct share in a current: its gain, lag and spread.

Only fast changes are fitted, where the oscillation has little power. On that scale the
electrode's own response to a pulse of noise is a step. It is fitted too, and not counted in.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from labsync.analysis.amplifier import fit_amplifier
from labsync.base.arrays import Floats, Floats32, Signal

Spectra = NDArray[np.complex64]

BLOCK = 1024
FEWEST_TO_FOLLOW = 5 * BLOCK
_BLOCKS = 12
_FEWEST_SAMPLES = 64
_WIDEST = 64
_SIGNIFICANT = 7.0
_FAR_BLOCK = 2**14
_SLOW_LINES = 16
_POOR_FIT = 0.2
_LONG_PERIOD = 0.005
# An error of this share of the gain, or of a sample in the lag, leaves a few percent of the noise.
_STEADY = 0.06
# A response of more samples, or one that is missed by more, is fitted as an amplifier's.
_SHORT, _MISS = 16, 0.02
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class FeedThrough:
    """The direct share at sample k is the sum over j of taps[j] * noise[k - first_lag - j]."""

    first_lag: int
    taps: tuple[float, ...]
    #: The same gain and lag fit every part of the recording.
    steady: bool = True

    @property
    def gain(self) -> float:
        """Current per unit of noise: 1/R, if they are in amperes and volts."""
        return sum(self.taps)

    @property
    def width(self) -> float:
        """The length of a level pulse with the same height and gain, in samples."""
        return abs(self.gain) / max(map(abs, self.taps))

    @property
    def lag_samples(self) -> float:
        return self.first_lag + float(np.arange(len(self.taps)) @ self.taps) / self.gain


def fit_feedthrough(current: Signal, noise: Signal) -> FeedThrough | None:
    """Fit gain and lag. None if the noise is constant, or leaves no trace in the current."""
    if len(noise) < _FEWEST_SAMPLES or not len(starts := _lively_blocks(noise)):
        return None
    fit = _fit_near(current, noise, starts, 0)
    if (fit and fit.steady) or len(noise) <= FEWEST_TO_FOLLOW:
        return fit
    # The lag may be long, or drift so much that the blocks disagree.
    lag = _far_lag(current, noise)
    if lag is None:
        return fit
    if not fit and (fit := _fit_near(current, noise, starts, lag)) and fit.steady:
        return fit
    middle = len(noise) // 2 + BLOCK * np.arange(-2, 2)
    fit = _fit_near(current, noise, middle, lag) or fit
    return fit and replace(fit, steady=False)


def block_spectra(values: Signal, starts: NDArray[np.intp], length: int) -> Spectra:
    """Of the changes within each block, one to a row. A block at an end is moved inside."""
    inside = np.clip(starts, 0, len(values) - length - 1)
    blocks = np.array([values[start : start + length + 1] for start in inside])
    changes = (blocks[:, 1:] - blocks[:, :-1]).astype(np.float32, copy=False)
    return np.asarray(fft.rfft(changes * _hann(length)))


def power(spectra: Spectra) -> Floats32:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def rough_response(cross: Spectra, drive: Signal, reach: int) -> Floats:
    """The pulse response at the lags from −reach to reach, from cross and drive spectra."""
    response = fft.irfft(cross / (drive + 1e-4 * drive.mean() + 1e-37))
    return np.concatenate([response[..., -reach:], response[..., : reach + 1]], axis=-1)


@lru_cache(maxsize=8)
def _hann(length: int) -> Floats32:
    return np.hanning(length + 1)[:-1].astype(np.float32)


@lru_cache(maxsize=8)
def _frequencies(lines: int) -> tuple[Floats, NDArray[np.complex128], Floats]:
    """In radians a sample; what a difference does to each; and a weight that spares the slowest."""
    angles = np.linspace(0, np.pi, lines)
    change = 1 - np.exp(-1j * angles)
    change[0] = change[1]
    return angles, change, angles**4 / (angles**4 + angles[min(_SLOW_LINES, lines // 4)] ** 4)


def _block_length(samples: int) -> int:
    return min(BLOCK, (samples - 1) // 4 * 2)


def _lively_blocks(noise: Signal) -> NDArray[np.intp]:
    """A few blocks suffice. From each part take that with most noise, which may come in bursts."""
    length = _block_length(len(noise))
    swings = np.ptp(noise[: len(noise) // length * length].reshape(-1, length), axis=1)
    lively = np.flatnonzero(swings > 0.02 * swings.max())
    parts = min(_BLOCKS, len(lively))
    if not parts:
        return lively
    choices = lively[np.linspace(0, len(lively) - 1, len(lively) // parts * parts).astype(int)]
    choices = choices.reshape(parts, -1)
    return np.asarray(choices[np.arange(parts), swings[choices].argmax(axis=1)] * length)


def _far_lag(current: Signal, noise: Signal) -> int | None:
    length = min(_FAR_BLOCK, (len(noise) - 1) // 2 * 2)
    start = np.array([(len(noise) - length) // 2])
    (output,), (drive,) = (block_spectra(x, start, length) for x in (current, noise))
    smooth = _smoothed(power(drive).astype(np.float64), 32)
    lags = _direct_lags(rough_response(output * drive.conj(), smooth, length // 4))
    return lags and lags[1]


def _fit_near(
    current: Signal, noise: Signal, starts: NDArray[np.intp], offset: int
) -> FeedThrough | None:
    length = _block_length(len(noise))

    def spectra(lag: int) -> tuple[Spectra, Spectra]:
        inside = np.clip(starts, max(lag, 0), len(noise) - length - 1 + min(lag, 0))
        return block_spectra(current, inside, length), block_spectra(noise, inside - lag, length)

    output, drive = spectra(offset)
    cross = output * drive.conj()
    lags = _direct_lags(rough_response(cross.sum(axis=0), power(drive).sum(axis=0), length // 8))
    if lags is None:
        return None
    first, peak, last = lags
    if abs(peak) > length // 256:
        # The window must see the same noise in both.
        offset, first, last = offset + peak, first - peak, last - peak
        output, drive = spectra(offset)
    response, fitted, weights = _pulse_response(output, drive, first, last + 1)
    if len(starts) >= _FEWEST_BLOCKS and (last - first > _SHORT or _misses(output, fitted)):
        reach = min(max(last - first, 12), length // 12)
        window = range(first - reach // 2, min(last + reach, first + length // 5))
        if slow := _fit_slow(output, drive, window):
            return replace(slow, first_lag=offset + slow.first_lag)
    steady = _is_steady(output - fitted, fitted, weights)
    taps, step = response[:-1], response[-1]
    if abs(taps.sum()) > 0.1 * np.abs(taps).max():
        # The step builds up as the pulse arrives. A sample from the middle of its period, or a
        # mean over it, holds half of that period's share. It matters only where periods are long.
        arrived = np.cumsum(taps) - taps / 2 * (abs(step) > _LONG_PERIOD * abs(taps.sum()))
        taps = taps - step * arrived / taps.sum()
    return (
        FeedThrough(offset + first, tuple(taps.tolist()), steady) if abs(taps.sum()) > 0 else None
    )


def _misses(output: Spectra, fitted: Spectra) -> bool:
    """Whether the lowest lines that were fitted ask for another gain or lag, beyond chance."""
    lines = slice(_SLOW_LINES, 4 * _SLOW_LINES)
    fitted, left = fitted[:, lines], output[:, lines] - fitted[:, lines]
    weights = 1 / (_smoothed(power(left).sum(axis=0).astype(np.float64), 2) + 1e-300)
    size = power(fitted).sum(axis=0) @ weights + 1e-300
    error = abs((left * fitted.conj()).sum(axis=0) @ weights) / size
    return bool(error > _MISS and error**2 * size * len(fitted) > 25)


def _fit_slow(output: Spectra, drive: Spectra, lags: range) -> FeedThrough | None:
    drives, crosses = power(drive).astype(np.float64), output * drive.conj()
    left = power(output - drive * (crosses.sum(axis=0) / (drives.sum(axis=0) + 1e-300)))
    blocks = _block_weights(left).astype(np.float64)
    cross, total = blocks @ crosses, blocks @ drives
    left = power(output - drive * (cross / (total + 1e-300)))
    found = fit_amplifier(cross, total, _smoothed(blocks @ left, 1), lags)
    if found is None or not np.isfinite(found.taps.sum()):
        return None
    fitted = (drive * found.response).astype(np.complex64)
    steady = _is_steady(output - fitted, fitted, found.weights)
    return FeedThrough(lags.start, tuple(found.taps.tolist()), steady)


def _block_weights(left: Floats32) -> Floats32:
    """A block with a spike, or one in which the electrode was dead, counts for little."""
    by_block = left[:, left.shape[1] // 32 :].mean(axis=1)
    typical = np.sort(by_block)[len(by_block) // 2] + np.float32(1e-37)
    return np.asarray((typical / np.maximum(by_block, typical)) ** 2)


def _direct_lags(response: Floats) -> tuple[int, int, int] | None:
    """The first, the strongest and the last lag of the direct share."""
    reach, size = len(response) // 2, np.abs(response)
    peak = int(size.argmax())
    scatter = 1.48 * np.partition(size, reach)[reach]
    if not size[peak] > _SIGNIFICANT * scatter:
        return None
    weak = np.flatnonzero(response * np.sign(response[peak]) < max(2 * scatter, 0.02 * size[peak]))
    first = max(int(weak[weak < peak].max(initial=-1)), peak - _WIDEST)
    last = min(int(weak[weak > peak].min(initial=len(size))), peak + _WIDEST)
    # A slow amplifier has a long tail, and may overshoot.
    tail = min(max(3 * (last - first - 2) // 2, 0), _WIDEST)
    return first - reach - (tail > 3), peak - reach, last - reach + tail


def _pulse_response(
    output: Spectra, drive: Spectra, first: int, last: int
) -> tuple[Floats, Spectra, Floats]:
    """The response at these lags, taken to stay level after the last; its spectra; the weights.

    Each frequency counts by how little else is there, so that hum and harmonics have no say.
    """
    lines = output.shape[1]
    angles, change, slow_cut = _frequencies(lines)
    lags = np.arange(first, last + 1)
    drives, crosses = power(drive), output * drive.conj()

    def solve(weights: Floats, blocks: Floats32) -> tuple[Floats, Spectra]:
        own = fft.irfft(weights * (blocks @ drives) / np.abs(change) ** 2)
        mixed = fft.irfft(weights * (blocks @ crosses) / change.conj())
        gram = own[lags[:, None] - lags] + 1e-13 * own[0] * np.eye(len(lags))
        changes = np.zeros(2 * lines - 2)
        changes[lags] = np.linalg.solve(gram, mixed[lags])
        return np.cumsum(changes[lags]), drive * (fft.rfft(changes) / change).astype(np.complex64)

    weights, blocks = np.sin(angles) ** 2, np.ones(len(drive), np.float32)
    response, fitted = solve(weights, blocks)
    for _ in range(3):
        left = power(output - fitted)
        blocks = _block_weights(left)
        rest = blocks @ left + np.float32(1e-5) * (blocks @ power(fitted))
        weights = 1 / (_smoothed(rest.astype(np.float64), 4) + 1e-300)
        weights *= slow_cut / weights.max()
        response, fitted = solve(weights, blocks)
        if blocks.min() > 0.2:
            break
    return response, fitted, weights


def _is_steady(left: Spectra, fitted: Spectra, weights: Floats) -> bool:
    """Whether no block asks for another gain or lag, beyond chance."""
    angles = _frequencies(len(weights))[0]
    mixed, own, rest = left * fitted.conj(), power(fitted), power(left) @ weights
    if rest.sum() > _POOR_FIT * (own @ weights).sum():
        return False
    for part, shape in ((mixed.real, np.ones_like(angles)), (mixed.imag, angles)):
        size = own @ (weights * shape**2) + 1e-300
        error = part @ (weights * shape) / size
        is_real = error**2 * size > 100 / len(angles) * rest
        if (is_real & (np.abs(error) > _STEADY)).any():
            return False
    return True


def _smoothed(values: Floats, reach: int) -> Floats:
    padded = np.concatenate([values[reach:0:-1], values, values[-2 : -reach - 2 : -1]])
    return np.convolve(padded, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")
