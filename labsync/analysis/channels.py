"""From recorded currents to phases: clean, decimate, judge, and take phases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from labsync.analysis import likeness
from labsync.analysis.channel_phase import View, all_phases
from labsync.analysis.cleaning import WINDOW
from labsync.analysis.feedthrough import FeedThrough
from labsync.analysis.flags import Flag, percent
from labsync.analysis.gathering import Gathered, NoiseMoments, clean_piece
from labsync.analysis.high_pass import high_pass_flags
from labsync.analysis.hiss import mean_hiss
from labsync.analysis.interference import shared_line
from labsync.analysis.pace import Glance, glance_at, stride_for
from labsync.analysis.phases import PhaseMethod
from labsync.analysis.quality import Cleaning, Quality
from labsync.analysis.soundness import HARMFUL_HISS, Examination, Soundness, is_enough
from labsync.base.arrays import Bools, Floats, Floats32, Signal
from labsync.base.blas import one_blas_thread

#: Pieces of about this many samples are long enough to fit, and small enough to hold.
PIECE_SAMPLES = 2**18
EDGE_CYCLES = 2
# The width of their pulse response, in cycles.
_SLOWEST_AMPLIFIER = 0.06


@dataclass(frozen=True)
class Channel:
    #: Without feed-through, and decimated. It is not shifted or filtered in any other way.
    current: Floats32
    #: Unwrapped, with the channel's lag behind its group taken out. None without an oscillation.
    phase: Floats | None
    frequency_hz: float | None
    #: The first of the quality's flags that leaves the trial out.
    flag: Flag | None
    feedthrough: FeedThrough | None
    #: Noise was applied and recorded, but the current shows no trace of it.
    noise_not_found: bool
    quality: Quality = field(default_factory=Quality)
    #: The phase under each method that gives one.
    by_method: Mapping[PhaseMethod, Floats] = field(default_factory=dict)
    #: Decimated like the current. None if it was not recorded.
    noise: Floats32 | None = None
    #: How far a value of the current may depend on noise that was recorded after it.
    noise_lead_s: float = 0.0


@dataclass(frozen=True)
class Phases:
    """Channels on one decimated time base, with the edges trimmed."""

    channels: tuple[Channel, ...]
    rate_hz: float
    #: The time of the first value, counted from the first sample given.
    start_s: float
    #: The noise was not given or could not be removed, so that a band-pass stood in.
    band_passed: bool
    method: PhaseMethod = "even"
    #: Value j stands for the `stride` samples from `first_sample + j * stride` on.
    first_sample: int = 0
    stride: int = 1
    #: Which values are sound. None if all are.
    used: Bools | None = None
    #: The mean correlation between the channels' noises. None if they are constant or unknown.
    noise_correlation: float | None = None
    #: Doubts that concern no one channel.
    flags: tuple[Flag, ...] = ()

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


class PhaseStream:
    """`channel_phases` for a recording too long to hold: add its pieces in order, then finish."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._stride = 1
        self._has_noise = True
        self._channels: list[Gathered] = []
        self._glances: list[Glance] = []
        self._moments = NoiseMoments()

    @one_blas_thread
    def add(self, currents: Signal, noise: Signal | None, columns: Sequence[int]) -> None:
        channels = self._channels = self._channels or [Gathered() for _ in columns]
        places = list(zip(channels, columns, strict=True))
        self._has_noise &= noise is not None
        noises = None if noise is None else [one.column(noise[:, k]) for one, k in places]
        cleaned = clean_piece(channels, [one.column(currents[:, k]) for one, k in places], noises)
        if noises:
            self._moments.add(noises)
        if not self._glances:
            self._glances = glance_at([one.current for one in cleaned], self._rate_hz)
            self._stride = stride_for(max(one.hertz for one in self._glances), self._rate_hz)
        for k, channel in enumerate(channels):
            channel.keep(cleaned[k], noises[k] if noises else None, self._stride)

    @one_blas_thread
    def finish(
        self,
        *,
        method: PhaseMethod = "even",
        lags_s: Sequence[float | None] | None = None,
        band_pass: bool = False,
    ) -> Phases:
        """`lags_s`, from other trials of the group, serve if this one's noise does not show any.

        `band_pass` filters even currents that are clean, to match trials that are not.
        """
        rate_hz = self._rate_hz / self._stride
        noises = [one.noise.joined() for one in self._channels] if self._has_noise else None
        found = list(self._examined(noises, rate_hz))
        count = len(found[0].signal)
        paces = [one.pace.cycles_per_sample for one in found if one.pace.cycles_per_sample]
        edge = min(round(EDGE_CYCLES / min(paces, default=np.inf)), count // 8)
        kept, flags = slice(edge, count - edge), []
        used = None
        if unsound := [one.unsound for one in found if one.unsound is not None]:
            if is_enough(either := np.any(unsound, axis=0), min(paces)):
                used = ~either[kept]
            else:
                kind = next(one.flags[0].kind for one in found if one.unsound is not None)
                flags.append(Flag(kind, "has too little time in which all its currents are sound"))
        view = View(kept, used, band_pass or noises is None or any(one.is_noisy for one in found))

        hertz = max(paces, default=0) * rate_hz
        own = [one.lag_samples and one.lag_samples / self._rate_hz for one in self._channels]
        known = lags_s if lags_s and all(lag is None for lag in own) else own
        late_s, lag_flags = likeness.lag_differences(known, hertz)
        flags += lag_flags
        flags += self._compared(found, hertz)
        if len(paces) == len(found) and all(one.fits for one in self._channels):
            flags += shared_line([one.signal for one in found], paces, rate_hz)
        channels = tuple(
            self._channel(k, one, noises[k] if noises else None, view, late_s[k], method, flags)
            for k, one in enumerate(found)
        )
        first = edge * self._stride
        return Phases(
            channels,
            rate_hz,
            start_s=(first + (self._stride - 1) / 2) / self._rate_hz,
            band_passed=view.band_pass,
            method=method,
            first_sample=first,
            stride=self._stride,
            used=used,
            noise_correlation=self._moments.correlation,
            flags=tuple(flag for flag in flags if flag.channel is None),
        )

    def _examined(self, noises: list[Floats32] | None, rate_hz: float) -> Iterator[Soundness]:
        usual_hz = max(one.hertz for one in self._glances)
        total = noises and np.sum(noises, axis=0)
        for k, (raw, glance) in enumerate(zip(self._channels, self._glances, strict=True)):
            # Through the coupling, the partners' noise rings an electrode too.
            drives = np.array([noises[k], total]) if noises else None
            yield Examination(raw, glance, drives, rate_hz, self._stride).verdict(usual_hz)

    def _compared(self, found: Sequence[Soundness], hertz: float) -> Iterator[Flag]:
        channels = self._channels
        if any(gains := [one.gain for one in channels]):
            lags = np.array([np.concatenate(one.lags) for one in channels])
            return chain(
                likeness.inverted_by_gain(gains),
                likeness.lags_apart(lags / self._rate_hz, hertz),
                likeness.crosstalk([one.leak for one in channels]),
                likeness.without_level([one.level for one in channels]),
            )
        clear = [
            one.signal if one.pace.cycles_per_sample and one.hiss_share < HARMFUL_HISS else None
            for one in found
        ]
        return likeness.inverted_by_shape(clear)

    def _channel(
        self,
        k: int,
        found: Soundness,
        noise: Floats32 | None,
        view: View,
        late_s: float,
        method: PhaseMethod,
        group_flags: Sequence[Flag],
    ) -> Channel:
        raw, rate_hz = self._channels[k], self._rate_hz / self._stride
        by_method, phase_flags = all_phases(found, view, late_s * rate_hz)
        amplitudes = self._moments.amplitudes if self._has_noise else None
        not_found = not raw.fits and noise is not None and _is_lively(noise[view.kept])
        flags = [*found.flags, *(flag for flag in group_flags if flag.channel == k)]
        if not any(flag.leaves_out for flag in flags):
            flags += [*_cleaning_flags(raw, found, not_found, self._stride), *phase_flags]
        if not flags and raw.gain and noise is not None and (pace := found.pace.cycles_per_sample):
            flags += high_pass_flags(found.signal, noise, raw.gain, pace, raw.level)
        flags = [replace(flag, channel=k) for flag in flags]
        fits, gain, lag = [fit for _, fit, _ in raw.fits], raw.gain, raw.lag_samples
        is_steady = all(fit.steady for fit in fits)
        cleaning: Cleaning = "subtracted" if is_steady else "followed"
        left = None
        if gain and noise is not None and (pace := found.pace.cycles_per_sample) and found.hiss:
            left = min(found.hiss / (abs(gain) * mean_hiss(noise[:4096], pace) or np.inf), 1.0)
        quality = Quality(
            "band-pass" if view.band_pass else cleaning if fits else "none needed",
            gain=gain,
            lag_s=None if lag is None else lag / self._rate_hz,
            drift_ppm=1e6 * raw.drift if fits else None,
            noise_left=1.0 if not_found and found.is_noisy else left,
            noise_amplitude=None if amplitudes is None else float(amplitudes[k]),
            flags=tuple(flags),
        )
        phase = by_method.get(method)
        lead: float = max((-fit.first_lag for fit in fits), default=0)
        lead += 0 if is_steady else WINDOW + abs(raw.drift) * PIECE_SAMPLES / 2
        return Channel(
            current=raw.current.joined()[view.kept],
            phase=phase,
            frequency_hz=None if phase is None else view.pace(phase) * rate_hz,
            flag=next((flag for flag in flags if flag.leaves_out), None),
            feedthrough=fits[0] if fits else None,
            noise_not_found=not_found,
            quality=quality,
            by_method=by_method,
            noise=None if noise is None else noise[view.kept],
            noise_lead_s=max(lead, 0) / self._rate_hz,
        )


def _is_lively(noise: Floats32) -> bool:
    return bool(np.count_nonzero(noise[1:] != noise[:-1]) > 0.05 * len(noise))


def _cleaning_flags(
    raw: Gathered, found: Soundness, not_found: bool, stride: int
) -> Iterator[Flag]:
    if raw.carries is not None:
        text = (
            "carries the noise that was recorded for another electrode, which was removed instead"
        )
        yield Flag("wrong noise", text, False)
    width = max((fit.width for _, fit, _ in raw.fits), default=0) / stride
    if width > 1 and width * (found.pace.cycles_per_sample or 0) > _SLOWEST_AMPLIFIER:
        text = "came through amplifiers too slow to tell the noise's share from the electrode's own"
        yield Flag("noise left", f"{text} response", False)
    if found.is_noisy:
        cause = "was left after the cleaning" if raw.fits else "the recorded noise does not explain"
        text = (
            f"has noise of {percent(found.hiss_share)} of its oscillation that {cause}, so a "
            "band-pass stood in"
        )
        yield Flag("noise left", text, False)
    elif not_found:
        yield Flag("noise not found", "shows no trace of its recorded noise", False)
