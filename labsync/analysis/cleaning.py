"""Take the applied noise's direct share out of a current, and leave the slow response in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labsync.analysis.feedthrough import (
    BLOCK,
    FEWEST_TO_FOLLOW,
    FeedThrough,
    block_spectra,
    fit_feedthrough,
    power,
    rough_response,
)
from labsync.base.arrays import Bools, Floats, Floats32, Signal

#: A lag that changes is fitted anew in every window of this many samples.
WINDOW = 256
_SMALL_WINDOW = 32
_MEDIAN_BLOCKS = 5
# A response that is wider than this many samples is tried at these fractions of the rate too.
_WIDE, _COARSER = 24, (4, 16, 64)
_LOW_PASS = ("kaiser", 7.0)
_JUDGED_SAMPLES = 2**16


@dataclass(frozen=True)
class Course:
    """How a lag and a gain that were followed went."""

    #: In samples, at evenly spaced times.
    lags: Floats
    #: At other evenly spaced times: whether the gain had the other sign.
    reversed: Bools

    def stretched(self, factor: int) -> "Course":
        return replace(self, lags=self.lags * factor)


@dataclass(frozen=True)
class Cleaned:
    current: Floats32
    #: None if there was nothing to remove. If it is not steady, its lag is that of the middle.
    fit: FeedThrough | None = None
    #: The growth of the lag, in samples a sample.
    drift: float = 0.0
    course: Course | None = None


def clean_channel(current: Signal, noise: Signal | None) -> Cleaned:
    """One current without its feed-through."""
    current = np.ascontiguousarray(current, np.float32)
    if noise is None:
        return Cleaned(current)
    noise = np.ascontiguousarray(noise, np.float32)
    found = _subtracted(current, noise)
    for factor in _COARSER:
        is_sharp = found.fit and found.fit.width < _WIDE * factor / _COARSER[0]
        if is_sharp or len(noise) < factor * FEWEST_TO_FOLLOW // 2 or not np.ptp(noise):
            break
        coarse = _coarsely(current, noise, factor)
        if coarse.fit and _roughness(coarse.current) < _roughness(found.current):
            found = coarse
    return found


def _coarsely(current: Floats32, noise: Floats32, factor: int) -> Cleaned:
    """Amplifiers far slower than the samples leave no sharp trace. At a lower rate they do."""
    from scipy.signal import resample_poly

    slow, drive = (
        resample_poly(one - one.mean(), 1, factor, window=_LOW_PASS).astype(np.float32)
        for one in (current, noise)
    )
    found = _subtracted(slow, drive)
    if (fit := found.fit) is None:
        return Cleaned(current)
    direct = resample_poly(slow - found.current, factor, 1, window=_LOW_PASS)[: len(current)]
    taps = resample_poly(np.pad(fit.taps, 2), factor, 1, window=_LOW_PASS) / factor
    fine = FeedThrough((fit.first_lag - 2) * factor, tuple(taps.tolist()), fit.steady)
    cleaned = _level_ends((current - direct).astype(np.float32), fine)
    course = found.course and found.course.stretched(factor)
    return Cleaned(cleaned, fine, found.drift, course)


def _roughness(current: Floats32) -> float:
    """The mean logarithm of its spectrum, in which each octave counts alike."""
    part = current[len(current) // 8 :][:_JUDGED_SAMPLES]
    spectrum = power(block_spectra(part, np.zeros(1, np.intp), len(part) - 1))[0]
    edges = np.unique(np.geomspace(32, len(spectrum) - 1, 40).astype(int))
    return float(np.log(np.add.reduceat(spectrum.astype(np.float64), edges) + 1e-300).mean())


def _subtracted(current: Floats32, noise: Floats32) -> Cleaned:
    fit = fit_feedthrough(current, noise)
    if fit is None:
        return Cleaned(current)
    if not fit.steady and len(noise) > FEWEST_TO_FOLLOW:
        return _followed(current, noise, fit)
    cleaned = direct_share(noise, fit)
    np.subtract(current, cleaned, out=cleaned)
    return Cleaned(_level_ends(cleaned, fit), replace(fit, steady=True))


def without_feedback(
    currents: Signal, feedback: Signal, fits: Sequence[FeedThrough | None]
) -> Floats32:
    """(samples, channels) currents as they would be had resistors done the feedback's job.

    The feedback follows the oscillation, so its share cannot be fitted and must be known.
    """
    cleaned = np.array(currents, np.float32, order="F")
    for k, fit in enumerate(fits):
        if fit and feedback[:, k].any():
            cleaned[:, k] -= direct_share(feedback[:, k], fit)
    return cleaned


def direct_share(applied: Signal, fit: FeedThrough) -> Floats32:
    """What a change of potential puts straight into the current. Beyond its ends it is zero."""
    count, lag = len(applied), fit.first_lag
    full = np.convolve(applied, np.array(fit.taps, np.float32)).astype(np.float32, copy=False)
    if lag <= 0 <= len(full) + lag - count:
        return full[-lag : count - lag]
    return np.pad(full, (max(lag, 0), max(-lag, 0)))[max(-lag, 0) :][:count]


def _level_ends(cleaned: Floats32, fit: FeedThrough) -> Floats32:
    """The outermost samples saw noise from beyond the ends."""
    start, stop = max(fit.first_lag + len(fit.taps) - 1, 0), len(cleaned) + min(fit.first_lag, 0)
    cleaned[:start], cleaned[stop:] = cleaned[start], cleaned[stop - 1]
    return cleaned


def _followed(current: Floats32, noise: Floats32, rough: FeedThrough) -> Cleaned:
    """Move the noise by whole samples to keep up with the lag, and fit the rest in windows."""
    count = len(noise)
    lags = _block_lags(current, noise, rough.first_lag + int(np.abs(rough.taps).argmax()))
    half = len(lags) // 2
    drift = float(np.median(lags[-half:] - lags[:half])) / ((len(lags) - half) * BLOCK)
    whole, middle = np.rint(lags).astype(int), round(float(np.median(lags)))
    shifts = whole[np.minimum(np.arange(count) // BLOCK, len(whole) - 1)]
    moved = noise[np.clip(np.arange(count) - shifts, 0, count - 1)] - noise.mean()
    fit = fit_feedthrough(current, moved)
    if fit is None:
        return Cleaned(current)
    direct = direct_share(moved, fit)
    # Changes of the noise shift the lag and leave the gain, so they cannot eat the oscillation.
    changes = np.diff(moved, prepend=moved[0]) * np.float32(fit.gain)
    slope = np.diff(direct, prepend=direct[0])
    terms = [direct, slope, np.roll(slope, -1), *(np.roll(changes, k) for k in range(-1, 3))]
    cleaned, extra = _less_local_fit(current - direct, np.array(terms))
    gains = np.median(sliding_window_view(np.pad(1 + extra, 2, "edge"), 5), axis=1)
    ends = FeedThrough(
        int(whole.min()) + fit.first_lag - 2, (0.0,) * (np.ptp(whole) + 6) + fit.taps
    )
    fit = FeedThrough(middle + fit.first_lag, fit.taps, False)
    return Cleaned(_level_ends(cleaned, ends), fit, drift, Course(lags, gains < -0.4))


def _block_lags(current: Floats32, noise: Floats32, around: int) -> Floats:
    """The lag in each block, with the few that went astray set right by their neighbours."""
    starts = np.arange(0, len(noise) - BLOCK, BLOCK)
    inside = np.clip(starts, max(around, 0), len(noise) - BLOCK - 1 + min(around, 0))
    output = block_spectra(current, inside, BLOCK)
    drive = block_spectra(noise, inside - around, BLOCK)
    reach = BLOCK // 8
    size = np.abs(rough_response(output * drive.conj(), power(drive).mean(axis=0), reach))
    peaks, rows = size[:, 1:-1].argmax(axis=1) + 1, np.arange(len(size))
    before, top, after = (size[rows, peaks + k] for k in (-1, 0, 1))
    found = top > 8 * np.median(size, axis=1)
    if not found.any():
        return np.full(len(starts), float(around))
    lags = around - reach + peaks + (after - before) / (before + top + after + 1e-37)
    padded = np.pad(np.interp(rows, rows[found], lags[found]), _MEDIAN_BLOCKS // 2, "edge")
    return np.asarray(np.median(sliding_window_view(padded, _MEDIAN_BLOCKS), axis=1))


def _less_local_fit(left: Floats32, terms: Floats32) -> tuple[Floats32, Floats32]:
    """Subtract in each window the mixture of terms that best explains its fast changes.

    Also gives the first term's share in each window.
    """
    count, spare = len(left), -len(left) % WINDOW
    scale = np.abs(terms[0]).max() or np.float32(1)
    rows = np.pad(np.vstack([terms, left]) / scale, ((0, 0), (0, spare)), "edge")
    windows = rows.reshape(len(rows), -1, WINDOW).transpose(1, 0, 2)
    rest, mixture = _less_mixture(windows)
    # A fast amplifier's lag moves by a whole sample at once, and no one mixture fits that window.
    misfit = np.square(np.diff(rest)).sum(axis=1)
    if (split := misfit > 4 * np.median(misfit)).any():
        parts = np.concatenate([windows[split, 1:-1], rest[split, None]], axis=1)
        parts = parts.reshape(len(parts), len(terms), -1, _SMALL_WINDOW).transpose(0, 2, 1, 3)
        rest[split] = _less_mixture(np.concatenate(parts))[0].reshape(-1, WINDOW)
    return rest.ravel()[:count] * scale, mixture[:, 0]


def _less_mixture(windows: Floats32) -> tuple[Floats32, Floats32]:
    """Of (windows, rows, samples): the last row less its fit by the others, and that fit."""
    changes = np.diff(windows, axis=2)
    products = (changes @ changes.transpose(0, 2, 1)).astype(np.float64)
    gram, mixed = products[:, :-1, :-1], products[:, :-1, -1:]
    ridge = np.diag(1e-4 * np.diagonal(gram, axis1=1, axis2=2).mean(axis=0) + 1e-30)
    mixture = np.linalg.solve(gram + ridge, mixed).astype(np.float32).transpose(0, 2, 1)
    return windows[:, -1] - (mixture @ windows[:, :-1])[:, 0], mixture[:, 0]
