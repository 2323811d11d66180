"""When each sample of a file was taken, and where it pauses."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.results.recordings.sample_clock import Clock
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.time_column import TimeFault, UnevenTime, checked_steps

_GLANCE_SAMPLES = 1 << 16
#: In usual steps. An instrument's own times can be trusted across one lost sample.
_PAUSE, _EXACT_PAUSE = 1.6, 2.5
#: So many times longer still, a step is a pause whatever its neighbours.
_SURE_PAUSE = 10


@dataclass(frozen=True)
class Stretch:
    """Rows without a pause, and the times of the first and the last."""

    start: int
    stop: int
    first_s: float
    last_s: float


class Timeline:
    def __init__(
        self,
        recording: Recording,
        time: Column | None,
        signals: Sequence[Column],
        given_hz: float | None = None,
    ) -> None:
        self.recording, self.has_time = recording, time is not None
        self._clock = clock = Clock(recording, time, signals, given_hz)
        self._written: Column | None = None
        self.warnings: tuple[str, ...] = ()
        #: What keeps the samples from being even throughout.
        self.fault: TimeFault | None = None
        #: The share of the steps that are the usual one.
        self.regularity = 1.0
        #: Of uneven steps, pauses aside.
        self.longest_step_s = 0.0
        try:
            span = clock.span()
        except TimeFault as fault:
            assert time is not None
            self.fault, self._written = fault, time
            self.stretches = self._find_stretches(time)
        else:
            self.step_s, self.warnings = 1 / span.rate_hz, span.warnings
            self._origin_s = clock.origin_s(span.rate_hz)
            self.stretches = [self._stretch(0, clock.samples)]

    def require_usable(self) -> None:
        """Only an instrument's own times say when uneven samples were really taken."""
        if isinstance(self.fault, UnevenTime) and not self.recording.exact_times:
            raise self.fault

    def seconds(self, start: int, stop: int) -> Floats:
        if self._written:
            return self._written.read(start, stop) * self._unit_s
        return self._origin_s + self.step_s * np.arange(start, stop, dtype=float)

    def row_at(self, time_s: float) -> int:
        """The first row at or after a time."""
        rows = range(self._clock.samples)
        return bisect_left(rows, time_s, key=lambda row: self.seconds(row, row + 1)[0])

    def even_rate(self, start: int, stop: int) -> float | None:
        with suppress(InputError):
            return self._clock.between(start, stop).rate_hz
        return None

    def values_at(self, column: Column, times_s: Floats) -> Floats:
        if len(times_s) == 0:
            return times_s
        start = max(self.row_at(times_s[0]) - 1, 0)
        stop = min(self.row_at(times_s[-1]) + 1, self._clock.samples)
        return np.interp(times_s, self.seconds(start, stop), column.read(start, stop))

    def _stretch(self, start: int, stop: int) -> Stretch:
        first, last = (float(self.seconds(row, row + 1)[0]) for row in (start, stop - 1))
        return Stretch(start, stop, first, last)

    def _find_stretches(self, time: Column) -> list[Stretch]:
        samples, recording = self._clock.samples, self.recording
        middle = max(samples - _GLANCE_SAMPLES, 0) // 2
        _, steps = checked_steps(recording, time, middle, min(middle + _GLANCE_SAMPLES, samples))
        if not 1e-15 < steps.max() < 1e18:
            raise recording.error(middle, f"{time.name} does not advance. Check that column.")
        usual, long = np.quantile(steps[steps > 1e-15], [0.5, 0.9], method="lower").tolist()
        self.regularity = float(np.mean(np.abs(steps / usual - 1) < 0.02))
        self._unit_s = self._clock.unit_s(1 / usual)
        self.step_s = usual * self._unit_s
        pause = _EXACT_PAUSE * long if recording.exact_times else _PAUSE * usual
        starts, firsts, lasts = [0], [time.value(0)], []
        for row in range(0, samples - 1, _GLANCE_SAMPLES):
            first, stop = max(row - 1, 0), min(row + _GLANCE_SAMPLES + 2, samples)
            values, steps = checked_steps(recording, time, first, stop)
            is_pause = steps > pause
            if recording.exact_times:
                # Sampling by change, it takes several long steps in turn wherever little happens.
                around = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
                is_pause &= (steps > _EXACT_PAUSE * around) | (steps > _SURE_PAUSE * pause)
            own = slice(row - first, row - first + _GLANCE_SAMPLES)
            at = np.flatnonzero(is_pause[own]) + own.start
            bridged_s = steps[own][~is_pause[own]].max(initial=0) * self._unit_s
            self.longest_step_s = max(self.longest_step_s, float(bridged_s))
            starts += (first + at + 1).tolist()
            firsts += values[at + 1].tolist()
            lasts += values[at].tolist()
        edges = zip(
            starts, [*starts[1:], samples], firsts, [*lasts, time.value(samples - 1)], strict=True
        )
        unit = self._unit_s
        return [Stretch(start, stop, a * unit, b * unit) for start, stop, a, b in edges]
