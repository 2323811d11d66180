"""Noticing, while a run is recorded, that an electrode has died, so that somebody can be told.

This is only an alarm, and cheap enough for any speed. The analysis judges each trial for itself.
"""

import time
from collections import deque
from collections.abc import Iterable

import numpy as np

from labsync.base.arrays import Floats
from labsync.base.fifo import RowQueue
from labsync.storage.run_records import Event, Samples

#: Means over this long keep an oscillation, and little of the noise.
_BIN_S = 0.1
_WINDOW_BINS = 100
#: Windows in a row: of like swing, to count as oscillating; of another state, to be reported.
_STEADY_WINDOWS = 3
_SURE_WINDOWS = 2
#: Near its onset, a sound electrode can fall quiet for a minute, by noise or by its partner.
_QUIET_WINDOWS = 18
#: Of its own former swing, or of its neighbours' current and swing.
_COLLAPSE = 0.1
#: Only a railed input is this still.
_FLAT = 1e-5


class Vitals:
    """An electrode is compared with its own past at this V0 and, if it is in use, with the rest."""

    def __init__(self, electrodes: int, rate_hz: float) -> None:
        self._bin = max(round(_BIN_S * rate_hz), 1)
        self._window = self._bin * _WINDOW_BINS
        self._currents, self._noise = RowQueue(), RowQueue()
        self._start = 0
        self._potential_v: float | None = None
        self._swings: deque[Floats] = deque(maxlen=_STEADY_WINDOWS)
        self._known_swing = np.zeros(electrodes)
        self._in_use = np.zeros(electrodes, bool)
        self._dead = np.zeros(electrodes, bool)
        self._doubted = np.zeros(electrodes, int)

    def use(self, columns: Iterable[int]) -> None:
        self._in_use[list(columns)] = True

    def watch(self, samples: Samples) -> list[Event]:
        potential_v = float(samples.potential_v[-1])
        if not samples.potential_v[0] == potential_v == self._potential_v:
            self._potential_v, self._start = potential_v, samples.start + len(samples)
            for memory in (self._currents, self._noise, self._swings):
                memory.clear()
            self._known_swing[:] = self._doubted[:] = 0
            return []
        self._currents.put(samples.currents_a)
        self._noise.put(samples.noise_v)
        events = []
        while self._start + self._window <= samples.start + len(samples):
            self._start += self._window
            events += self._judge(self._binned(self._currents), self._binned(self._noise))
        return events

    def _binned(self, rows: RowQueue) -> Floats:
        bins = rows.take(self._window).reshape(_WINDOW_BINS, self._bin, -1)
        means: Floats = (np.full(self._bin, 1 / self._bin, np.float32) @ bins).astype(np.float64)
        return means

    def _judge(self, currents: Floats, noise: Floats) -> list[Event]:
        mean = currents.sum(axis=0) / _WINDOW_BINS
        currents -= mean
        noise -= noise.sum(axis=0) / _WINDOW_BINS
        level, power = np.abs(mean), _dot(currents, currents)
        echo = _dot(currents, noise) ** 2 / (_dot(noise, noise) + 1e-30)
        swing = np.sqrt(np.maximum(power - echo, 0))
        # Neither hiss nor a resistor's answer to the noise is an oscillation.
        smooth = _dot(currents[1:], currents[:-1]) > power / 2
        self._swings.append(swing * (smooth & (echo < power / 2)))
        if len(self._swings) == _STEADY_WINDOWS:
            least, *_, most = np.sort(self._swings, axis=0)
            self._known_swing = np.where(least > 0.7 * most, least, self._known_swing)
        usual_level, usual_swing = np.sort([level, swing])[:, len(level) // 2]
        no_current = level < _COLLAPSE * usual_level
        dead = swing < _COLLAPSE * self._known_swing
        dead |= self._in_use & no_current & (swing < _COLLAPSE * usual_swing)
        changed = np.where(self._dead, self._swings[-1] > 3 * _COLLAPSE * self._known_swing, dead)
        self._doubted = np.where(changed & (dead != self._dead), self._doubted + 1, 0)
        only_quiet = dead & ~no_current & (swing > _FLAT * self._known_swing)
        needed = np.where(only_quiet, _QUIET_WINDOWS, _SURE_WINDOWS)
        events = []
        for column in np.flatnonzero(self._doubted >= needed):
            since = self._start - int(self._doubted[column]) * self._window
            self._dead[column], self._doubted[column] = dead[column], 0
            kind, text = "revival", f"Electrode {column + 1} oscillates again."
            if dead[column]:
                how = "carries no current" if no_current[column] else "has stopped oscillating"
                kind, text = "electrode", f"Electrode {column + 1} {how}. Check it and its wire."
            events.append(Event(since, time.time(), kind, text))
        return events


def _dot(one: Floats, other: Floats) -> Floats:
    """Column by column."""
    products: Floats = np.einsum("ij,ij->j", one, other)
    return products
