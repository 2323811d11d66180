"""From recorded currents to phases: clean, decimate, take phases, and flag what is unfit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labsync.analysis.feedthrough import FeedThrough, clean_channel
from labsync.analysis.flags import Flag, Health
from labsync.analysis.phases import PhaseMethod, hilbert_phase, peak_phase, protophase_to_phase
from labsync.analysis.quality import Quality
from labsync.analysis.spectrum import oscillation_frequency
from labsync.base.arrays import Bools, Floats, Floats32, Signal

#: Pieces of about this many samples are long enough to fit, and small enough to hold.
PIECE_SAMPLES = 2**18
EDGE_CYCLES = 2
_SAMPLES_PER_CYCLE = 32
_LOWEST_RATE_HZ = 10.0
_GLANCE_SAMPLES = 2**14


@dataclass(frozen=True)
class Channel:
    #: Without feed-through, and decimated.
    current: Floats32
    #: Unwrapped, at the same times as `current`. None if there is no oscillation to follow.
    phase: Floats | None
    frequency_hz: float | None
    flag: Flag | None
    feedthrough: FeedThrough | None
    #: Noise was applied and recorded, but the current shows no trace of it.
    noise_not_found: bool
    quality: Quality = field(default_factory=Quality)
    #: The phase under each method that gives one.
    by_method: Mapping[PhaseMethod, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Phases:
    """Channels on one decimated time base, with the edges trimmed."""

    channels: tuple[Channel, ...]
    rate_hz: float
    #: The time of the first value, counted from the first sample given.
    start_s: float
    #: No noise was given, so that a band-pass stood in for its removal.
    band_passed: bool
    method: PhaseMethod = "even"
    #: Value j stands for the `stride` samples from `first_sample + j * stride` on.
    first_sample: int = 0
    stride: int = 1
    #: Which values are sound. None if all are.
    used: Bools | None = None
    #: The mean correlation between the channels' noises. None if they are constant or unknown.
    noise_correlation: float | None = None

    def at_samples(self, samples: int) -> Floats:
        """(samples, channels) phases, row k at the time of noise sample k. NaN where unknown."""
        places = (np.arange(samples) - self.first_sample - (self.stride - 1) / 2) / self.stride
        found = np.full((samples, len(self.channels)), np.nan)
        for k, channel in enumerate(self.channels):
            if channel.phase is not None:
                phase = np.where(True if self.used is None else self.used, channel.phase, np.nan)
                found[:, k] = np.interp(places, np.arange(len(phase)), phase, np.nan, np.nan)
        return found

    @property
    def time_s(self) -> Floats:
        return self.start_s + np.arange(len(self.channels[0].current)) / self.rate_hz


def channel_phases(
    currents: Signal, noise: Signal | None, rate_hz: float, *, method: PhaseMethod = "even"
) -> Phases:
    """Phases of (samples, channels) currents. `noise` is None only if it was not recorded."""
    stream = PhaseStream(rate_hz)
    for start, stop in piece_bounds(len(currents)):
        piece = currents[start:stop], None if noise is None else noise[start:stop]
        stream.add(*piece, range(currents.shape[1]))
    return stream.finish(method=method)


def piece_bounds(samples: int) -> list[tuple[int, int]]:
    """Cut a recording into equal pieces for a `PhaseStream`."""
    count = max(1, -(-samples // PIECE_SAMPLES))
    return [(samples * k // count, samples * (k + 1) // count) for k in range(count)]


@dataclass
class _Gathered:
    """What is kept of one channel while its pieces go by."""

    decimated: list[Floats32] = field(default_factory=list)
    leftover: Floats32 = field(default_factory=lambda: np.empty(0, np.float32))
    health: Health = field(default_factory=Health)
    feedthrough: FeedThrough | None = None
    had_noise: bool = False

    def clean(self, current: Signal, noise: Signal | None) -> Floats32:
        current = np.ascontiguousarray(current, np.float32)
        noise = None if noise is None else np.ascontiguousarray(noise, np.float32)
        if not len(current):
            return current
        if not np.isfinite(current).all() or not (noise is None or np.isfinite(noise).all()):
            self.health.finite = False
            return np.zeros_like(current)
        self.health.add(current)
        cleaned, fit = clean_channel(current, noise)
        self.feedthrough = self.feedthrough or fit
        self.had_noise |= noise is not None and bool(noise.min() < noise.max())
        return cleaned

    def keep(self, cleaned: Floats32, factor: int) -> None:
        if len(self.leftover):
            cleaned = np.concatenate([self.leftover, cleaned])
        whole = len(cleaned) // factor * factor
        self.decimated.append(np.einsum("ij->i", cleaned[:whole].reshape(-1, factor)) / factor)
        self.leftover = cleaned[whole:].copy()


class PhaseStream:
    """`channel_phases` for a recording too long to hold: add its pieces in order, then finish."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._factor = 1
        self._band_pass = False
        self._channels: list[_Gathered] = []
        self._covariances: list[Floats] = []

    def add(self, currents: Signal, noise: Signal | None, columns: Sequence[int]) -> None:
        first = not self._channels
        if first:
            self._channels = [_Gathered() for _ in columns]
        self._band_pass |= noise is None
        if noise is not None and len(noise):
            self._covariances.append(np.atleast_2d(np.cov(noise[:, list(columns)].T, ddof=0)))
        cleaned = [
            channel.clean(currents[:, k], None if noise is None else noise[:, k])
            for k, channel in zip(columns, self._channels, strict=True)
        ]
        if first:
            fastest = max(_first_guess_hz(one, self._rate_hz) for one in cleaned)
            wanted_hz = max(_SAMPLES_PER_CYCLE * fastest, _LOWEST_RATE_HZ)
            self._factor = max(1, int(self._rate_hz / wanted_hz))
        for channel, one in zip(self._channels, cleaned, strict=True):
            channel.keep(one, self._factor)

    def finish(self, *, method: PhaseMethod = "even", protophase: bool = False) -> Phases:
        method = "even" if protophase else method
        rate_hz = self._rate_hz / self._factor
        signals = [np.concatenate(channel.decimated) for channel in self._channels]
        peaks = [
            oscillation_frequency(signal, rate_hz, driven=channel.feedthrough is not None)
            for channel, signal in zip(self._channels, signals, strict=True)
        ]
        count = len(signals[0])
        slowest = min((peak for peak in peaks if peak), default=np.inf)
        edge = min(round(EDGE_CYCLES * rate_hz / slowest), count // 8)
        channels = tuple(
            self._channel(k, signals[k], peak, slice(edge, count - edge), method)
            for k, peak in enumerate(peaks)
        )
        start_s = (edge * self._factor + (self._factor - 1) / 2) / self._rate_hz
        correlation = None
        if self._covariances and len(channels) > 1:
            covariance = np.mean(self._covariances, axis=0)
            if (spread := np.sqrt(np.diag(covariance))).all():
                matrix = covariance / np.outer(spread, spread)
                correlation = float(matrix[np.triu_indices(len(channels), 1)].mean())
        first = edge * self._factor
        return Phases(
            channels,
            rate_hz,
            start_s,
            self._band_pass,
            method,
            first,
            self._factor,
            None,
            correlation,
        )

    def _channel(
        self, k: int, signal: Floats32, peak_hz: float | None, kept: slice, method: PhaseMethod
    ) -> Channel:
        rate_hz = self._rate_hz / self._factor
        raw, frequency_hz = self._channels[k], None
        by_method: dict[PhaseMethod, Floats] = {}
        if peak_hz and raw.health.finite:
            phase = hilbert_phase(signal, peak_hz / rate_hz, band_pass=self._band_pass)
            by_method["hilbert"] = phase[kept]
            by_method["even"] = phase = protophase_to_phase(phase[kept])
            if (crests := peak_phase(signal, peak_hz / rate_hz)) is not None:
                by_method["peaks"] = crests[kept]
            frequency_hz = float((phase[-1] - phase[0]) / (len(phase) - 1) * rate_hz / (2 * np.pi))
        flag = raw.health.flag(signal, rate_hz, peak_hz, has_noise=self._band_pass)
        not_found = raw.had_noise and raw.feedthrough is None
        fit, variances = raw.feedthrough, [one[k, k] for one in self._covariances]
        quality = Quality(
            "band-pass" if self._band_pass else "subtracted" if fit else "none needed",
            gain=fit.gain if fit else None,
            lag_s=fit.lag_samples / self._rate_hz if fit else None,
            noise_amplitude=float(np.sqrt(np.mean(variances))) if variances else None,
            flags=(replace(flag, channel=k),) if flag else (),
        )
        chosen = by_method.get(method)
        return Channel(signal[kept], chosen, frequency_hz, flag, fit, not_found, quality, by_method)


def _first_guess_hz(signal: Floats32, rate_hz: float) -> float:
    quick = oscillation_frequency(signal[:_GLANCE_SAMPLES], rate_hz)
    return quick or oscillation_frequency(signal, rate_hz) or 0.0
