"""The mains in an input at rest, and the bandwidth behind its answer to noise."""

from collections.abc import Sequence

import numpy as np

from labsync.base.arrays import Floats, Signal

_MAINS_HZ = (50.0, 60.0)
_HARMONICS = 5
#: How far the mains may be from its nominal frequency.
_ASTRAY_HZ = 0.2
_SIGNIFICANT = 6.0
#: A smaller fall of the response tells no bandwidth.
_LEAST_FALL = 0.02
_BANDWIDTHS_HZ = np.geomspace(0.5, 1e5, 1200)


def mains_levels(stretches: Sequence[Signal], rate_hz: float) -> tuple[float | None, Floats]:
    """The mains' frequency if it shows, and each input's rms at it and its harmonics' aliases."""
    samples = min(map(len, stretches))
    window = np.hanning(samples)[:, None]
    quiet = np.array([one[:samples] for one in stretches], dtype=np.float64)
    quiet -= quiet.mean(axis=1, keepdims=True)
    power = (abs(np.fft.rfft(quiet * window, axis=1)) ** 2).mean(axis=0)
    power *= 2 / samples / (window**2).sum()
    power[-1] /= 2 - samples % 2
    hertz, lobe_hz = np.fft.rfftfreq(samples, 1 / rate_hz), 2 * rate_hz / samples
    bands = []
    for mains_hz in _MAINS_HZ:
        order = np.arange(1, _HARMONICS + 1)[:, None]
        alias_hz = abs((order * mains_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
        near = abs(hertz - alias_hz) <= lobe_hz + order * _ASTRAY_HZ
        # A line at 0 Hz cannot be told from drift.
        bands.append(near[alias_hz[:, 0] > 2 * lobe_hz].any(axis=0))
    # The median withstands other lines. For noise it is about this share of the mean.
    floor = np.median(power, axis=0) / (1 - 1 / (3 * len(stretches)))
    excess = np.array([(power[band] - floor).sum(axis=0) for band in bands])
    best = int(excess.sum(axis=1).argmax())
    scatter = floor * np.sqrt(2 * bands[best].sum() / len(stretches))
    levels: Floats = np.sqrt(np.where(excess[best] > _SIGNIFICANT * scatter, excess[best], 0))
    return (_MAINS_HZ[best] if levels.any() else None), levels


def bandwidth_hz(taps: Floats, error: float, rate_hz: float, read_at_s: Floats) -> float | None:
    """That of the first-order lag whose response falls as this one does. None if it hardly falls.

    `taps` answer a held output, read at these times into each sample, and their sum has this
    standard `error`. A delay by whole samples changes nothing.
    """
    turns = np.exp(-1j * np.pi * np.linspace(0, 1, 65))
    measured = abs(np.polynomial.polynomial.polyval(turns, taps) / taps.sum())
    if 1 - measured.min() < max(_LEAST_FALL, _SIGNIFICANT * error / abs(taps.sum())):
        return None
    # Down to half, so that a steeper filter gets about its own corner.
    passed = np.minimum.accumulate(measured) >= 0.5
    passed[1] = True
    rates = 2 * np.pi * _BANDWIDTHS_HZ[:, None]
    unsettled = np.exp(-rates * read_at_s).mean(axis=1, keepdims=True)
    left, turns = np.exp(-rates / rate_hz), turns[passed]
    model = abs(1 - unsettled + unsettled * (1 - left) * turns / (1 - left * turns))
    return float(_BANDWIDTHS_HZ[((model - measured[passed]) ** 2).sum(axis=1).argmin()])
