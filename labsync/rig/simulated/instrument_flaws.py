"""What the instruments add to a simulated cell. None of it depends on the sizes of the blocks."""

import math

import numpy as np

from labsync.base.arrays import Floats, Floats32
from labsync.protocol.noise import load_filter
from labsync.protocol.seeds import generator
from labsync.rig.simulated.settings import CellSettings

#: Each input picks up between these multiples of a line's level.
_PICK_UP = (0.4, 1.6)


class Amplifier:
    """A first-order low-pass, read at the end of each held sample."""

    def __init__(self, bandwidth_hz: float | None, electrodes: int, rate_hz: float) -> None:
        #: The share of its last output that is left after one sample.
        self.memory = math.exp(-math.tau * bandwidth_hz / rate_hz) if bandwidth_hz else 0.0
        self.last = np.zeros(electrodes)
        self._filter = load_filter() if self.memory else None

    def __call__(self, rows: Floats) -> Floats:
        if self._filter is None or not len(rows):
            return rows
        before = self.memory * self.last
        passed, _ = self._filter([1 - self.memory], [1, -self.memory], rows, 0, before[None])
        self.last = passed[-1].copy()
        return np.ascontiguousarray(passed)


class Background:
    """What the inputs read with no electrode behind them: white noise, hum and spikes."""

    def __init__(self, settings: CellSettings, electrodes: int, rate_hz: float, seed: int) -> None:
        self._settings = settings
        self._electrodes = electrodes
        self._sample = 0
        self._white = generator(seed, "measurement noise")
        self._shared = generator(seed, "shared noise")
        chance = generator(seed, "hum")
        self._steps_rad = np.array([math.tau * line.frequency / rate_hz for line in settings.hum])
        self._phases = chance.uniform(0, math.tau, len(settings.hum))
        peaks_a = math.sqrt(2) * np.array([line.level for line in settings.hum])
        self._hum_a = peaks_a[:, None] * chance.uniform(*_PICK_UP, (len(peaks_a), electrodes))
        self._spikes = generator(seed, "spikes")
        self._spikes_per_sample = settings.spikes_per_minute * electrodes / (60 * rate_hz)
        self._next_spike = self._spike_gap() if self._spikes_per_sample else math.inf

    def draw(self, samples: int) -> Floats32:
        settings, shape = self._settings, (samples, self._electrodes)
        if settings.measurement_noise:
            background = self._white.standard_normal(shape, np.float32)
            background *= settings.measurement_noise * math.sqrt(1 - settings.shared_noise)
        else:
            background = np.zeros(shape, np.float32)
        if shared_a := settings.measurement_noise * math.sqrt(settings.shared_noise):
            background += shared_a * self._shared.standard_normal((samples, 1), np.float32)
        if settings.hum:
            ticks = np.arange(self._sample, self._sample + samples)
            background += np.sin(ticks[:, None] * self._steps_rad + self._phases) @ self._hum_a
        while (row := self._next_spike - self._sample) < samples:
            where = int(row), self._spikes.integers(self._electrodes)
            background[where] += settings.spike_size * self._spikes.uniform(-1, 1)
            self._next_spike += self._spike_gap()
        self._sample += samples
        return background

    def _spike_gap(self) -> float:
        return self._spikes.exponential(1 / self._spikes_per_sample)
