"""A recording's sample rate, and which samples lie in a range of time."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from labsync.base.errors import InputError
from labsync.base.units import FREQUENCY, TIME, parse_quantity
from labsync.storage.importers import names, time_names
from labsync.storage.importers.cells import shown
from labsync.storage.importers.recording import Column, Recording
from labsync.storage.importers.time_column import UnevenTime, measure_rate

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1e-5, 1e12
_AGREEMENT = 0.01
# A step this large in a column without a unit is more likely milliseconds, or a count.
_LARGEST_STEP_S = 0.5
_DAY_S = 86400


@dataclass(frozen=True)
class Span:
    start: int
    stop: int
    rate_hz: float
    #: What was assumed or overruled to get the rate.
    warnings: tuple[str, ...] = ()


def parse_rate(text: str) -> float:
    """A rate as typed: `200`, `200 Hz` or `1 kHz`."""
    with suppress(ValueError):
        return _checked_rate(float(text))
    try:
        has_unit = not text.strip()[-1:].isdigit()
        return _checked_rate(parse_quantity(text if has_unit else f"{text} Hz", FREQUENCY))
    except ValueError as error:
        raise InputError(f"--rate: {error}") from error


def _checked_rate(rate_hz: float) -> float:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"A rate of {rate_hz:g} Hz is out of range. Use {LOWEST_RATE_HZ:g} Hz to "
            f"{HIGHEST_RATE_HZ:g} Hz."
        )
    return rate_hz


class Clock:
    """The time base that some columns share."""

    def __init__(
        self,
        recording: Recording,
        time: Column | None,
        signals: Sequence[Column],
        given_hz: float | None = None,
    ) -> None:
        self._recording, self._time = recording, time
        self._given_hz = None if given_hz is None else _checked_rate(given_hz)
        columns = [*signals, *filter(None, [time])]
        self.samples, self._header_hz = columns[0].samples, columns[0].rate_hz
        for column in columns:
            if column.samples != self.samples or (
                column is not time and column.rate_hz != self._header_hz
            ):
                raise InputError(
                    f"{recording.path}: {_extent(columns[0])}, but {_extent(column)}. Choose "
                    "columns that were recorded together."
                )
        if time and time.rate_hz != self._header_hz:
            self._time = None  # It times other channels, at another rate.

    def span(self, start_s: float = 0.0, stop_s: float | None = None) -> Span:
        """Times count from the first sample. Raises unless the samples in between are even."""
        start = self._sample_at(start_s) if start_s else 0
        stop = self.samples if stop_s is None else self._sample_at(stop_s)
        if start >= self.samples or stop > self.samples:
            raise InputError(
                f"{self._recording.path}: ends before {max(start_s, stop_s or 0):g} s, counted "
                "from its first sample. Choose an earlier time."
            )
        return self.between(start, stop)

    def between(self, start: int, stop: int) -> Span:
        stated_hz = self._given_hz or self._header_hz
        if self._time is None:
            return Span(start, stop, self._plausible(stated_hz))
        path = self._recording.path.name
        try:
            per_unit = measure_rate(self._recording, self._time, start, stop)
        except UnevenTime:
            if self._given_hz is None:
                raise
            taken = f"{path}: the time is uneven; the samples were taken as even at the given rate."
            return Span(start, stop, self._given_hz, (taken,))
        measured_hz = float(f"{per_unit / self.unit_s(per_unit):.15g}")
        if stated_hz is None or math.isclose(measured_hz, stated_hz, rel_tol=_AGREEMENT):
            return Span(start, stop, self._plausible(self._given_hz or measured_hz))
        rate_hz = self._plausible(self._given_hz or measured_hz)
        warning = (
            f"{path}: the time column shows {measured_hz:g} Hz, but "
            f"{'the given rate' if self._given_hz else 'the header'} says {stated_hz:g} Hz. "
            f"{rate_hz:g} Hz was used."
        )
        return Span(start, stop, rate_hz, (warning,))

    def _plausible(self, rate_hz: float | None) -> float:
        if rate_hz is None:
            for column in self._recording.columns:
                if column.labels and time_names.names_time(column.name):
                    raise self._recording.error(
                        0,
                        f"{shown(column.text(0))} in {column.name} is neither a plain number nor "
                        "a clock time. Mend that column, or give the rate, as in --rate 200.",
                    )
            raise InputError(
                f"{self._recording.path}: has no time column and does not state its sample rate. "
                "Give the rate, as in --rate 200."
            )
        if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            raise InputError(
                f"{self._recording.path}: its times give a rate of {rate_hz:g} Hz, which cannot "
                "be right. Give the rate, as in --rate 200."
            )
        return rate_hz

    def origin_s(self, rate_hz: float) -> float:
        """What the time column shows at the first sample."""
        time = self._time
        if time is None or self.samples < 2:
            return 0.0
        return time.value(0) * (self._stated_unit_s() or self._seconds_in(time, rate_hz))

    def _seconds_in(self, time: Column, rate_hz: float) -> float:
        per_unit = (self.samples - 1) / (time.value(self.samples - 1) - time.value(0))
        return self._fitting_unit_s(per_unit, rate_hz) or per_unit / rate_hz

    def unit_s(self, per_unit: float) -> float:
        """The seconds in one unit of the time column, which has `per_unit` samples in it."""
        time = self._time
        assert time is not None
        stated_hz = self._given_hz or self._header_hz
        if size := self._stated_unit_s() or self._fitting_unit_s(per_unit, stated_hz):
            return size
        is_understood = not time.unit and time_names.is_understood(time.name)
        if is_understood and per_unit > _DAY_S / 5 and _is_day_number(time.value(0)):
            return _DAY_S
        if is_understood and per_unit > 1 / _LARGEST_STEP_S:
            return 1.0
        if self._given_hz:
            return per_unit / self._given_hz
        cause = (
            f"{time.name} advances by {1 / per_unit:g} and has no unit, so it may be in seconds or "
            "milliseconds"
            if is_understood
            else f"{shown(time.title)} seems to be the time, but in which unit? It advances by "
            f"{1 / per_unit:g}"
        )
        raise InputError(
            f"{self._recording.path}: {cause}. Head it 'time (ms)' or 'time (s)', or give the "
            "rate, as in --rate 200."
        )

    def _stated_unit_s(self) -> float | None:
        assert self._time is not None
        if self._time.unit:
            return names.unit_size(self._time.unit, TIME)
        return time_names.seconds_named(self._time.name)

    @staticmethod
    def _fitting_unit_s(per_unit: float, rate_hz: float | None) -> float | None:
        """The unit in which the time column agrees with a rate."""
        sizes = TIME.units.values() if rate_hz else ()
        return next(
            (s for s in sizes if math.isclose(per_unit / s, rate_hz or 0, rel_tol=0.01)), None
        )

    def _sample_at(self, seconds: float) -> int:
        """The first sample at or after a time; past the end if the recording stops well before."""
        time = self._time
        if time is None or self.samples < 3:
            return round(seconds * self._plausible(self._given_hz or self._header_hz))
        glance = min(self.samples - 1, 100)
        origin = time.value(0)
        step = (time.value(glance) - origin) / glance
        if not 0 < step < math.inf:
            step = 1 / measure_rate(self._recording, time, 0, self.samples)
        wanted = origin + seconds / self.unit_s(1 / step)
        if wanted > time.value(self.samples - 1) + 2 * step:
            return self.samples + 1
        return bisect_left(range(self.samples), wanted - step / 2, key=time.value)


def _is_day_number(value: float) -> bool:
    """Whether it is a date from 2000 to 2100, as spreadsheets or MATLAB count days."""
    return any(0 <= value - year_2000 < 36525 for year_2000 in (36526, 730486))


def _extent(column: Column) -> str:
    rate = f" at {column.rate_hz:g} Hz" if column.rate_hz else ""
    return f"{column.label} has {column.samples:,} samples{rate}"
