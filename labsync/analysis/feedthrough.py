"""Take the applied noise's direct share out of a current, and leave the slow response in.

Only the fastest changes are fitted, where the oscillation has no power. On that scale the
electrode's own response to a pulse of noise is a step. It is fitted too, and not removed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from labsync.base.arrays import Floats, Floats32, Signal

_BLOCK = 1024
_BLOCKS = 24
_FEWEST_SAMPLES = 64
_WIDEST = 16
_SIGNIFICANT = 7.0


@dataclass(frozen=True)
class FeedThrough:
    """The direct share at sample k is the sum over j of taps[j] * noise[k - first_lag - j]."""

    first_lag: int
    taps: tuple[float, ...]

    @property
    def gain(self) -> float:
        """Current per unit of noise: 1/R, if they are in amperes and volts."""
        return sum(self.taps)

    @property
    def lag_samples(self) -> float:
        return self.first_lag + float(np.arange(len(self.taps)) @ self.taps) / self.gain


def clean_channel(current: Signal, noise: Signal | None) -> tuple[Floats32, FeedThrough | None]:
    """One current without its feed-through, and the fit: None if there is nothing to remove."""
    cleaned = np.array(current, np.float32)
    if noise is None:
        return cleaned, None
    noise = np.ascontiguousarray(noise, np.float32)
    fit = fit_feedthrough(cleaned, noise)
    if fit is None:
        return cleaned, None
    direct = np.convolve(noise, np.array(fit.taps, np.float32), "valid")
    shift = fit.first_lag + len(fit.taps) - 1
    start, stop = max(shift, 0), min(len(cleaned), shift + len(direct))
    cleaned[start:stop] -= direct[start - shift : stop - shift]
    # The outermost samples saw noise from beyond the ends.
    cleaned[:start], cleaned[stop:] = cleaned[start], cleaned[stop - 1]
    return cleaned, fit


def fit_feedthrough(current: Signal, noise: Signal) -> FeedThrough | None:
    """Fit gain and lag. None if the noise is constant, or leaves no trace in the current."""
    if len(noise) < _FEWEST_SAMPLES or noise.min() == noise.max():
        return None
    currents, noises = _liveliest_blocks(current, noise)
    lags = _direct_lags(currents, noises)
    if lags is None:
        return None
    first, last = lags
    response = _pulse_response(currents, noises, first, last + 1)
    taps, step = response[:-1], response[-1]
    if abs(taps.sum()) < 0.1 * np.abs(taps).max():
        return FeedThrough(first, tuple(taps.tolist()))
    # The step builds up as the pulse arrives.
    return FeedThrough(first, tuple((taps - step * np.cumsum(taps) / taps.sum()).tolist()))


def _liveliest_blocks(current: Signal, noise: Signal) -> tuple[Floats, Floats]:
    """A few stretches suffice for the fit. Take those with most noise, which may come in bursts."""
    length = min(_BLOCK, len(noise))
    whole = len(noise) // length * length
    currents, noises = current[:whole].reshape(-1, length), noise[:whole].reshape(-1, length)
    chosen = np.argsort(np.ptp(noises, axis=1))[-_BLOCKS:]
    return currents[chosen].astype(np.float64), noises[chosen].astype(np.float64)


def _direct_lags(currents: Floats, noises: Floats) -> tuple[int, int] | None:
    """The first and last lag of the direct share, from a rough pulse response at all lags."""
    length = currents.shape[1]
    output, drive = (fft.rfft(np.diff(x, append=x[:, -1:])) for x in (currents, noises))
    power = (drive.real**2 + drive.imag**2).sum(axis=0)
    if not power.any():
        return None
    transfer = (output * drive.conj()).sum(axis=0) / (power + 1e-4 * power.mean())
    reach = length // 8
    response = np.abs(np.roll(fft.irfft(transfer, length), reach)[: 2 * reach + 1])
    peak = int(response.argmax())
    floor = _SIGNIFICANT * 1.48 * np.median(response)
    if not response[peak] > floor:
        return None
    strong = np.flatnonzero(response >= max(floor, 0.03 * response[peak]))
    strong = strong[np.abs(strong - peak) <= _WIDEST]
    spread = int(strong[-1] - strong[0])
    return int(strong[0]) - reach - 1, int(strong[-1]) - reach + 1 + min(spread, _WIDEST)


def _pulse_response(currents: Floats, noises: Floats, first: int, last: int) -> Floats:
    """Least squares for the response at these lags, taken to stay level after the last."""

    def difference(x: Floats) -> Floats:
        # Across two samples, so that neither the oscillation nor the Nyquist edge has a say.
        return x[:, 2:] - x[:, :-2]

    output = difference(difference(currents))
    drive = difference(noises)
    drive = (drive[:, 1:] + drive[:, :-1])[:, 1:]
    count = last - first + 1
    start, stop = max(last, 0), output.shape[1] + min(first, 0)
    windows = sliding_window_view(drive, count, axis=1)[:, start - last : stop - last, ::-1]
    design = np.ascontiguousarray(windows.transpose(2, 0, 1)).reshape(count, -1)
    changes = np.linalg.lstsq(design @ design.T, design @ output[:, start:stop].ravel(), 1e-9)[0]
    return np.cumsum(changes)
