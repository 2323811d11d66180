"""V0 and the slow readings over a whole run, gathered as they come."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from labsync.results.live.view import Series
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import Segment, SlowReading

_BINS = 200
_RENEW_S = 1.0


class History:
    def __init__(self, run: RunReader) -> None:
        self._run = run
        self._potentials: dict[int, float] = {}
        self._readings: dict[tuple[str, str], list[tuple[int, float]]] = {}
        self._newest: SlowReading | None = None
        self._series: tuple[Series, ...] = ()
        self._due = 0.0

    def look(self, segments: Sequence[Segment], stop: int) -> tuple[Series, ...]:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _RENEW_S
            for reading in self._new_readings():
                points = self._readings.setdefault((reading.name, reading.unit), [])
                points.append((reading.sample, reading.value))
                if len(points) > 8 * _BINS:
                    points[:] = _thinned(points)
            all_points = {("V0", "V"): list(self._potential(segments, stop)), **self._readings}
            self._series = tuple(
                self._as_series(*names, points) for names, points in all_points.items() if points
            )
        return self._series

    def _potential(self, segments: Sequence[Segment], stop: int) -> Iterator[tuple[int, float]]:
        """V0 is steady, or ramps evenly, between the ends of a segment."""
        ends = {0, stop - 1, *(end for one in segments for end in (one.start, one.stop - 1))}
        known, self._potentials = self._potentials, {}
        for sample in sorted(end for end in ends if 0 <= end < stop):
            if sample not in known:
                known[sample] = float(self._run.read(sample, sample + 1, (1,)).potential_v[0])
            self._potentials[sample] = known[sample]
            yield sample, known[sample]

    def _new_readings(self) -> list[SlowReading]:
        count = 16
        while len(readings := self._run.readings(last=count)) == count:
            if self._newest in readings:
                break
            count *= 16
        if self._newest in readings:
            readings = readings[readings.index(self._newest) + 1 :]
        self._newest = readings[-1] if readings else self._newest
        return readings

    def _as_series(self, name: str, unit: str, points: list[tuple[int, float]]) -> Series:
        samples, values = np.array(_thinned(points), float).T
        return Series(name, unit, samples / self._run.rate_hz, values)


def _thinned(points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The lowest and the highest of each stretch of time, so that no excursion is lost."""
    if len(points) <= 2 * _BINS:
        return points
    samples, values = np.array(points, float).T
    bins = (samples * _BINS / (samples[-1] + 1)).astype(int)
    order = np.lexsort((values, bins))
    firsts = np.flatnonzero(np.diff(bins[order], prepend=-1))
    kept = {0, len(points) - 1, *order[firsts].tolist(), *order[firsts - 1].tolist()}
    return [points[place] for place in sorted(kept)]
