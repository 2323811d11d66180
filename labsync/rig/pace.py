"""How many rows a feedback loop exchanges at once with a clock that does not wait."""

import time
from collections.abc import Callable

#: The most that a device's clock may lose against the computer's.
_DRIFT = 300e-6


class Pace:
    """A loop that has fallen behind catches up in one exchange, since each costs two calls."""

    def __init__(
        self,
        rate_hz: float,
        delay_samples: int,
        fewest: int | None = None,
        now: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._period_s, self._most, self._now = 1 / rate_hz, delay_samples, now
        self._least = fewest or fewest_rows(delay_samples)
        #: The next row to read is there by this time, at the latest.
        self._there_by: float | None = None

    def rows(self) -> int:
        """To read next. The first call comes after the stream's start."""
        if self._there_by is None:
            self._there_by = self._now() + self._period_s
        there = int((self._now() - self._there_by) / self._period_s + 1)
        return min(max(there, self._least), self._most)

    def note(self, rows: int) -> None:
        """As soon as they have been read."""
        assert self._there_by is not None
        expected = self._there_by + rows * self._period_s * (1 + _DRIFT)
        self._there_by = min(expected, self._now() + self._period_s)


def fewest_rows(delay_samples: int) -> int:
    """Rows at a time save calls, and cost as much of the time to answer."""
    return max(delay_samples // 8, 1)
