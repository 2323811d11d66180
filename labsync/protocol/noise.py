"""The noise of one step. Its samples do not depend on the sizes in which they are drawn."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from labsync.base.arrays import Floats
from labsync.protocol.schema import correlation_of
from labsync.protocol.seeds import generator
from labsync.protocol.steps import NoiseShape, Step


class StepNoise:
    def __init__(self, step: Step, electrodes: int, rate_hz: float, seed: int) -> None:
        self._electrodes = electrodes
        self._sources: list[tuple[list[int], float, _GroupNoise]] = []
        for drive in step.drives:
            if drive.condition != "none":
                stream = generator(seed, "noise", step.key, drive.pair.number)
                size, correlation = len(drive.pair.columns), correlation_of(drive.condition)
                source = _GroupNoise(stream, size, correlation, step.shape, rate_hz)
                self._sources.append((drive.pair.columns, drive.amplitude_v, source))
        paired = {column for drive in step.drives for column in drive.pair.columns}
        for column in range(electrodes if step.background_v else 0):
            if column not in paired:
                stream = generator(seed, "background", step.key, column)
                source = _GroupNoise(stream, 2, 1.0, step.shape, rate_hz)
                self._sources.append(([column], step.background_v, source))

    def draw(self, samples: int) -> Floats:
        """The next samples of every electrode, in volts."""
        noise = np.zeros((samples, self._electrodes))
        for columns, amplitude_v, source in self._sources:
            for column, values in zip(columns, source.draw(samples), strict=False):
                np.multiply(values, amplitude_v, out=noise[:, column])
        return noise


class _GroupNoise:
    """Noises of mean 0 and variance 1, with the same correlation between any two."""

    def __init__(
        self,
        stream: np.random.Generator,
        size: int,
        correlation: float,
        shape: NoiseShape,
        rate_hz: float,
    ) -> None:
        self._size = size
        self._stream = stream
        self._correlation = correlation
        self._gamma_shape = shape.gamma_shape
        self._colour: Callable[[Floats], Floats] = lambda white: white
        if shape.correlation_time_s:
            self._colour = _Colouring(rate_hz * shape.correlation_time_s, start=self._white(1))

    def draw(self, samples: int) -> Floats:
        return self._colour(self._white(samples))

    def _white(self, samples: int) -> Floats:
        rho, size = self._correlation, self._size
        if self._gamma_shape is not None:
            # Gamma variables add up to one, so a shared part gives exactly this correlation.
            # Bursts cannot oppose each other unless the second electrode's point downwards.
            k = self._gamma_shape
            shapes = k * np.array([abs(rho)] + [1 - abs(rho)] * size)
            parts = self._stream.standard_gamma(shapes, (samples, size + 1)).T
            bursts: Floats = (parts[0] + parts[1:] - k) / math.sqrt(k)
            bursts[1] *= math.copysign(1, rho)
            return bursts
        if rho == 1:
            return np.broadcast_to(self._stream.standard_normal(samples), (size, samples))
        white: Floats = self._stream.standard_normal((samples, size)).T
        for earlier in range(1, size if rho else 0):
            # Its expectation given the earlier ones, and what is left of its variance.
            shared = 1 + (earlier - 1) * rho
            own = math.sqrt(max(1 - earlier * rho**2 / shared, 0))
            white[earlier] = rho / shared * white[:earlier].sum(axis=0) + own * white[earlier]
        return white


class _Colouring:
    """The exact Ornstein–Uhlenbeck filter, which keeps the variance and starts stationary."""

    def __init__(self, correlation_samples: float, start: Floats) -> None:
        self._memory = math.exp(-1 / correlation_samples)
        self._state = self._memory * start

    def __call__(self, white: Floats) -> Floats:
        gain = math.sqrt(1 - self._memory**2)
        coloured, self._state = load_filter()([gain], [1, -self._memory], white, zi=self._state)
        return np.asarray(coloured, np.float64)


def load_filter() -> Any:
    """Importing it takes a second: a run with coloured noise does so ahead of its trials."""
    from scipy.signal import lfilter

    return lfilter
