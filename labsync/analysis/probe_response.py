"""How a current answers white probing noise: its direct share, and the electrode's charging.

The current is taps * (V − E), and E rises by `charging` times V in each sample. That is fitted
above the oscillation's harmonics, by least squares on the spectra.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from labsync.base.arrays import Floats, Signal

_LOWEST_HZ = 3.0
_LONGEST_LAG_S, _LAGS = 0.2, (6, 64)
#: In standard errors: of the largest tap, and of those beside it.
_FOUND, _KEPT = 10.0, 4.5


@dataclass(frozen=True)
class ProbeResponse:
    first_lag: int
    taps: tuple[float, ...]
    charging: float


def fit_probe(currents: Signal, noise: Signal, rate_hz: float) -> list[ProbeResponse | None]:
    """One for each column, or None. The electrodes are alike, so all get the median charging."""
    lags = range(int(np.clip(_LONGEST_LAG_S * rate_hz, *_LAGS)))
    spectra = [_Spectra(*columns, rate_hz) for columns in zip(currents.T, noise.T, strict=True)]
    reaches = [one.reach(lags) for one in spectra]
    found = [(one, reach) for one, reach in zip(spectra, reaches, strict=True) if reach]
    charging = max(float(np.median([one.charging(reach) for one, reach in found] or [0])), 0.0)
    return [
        ProbeResponse(reach.start, tuple(one.fit(reach, charging)[0].tolist()), charging)
        if reach
        else None
        for one, reach in zip(spectra, reaches, strict=True)
    ]


class _Spectra:
    def __init__(self, current: Signal, noise: Signal, rate_hz: float) -> None:
        self._length = len(noise)
        window = np.hanning(self._length)
        self._current, self._noise = (fft.rfft((x - x.mean()) * window) for x in (current, noise))
        hertz = fft.rfftfreq(self._length, 1 / rate_hz)
        self._current[hertz < _LOWEST_HZ] = self._noise[hertz < _LOWEST_HZ] = 0
        self._summing = 1 / (1 - np.exp(-2j * np.pi * hertz.clip(_LOWEST_HZ) / rate_hz))

    def fit(self, lags: range, charging: float) -> tuple[Floats, Floats, float]:
        """The taps, their standard errors, and the power that they leave unexplained."""
        drive = self._noise * (1 - charging * self._summing)
        gram = linalg.toeplitz(fft.irfft(np.abs(drive) ** 2, self._length)[: len(lags)])
        cross = fft.irfft(self._current * drive.conj(), self._length)[lags.start : lags.stop]
        inverse = linalg.pinvh(gram)
        taps = inverse @ cross
        left = max(float(fft.irfft(np.abs(self._current) ** 2, self._length)[0] - taps @ cross), 0)
        # The window leaves about half of the samples' worth.
        return taps, np.sqrt(np.diag(inverse) * 2 * left / self._length), left

    def charging(self, lags: range) -> float:
        """Where the unexplained power, a parabola in it, is least."""
        step = 0.002
        below, middle, above = (self.fit(lags, k * step)[2] for k in (0, 1, 2))
        bend = below - 2 * middle + above
        return step * (1 + (below - above) / (2 * bend)) if bend > 0 else 0.0

    def reach(self, lags: range) -> range | None:
        """The lags of the direct share."""
        taps, errors, _ = self.fit(lags, self.charging(lags))
        sizes = np.abs(taps)
        first = last = peak = int(sizes.argmax())
        if not sizes[peak] > _FOUND * errors[peak]:
            return None
        # Charging that is fitted amiss shows as a level tail, which is no direct share.
        strong = np.abs(taps - np.median(taps)) > np.maximum(_KEPT * errors, 1e-3 * sizes[peak])
        while first > 0 and strong[first - 1]:
            first -= 1
        while last + 1 < len(taps) and strong[last + 1]:
            last += 1
        # A slow amplifier's tail goes on below what can be told from nothing.
        return range(first, min(last + 1 + (last - peak) // 2, len(taps)))
