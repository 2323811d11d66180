"""Times of day, made to count on evenly."""

import numpy as np

from labsync.base.arrays import Floats

_HOUR, _DAY = 3600, 86400
_LATEST_CHANGE = 4 * _HOUR


class WallClock:
    """Counts on at midnight, each hour for `mm:ss`, and where summer time begins or ends."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._last = np.nan
        self._added = 0.0
        self._step = np.nan

    def elapsed(self, times: Floats) -> Floats:
        if len(times) == 0:
            return times
        steps = np.diff(times, prepend=self._last)
        if (rising := steps[steps > 0]).size > 1:
            self._step = float(np.median(rising))
        wraps = np.where((steps > -_DAY) & (steps < 60 - _DAY), float(_DAY), 0.0)
        on_the_hour = times % _HOUR < 60
        back = on_the_hour & (steps > -_HOUR) & (steps < 60 - _HOUR)
        # A pause would hardly last one hour to the sample, and end on the hour in the night.
        forward = on_the_hour & (times < _LATEST_CHANGE + 60)
        forward &= np.abs(steps % _DAY - _HOUR - self._step) < 0.6 * self._step
        wraps[back] = _HOUR
        wraps[forward] = np.where(steps[forward] < 0, _DAY, 0) - _HOUR
        for way, changed in (("forward", forward), ("back", back & (times >= _HOUR))):
            self.notes += [
                f"The clocks went {way} by an hour, to {time // _HOUR:02.0f}:00. That was taken "
                "for a change of summer time, and the samples as unbroken."
                for time in times[changed][:1]
            ]
        added = self._added + np.cumsum(wraps)
        self._last, self._added = times[-1], added[-1]
        elapsed: Floats = times + added
        return elapsed
