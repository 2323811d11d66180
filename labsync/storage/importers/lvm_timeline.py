"""One time base for all the segments of a LabVIEW text file."""

import numpy as np

from labsync.base.arrays import Floats

# A segment's time stamp comes from the computer's clock, not from the sample clock.
_STAMP_JITTER_S = 0.05


class Timeline:
    """Each segment may count time from zero; then its time stamp says where it belongs."""

    def __init__(self, step: float | None) -> None:
        self.notes: list[str] = []
        self._step = step if step and 0 < step < 1e9 else np.nan
        self._next_own = 0.0
        self._offset = 0.0
        self._last = np.nan
        self._stamp: float | None = None
        self._started: tuple[float, float | None] | None = None
        self._is_new = True

    def start_segment(self, x0: float, stamp: float | None) -> None:
        self._next_own, self._stamp, self._is_new = x0, stamp, True

    def times(self, own: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if np.isnan(own).all():
                own = self._next_own + self._step * np.arange(len(own))
            if self._is_new:
                if own[0] + self._offset <= self._last:
                    self._offset = self._last + self._step + self._pause() - own[0]
                self._started, self._is_new = (own[0] + self._offset, self._stamp), False
            self._next_own, self._last = own[-1] + self._step, own[-1] + self._offset
            return own + self._offset

    def _pause(self) -> float:
        """How long after the end of the last segment this one began, by their stamps."""
        start, stamp = self._started or (0.0, None)
        if stamp is not None and self._stamp is not None:
            pause = (self._stamp - stamp) % 86400 - (self._last + self._step - start)
            if pause > max(_STAMP_JITTER_S, self._step):
                return pause
            if pause > -max(_STAMP_JITTER_S, self._step):
                return 0.0
        self.notes = ["The segments carry no usable times, so they were joined end to end."]
        return 0.0
