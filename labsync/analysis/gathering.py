"""What is kept of a group's channels while the pieces of a long recording go by."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labsync.analysis.cleaning import Cleaned, clean_channel
from labsync.analysis.feedthrough import FeedThrough
from labsync.analysis.flags import FlagKind
from labsync.analysis.likeness import leaks
from labsync.analysis.rails import railed_samples
from labsync.base.arrays import Bools, Floats, Floats32, Ints, Signal

_MARK_SAMPLES = 8
_COURSE_POINTS = 32
_COMPARED_SAMPLES = 2**12


@dataclass
class BlockMeans:
    """The means of successive blocks of samples, however the pieces are cut."""

    _means: list[Floats32] = field(default_factory=list)
    _leftover: Floats32 = field(default_factory=lambda: np.empty(0, np.float32))

    def add(self, values: Floats32, stride: int) -> None:
        if len(self._leftover):
            values = np.concatenate([self._leftover, values])
        self._means.append(block_means(values, stride))
        self._leftover = values[len(values) // stride * stride :].copy()

    def joined(self) -> Floats32:
        if len(self._means) > 1:
            self._means = [np.concatenate(self._means)]
        return self._means[0]


def block_means(values: Floats32, stride: int) -> Floats32:
    whole = values[: len(values) // stride * stride].reshape(-1, stride)
    return np.asarray(whole @ np.full(stride, 1 / stride, np.float32))


@dataclass
class Gathered:
    """One channel."""

    current: BlockMeans = field(default_factory=BlockMeans)
    noise: BlockMeans = field(default_factory=BlockMeans)
    samples: int = 0
    #: Of each piece in which the noise was found: its middle sample, the fit, and the lag's drift.
    fits: list[tuple[float, FeedThrough, float]] = field(default_factory=list)
    #: The channel whose noise this current carries, if that is not its own.
    carries: int | None = None
    #: The lag at evenly spaced times of each piece. NaN where the noise was not found.
    lags: list[Floats] = field(default_factory=list)
    #: The largest gain of another channel's noise in this current, over that of its own.
    leak: float = 0.0
    #: The current's mean, in its standard deviations. NaN if it was not measured.
    level: float = np.nan
    _counts: dict[FlagKind, int] = field(default_factory=dict)
    _marks: dict[FlagKind, list[Ints]] = field(default_factory=dict)

    @property
    def gain(self) -> float | None:
        return float(np.mean([fit.gain for _, fit, _ in self.fits])) if self.fits else None

    @property
    def lag_samples(self) -> float | None:
        return float(np.mean([fit.lag_samples for _, fit, _ in self.fits])) if self.fits else None

    @property
    def drift(self) -> float:
        """The growth of the lag, in samples a sample."""
        if len(self.fits) < 2:
            return self.fits[0][2] if self.fits else 0.0
        (start, first, _), (stop, last, _) = self.fits[0], self.fits[-1]
        return (last.lag_samples - first.lag_samples) / (stop - start)

    def share(self, kind: FlagKind) -> float:
        return self._counts.get(kind, 0) / max(self.samples, 1)

    def marked(self, kind: FlagKind, stride: int) -> Bools:
        """The blocks that hold such samples."""
        found = np.zeros(self.samples // stride + _MARK_SAMPLES, bool)
        for marks in self._marks.get(kind, ()):
            found[(marks[:, None] * _MARK_SAMPLES + np.arange(_MARK_SAMPLES)) // stride] = True
        return found[: self.samples // stride]

    def column(self, values: Signal) -> Floats32:
        """One channel of the next piece, with a stand-in for each sample that is no number."""
        column = np.ascontiguousarray(values, np.float32)
        if np.isfinite(np.einsum("i->", column)) or (finite := np.isfinite(column)).all():
            return column
        self.mark("not finite", ~finite)
        return np.where(finite, column, np.median(column[finite]) if finite.any() else 0).astype(
            np.float32
        )

    def mark(self, kind: FlagKind, where: Bools) -> None:
        places = np.flatnonzero(where)
        self._counts[kind] = self._counts.get(kind, 0) + len(places)
        self._marks.setdefault(kind, []).append(np.unique((self.samples + places) // _MARK_SAMPLES))

    def keep(self, cleaned: Cleaned, noise: Floats32 | None, stride: int) -> None:
        count = len(cleaned.current)
        lags = np.full(_COURSE_POINTS, cleaned.fit.lag_samples if cleaned.fit else np.nan)
        if course := cleaned.course:
            lags += _spread(course.lags, _COURSE_POINTS) - np.median(course.lags)
            if course.reversed.any():
                self.mark("inverted", _spread(course.reversed, count))
        self.lags.append(lags)
        if cleaned.fit:
            self.fits.append((self.samples + count / 2, cleaned.fit, cleaned.drift))
        self.samples += count
        self.current.add(cleaned.current, stride)
        if noise is not None:
            self.noise.add(noise, stride)


def _spread(values: NDArray[Any], count: int) -> NDArray[Any]:
    return values[(2 * np.arange(count) + 1) * len(values) // (2 * count)]


def clean_piece(
    channels: Sequence[Gathered], currents: Sequence[Floats32], noises: list[Floats32] | None
) -> list[Cleaned]:
    """Clean each current. Noises that were swapped are put in their right places."""
    given: Sequence[Floats32 | None] = list(noises) if noises else [None] * len(currents)
    cleaned = list(map(clean_channel, currents, given))
    if noises:
        lost = [k for k, one in enumerate(noises) if not cleaned[k].fit and one[:4096].any()]
        for k in lost:
            for other in lost:
                if other != k and (trial := clean_channel(currents[k], given[other])).fit:
                    cleaned[k], channels[k].carries = trial, other
                    break
        noises[:] = [
            noises[k if one.carries is None else one.carries] for k, one in enumerate(channels)
        ]
    for channel, current, one in zip(channels, currents, cleaned, strict=True):
        if len(current) and (railed := railed_samples(current, driven=bool(one.fit))) is not None:
            channel.mark("clipped", railed)
    if len(channels) > 1 and not channels[0].samples and all(one.fit for one in cleaned):
        _compare_inputs(channels, currents, cleaned)
    return cleaned


def _compare_inputs(
    channels: Sequence[Gathered], currents: Sequence[Floats32], cleaned: Sequence[Cleaned]
) -> None:
    start = max((len(currents[0]) - _COMPARED_SAMPLES) // 2, 0)
    part = slice(start, start + _COMPARED_SAMPLES)
    gains = np.array([[one.fit.gain] for one in cleaned if one.fit])
    left = np.diff([one.current[part] for one in cleaned]) / gains
    direct = np.diff([one[part] for one in currents]) / gains - left
    for channel, current, leak in zip(channels, currents, leaks(left, direct), strict=True):
        some = current[:: len(current) // _COMPARED_SAMPLES | 1].astype(np.float64)
        channel.leak, channel.level = leak, float(some.mean() / (some.std() or 1))


class NoiseMoments:
    """The amplitudes of a group's noises, and their correlation."""

    def __init__(self) -> None:
        self._covariances: list[Floats] = []

    def add(self, noises: Sequence[Floats32]) -> None:
        if count := len(noises[0]):
            # Single precision cannot tell a small noise on top of V0.
            centred = [one - one[0] if abs(one[0]) > np.ptp(one[:64]) else one for one in noises]
            means = np.array([np.einsum("i->", one) for one in centred], float) / count
            products = np.array([[a @ b for b in centred] for a in centred], float) / count
            self._covariances.append(products - np.outer(means, means))

    @property
    def amplitudes(self) -> Floats | None:
        if not self._covariances:
            return None
        return np.asarray(np.sqrt(np.diag(np.mean(self._covariances, axis=0)).clip(0)))

    @property
    def correlation(self) -> float | None:
        """The mean over all pairs of channels."""
        spread = self.amplitudes
        if spread is None or len(spread) < 2 or not spread.all():
            return None
        matrix = np.mean(self._covariances, axis=0) / np.outer(spread, spread)
        return float(np.clip(matrix[np.triu_indices(len(spread), 1)].mean(), -1, 1))
