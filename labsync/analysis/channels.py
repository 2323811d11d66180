"""From recorded currents to phases: clean, decimate, take phases, and flag what is unfit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from labsync.analysis.feedthrough import FeedThrough, clean_channel
from labsync.analysis.phases import hilbert_phase, protophase_to_phase
from labsync.analysis.spectrum import FEWEST_CYCLES, oscillation_frequency
from labsync.base.arrays import Floats, Floats32, Signal

#: Pieces of about this many samples are long enough to fit, and small enough to hold.
PIECE_SAMPLES = 2**18
EDGE_CYCLES = 2
_SAMPLES_PER_CYCLE = 32
_LOWEST_RATE_HZ = 10.0
_GLANCE_SAMPLES = 2**14
_CLIPPED_SHARE = 0.002
_SILENT_SHARE = 0.1

FlagKind = Literal["flat", "clipped", "not oscillating", "not finite"]


@dataclass(frozen=True)
class Flag:
    """Why a channel is unfit. `text` completes a sentence that starts with the channel's name."""

    kind: FlagKind
    text: str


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


@dataclass(frozen=True)
class Phases:
    """Channels on one decimated time base, with the edges trimmed."""

    channels: tuple[Channel, ...]
    rate_hz: float
    #: The time of the first value, counted from the first sample given.
    start_s: float
    #: No noise was given, so that a band-pass stood in for its removal.
    band_passed: bool

    @property
    def time_s(self) -> Floats:
        return self.start_s + np.arange(len(self.channels[0].current)) / self.rate_hz


def channel_phases(
    currents: Signal, noise: Signal | None, rate_hz: float, *, protophase: bool = False
) -> Phases:
    """Phases of (samples, channels) currents. `noise` is None only if it was not recorded."""
    stream = PhaseStream(rate_hz)
    for start, stop in piece_bounds(len(currents)):
        piece = currents[start:stop], None if noise is None else noise[start:stop]
        stream.add(*piece, range(currents.shape[1]))
    return stream.finish(protophase=protophase)


def piece_bounds(samples: int) -> list[tuple[int, int]]:
    """Cut a recording into equal pieces for a `PhaseStream`."""
    count = max(1, -(-samples // PIECE_SAMPLES))
    return [(samples * k // count, samples * (k + 1) // count) for k in range(count)]


@dataclass
class _Gathered:
    """What is kept of one channel while its pieces go by."""

    decimated: list[Floats32] = field(default_factory=list)
    leftover: Floats32 = field(default_factory=lambda: np.empty(0, np.float32))
    clipped: int = 0
    finite: bool = True
    feedthrough: FeedThrough | None = None
    had_noise: bool = False

    def clean(self, current: Signal, noise: Signal | None) -> Floats32:
        current = np.ascontiguousarray(current, np.float32)
        noise = None if noise is None else np.ascontiguousarray(noise, np.float32)
        if not len(current):
            return current
        if not np.isfinite(current).all() or not (noise is None or np.isfinite(noise).all()):
            self.finite = False
            return np.zeros_like(current)
        self.clipped += _piled_up(current, current.max()) + _piled_up(current, current.min())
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
        self._samples = 0
        self._band_pass = False
        self._channels: list[_Gathered] = []

    def add(self, currents: Signal, noise: Signal | None, columns: Sequence[int]) -> None:
        first = not self._channels
        if first:
            self._channels = [_Gathered() for _ in columns]
        self._band_pass |= noise is None
        self._samples += len(currents)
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

    def finish(self, *, protophase: bool = False) -> Phases:
        rate_hz = self._rate_hz / self._factor
        signals = [np.concatenate(channel.decimated) for channel in self._channels]
        peaks = [oscillation_frequency(signal, rate_hz) for signal in signals]
        count = len(signals[0])
        slowest = min((peak for peak in peaks if peak), default=np.inf)
        edge = min(round(EDGE_CYCLES * rate_hz / slowest), count // 8)
        channels = tuple(
            self._channel(gathered, signal, peak, slice(edge, count - edge), protophase)
            for gathered, signal, peak in zip(self._channels, signals, peaks, strict=True)
        )
        start_s = (edge * self._factor + (self._factor - 1) / 2) / self._rate_hz
        return Phases(channels, rate_hz, start_s, self._band_pass)

    def _channel(
        self, raw: _Gathered, signal: Floats32, peak_hz: float | None, kept: slice, protophase: bool
    ) -> Channel:
        rate_hz = self._rate_hz / self._factor
        phase = frequency_hz = flag = None
        if not raw.finite:
            flag = Flag("not finite", "has samples that are not numbers")
        elif peak_hz is None and self._band_pass and (signal != signal[:1]).any():
            flag = Flag("not oscillating", "shows no oscillation that stands out of the noise")
        elif peak_hz is None:
            flag = _without_oscillation(signal, self._samples / self._rate_hz)
        else:
            phase = hilbert_phase(signal, peak_hz / rate_hz, band_pass=self._band_pass)
            phase = protophase_to_phase(phase[kept]) if protophase else phase[kept]
            frequency_hz = float((phase[-1] - phase[0]) / (len(phase) - 1) * rate_hz / (2 * np.pi))
            flag = _falls_silent(signal, round(2 * rate_hz / peak_hz))
        if raw.finite and raw.clipped > _CLIPPED_SHARE * self._samples:
            share = raw.clipped / self._samples
            flag = Flag("clipped", f"is clipped in {100 * share:.1f} % of its samples")
        not_found = raw.had_noise and raw.feedthrough is None
        return Channel(signal[kept], phase, frequency_hz, flag, raw.feedthrough, not_found)


def _first_guess_hz(signal: Floats32, rate_hz: float) -> float:
    quick = oscillation_frequency(signal[:_GLANCE_SAMPLES], rate_hz)
    return quick or oscillation_frequency(signal, rate_hz) or 0.0


def _piled_up(current: Floats32, extreme: np.float32) -> int:
    """How many samples sit at this extreme, if far more do than a rounded crest would put there."""
    count = int(np.count_nonzero(current == extreme))
    if count < max(3, _CLIPPED_SHARE / 4 * len(current)) or count == len(current):
        return 0
    distance = np.abs(current - extreme)
    distance = distance[distance > 0]
    if distance.max() < 8 * distance.min():
        return 0  # A few steps of the converter in all: flat, rather than clipped.
    near = np.count_nonzero(distance <= max(1.5 * distance.min(), 5e-4 * distance.max()))
    return count if count > 4 * near else 0


def _without_oscillation(signal: Floats32, duration_s: float) -> Flag:
    # Successive values of mere measurement noise differ by √2 standard deviations.
    if len(signal) > 40 and np.diff(signal).std() >= 1.2 * (signal - signal[0]).std():
        return Flag("flat", "is flat")
    return Flag(
        "not oscillating",
        f"shows no oscillation of {FEWEST_CYCLES + 1} or more cycles in {duration_s:.4g} s",
    )


def _falls_silent(signal: Floats32, stretch: int) -> Flag | None:
    """Flag an oscillation that is there for only a part of the time."""
    swing = np.ptp(signal[: len(signal) // stretch * stretch].reshape(-1, stretch), axis=1)
    share = float(np.mean(swing < 0.15 * np.sort(swing)[int(0.95 * len(swing))]))
    if share < _SILENT_SHARE:
        return None
    return Flag("not oscillating", f"does not oscillate for {100 * share:.0f} % of the time")
