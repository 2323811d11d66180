"""The newest samples of a run, made fit to look at, and what they say of each electrode."""

import math

import numpy as np

from labsync.analysis.channels import Channel, channel_phases
from labsync.analysis.cleaning import direct_share
from labsync.analysis.feedthrough import FeedThrough, fit_feedthrough
from labsync.analysis.synchrony import phase_difference, synchronized_stretches
from labsync.results.live.view import Currents, Health, PairPhase
from labsync.results.trial_traces import broken_at_jumps
from labsync.storage.feedback_share import read_without_feedback
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Samples, Segment

_POINTS = 500
_ROUND_STEPS = (1, 1.5, 2, 3, 5, 7, 10)
_SMALLEST_LANE_A = 1e-9


class Tail:
    """Holds the end of a growing run, so that each sample is read once."""

    def __init__(self, run: RunReader, electrodes: tuple[int, int] | None = None) -> None:
        self._run = run
        self.electrodes = electrodes
        self._kept = run.read(0, 0, electrodes)

    def read(self, start: int, stop: int) -> Samples:
        kept, start = self._kept, max(start, 0)
        end = kept.start + len(kept)
        if not kept.start <= start <= end:
            self._kept = read_without_feedback(self._run, start, stop, self.electrodes)
        elif stop > end or start > kept.start:
            new, skip = (
                read_without_feedback(self._run, end, stop, self.electrodes),
                start - kept.start,
            )
            self._kept = Samples(
                start,
                np.concatenate([kept.potential_v[skip:], new.potential_v]),
                np.concatenate([kept.noise_v[skip:], new.noise_v]),
                np.concatenate([kept.currents_a[skip:], new.currents_a]),
            )
        return self._kept


class Cleaner:
    """Fitting the feed-through is slow and removing it is quick, so the fits are kept."""

    def __init__(self) -> None:
        self._fits: dict[int, FeedThrough] = {}

    def examine(self, samples: Samples, first: int, rate_hz: float) -> tuple[Health, ...]:
        """Judge each electrode from row `first` on, and renew the fits."""
        found = channel_phases(samples.currents_a[first:], samples.noise_v[first:], rate_hz)
        self._fits |= {
            k: one.feedthrough for k, one in enumerate(found.channels) if one.feedthrough
        }
        return tuple(map(_health, found.channels))

    def currents(self, samples: Samples, count: int, rate_hz: float) -> Currents:
        """Of the last `count` samples."""
        first, stride = max(len(samples) - count, 0), max(count // _POINTS, 1)
        # Bins lie on a fixed grid, or the curves would shimmer as they move.
        first += -(samples.start + first) % stride
        cleaned, noise = (
            np.nan_to_num(samples.currents_a[first:].T, posinf=0, neginf=0),
            samples.noise_v[first:].T,
        )
        for k, current in enumerate(cleaned):
            if fit := self._fits.get(k) or fit_feedthrough(current, noise[k]):
                self._fits[k] = fit
                current -= direct_share(samples.noise_v[:, k], fit)[first:]
        bins = cleaned.shape[1] // stride
        binned = cleaned[:, : bins * stride].reshape(len(cleaned), bins, stride).mean(axis=2).T
        time_s = (samples.start + first + (np.arange(bins) + 0.5) * stride) / rate_hz
        if not bins:
            return Currents(time_s, binned, binned, _SMALLEST_LANE_A)
        lane_a = _round_up(
            max(float(np.median(np.ptp(binned[bins // 2 :], axis=0))), _SMALLEST_LANE_A)
        )
        lanes = ((binned - binned[bins // 2 :].mean(axis=0)) / lane_a).clip(-0.8, 0.8)
        return Currents(time_s, binned, lanes, lane_a)


def pair_phase(samples: Samples, segment: Segment, rate_hz: float) -> PairPhase | None:
    """None while either electrode shows no oscillation."""
    phases = channel_phases(samples.currents_a, samples.noise_v, rate_hz)
    phi = phase_difference(phases)
    if phi is None:
        return None
    time_s = phases.time_s + (samples.start - segment.measure_from) / rate_hz
    measured = time_s >= 0
    running = np.full(len(phi), np.nan)
    running[measured] = np.cumsum(np.cos(phi[measured] / 2) ** 2) / np.arange(1, measured.sum() + 1)
    shown = slice(None, None, max(len(phi) // (2 * _POINTS), 1))
    stretches = synchronized_stretches(time_s, phi)
    line = broken_at_jumps(time_s[shown], phi[shown])
    origin_s = segment.measure_from / rate_hz
    first_s = max((segment.start - segment.measure_from) / rate_hz, time_s[0])
    span_s = first_s, _round_up(max(time_s[-1], 30.0))
    return PairPhase(origin_s, span_s, line, stretches, (time_s[shown], running[shown]))


def _health(channel: Channel) -> Health:
    kinds = [flag.kind for flag in channel.quality.flags]
    if "clipped" in kinds:
        return Health("clipped", channel.frequency_hz)
    kind = next((kind for kind in kinds if kind in ("flat", "not oscillating", "ringing")), None)
    if channel.frequency_hz is not None and kind is None:
        return Health("oscillating", channel.frequency_hz)
    return Health("not oscillating" if kind in ("not oscillating", "ringing") else "dead")


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in _ROUND_STEPS if step * decade >= 0.999 * value)
