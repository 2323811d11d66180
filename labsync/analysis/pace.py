"""How fast a current oscillates, by its spectrum and by a count of its crests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from labsync.analysis.crests import find_crests, regular_frequency
from labsync.analysis.gathering import block_means
from labsync.analysis.spectrum import oscillation_frequency
from labsync.base.arrays import Floats, Floats32

SAMPLES_PER_CYCLE = 32
_LOWEST_RATE_HZ = 10.0
_GLANCE_SAMPLES = 2**14
_GLANCE_CYCLES = 32
# Above this, a line with a floor of noise around it is mains, an alias of it, or a pump.
_INTERFERENCE_HZ = 15.0


@dataclass(frozen=True)
class Pace:
    #: None if there is no oscillation.
    cycles_per_sample: float | None
    crests: Floats
    #: A slower rhythm is stronger in the spectrum, as in a period-doubled or chaotic current.
    has_subharmonic: bool = False


@dataclass(frozen=True)
class Glance:
    """What the start of a recording shows, at its full rate."""

    #: Zero if there is no oscillation.
    hertz: float
    spread: float
    #: A line that is no oscillation of the electrode's.
    interference_hz: float | None = None

    def believes(self, decimated: Floats32) -> bool:
        """Averaging folds fast lines down to where they would pass for an oscillation."""
        if self.hertz:
            return True
        return bool(decimated.std() > (2 if self.interference_hz else 0.3) * self.spread)


def find_pace(signal: Floats32, rate_hz: float, *, driven: bool = False) -> Pace:
    hertz = oscillation_frequency(signal, rate_hz, driven=driven)
    return _checked_by_crests(signal, hertz and hertz / rate_hz)


def glance_at(currents: Sequence[Floats32], rate_hz: float) -> list[Glance]:
    found = [_glance(current, rate_hz) for current in currents]
    strongest = max(found, key=lambda one: one.spread if one.hertz else 0)
    return [
        Glance(0.0, one.spread, one.hertz)
        if one.hertz > max(8 * strongest.hertz, 5) and one.spread < 0.1 * strongest.spread
        else one
        for one in found
    ]


def stride_for(hertz: float, rate_hz: float) -> int:
    """How many samples may be averaged into one."""
    return max(1, int(rate_hz / max(SAMPLES_PER_CYCLE * hertz, _LOWEST_RATE_HZ)))


def _glance(current: Floats32, rate_hz: float) -> Glance:
    start = current[:_GLANCE_SAMPLES]
    spread = float(start.std()) if len(start) else 0.0
    hertz = oscillation_frequency(start, rate_hz)
    if not hertz and len(current) > len(start):
        hertz = oscillation_frequency(current, rate_hz)
    if hertz and hertz > _INTERFERENCE_HZ and _share_near(start, hertz / rate_hz) < 0.8:
        return Glance(0.0, spread, hertz)
    stride = stride_for(hertz or 0.6, rate_hz)
    coarse = block_means(current[: _GLANCE_CYCLES * SAMPLES_PER_CYCLE * stride], stride)
    if not hertz and not Glance(0.0, spread).believes(coarse if len(coarse) else np.zeros(1, "f")):
        return Glance(0.0, spread)
    pace = _checked_by_crests(coarse, hertz and hertz * stride / rate_hz)
    return Glance((pace.cycles_per_sample or 0.0) * rate_hz / stride, spread)


def _checked_by_crests(signal: Floats32, by_spectrum: float | None) -> Pace:
    crests = find_crests(signal, by_spectrum)
    counted = regular_frequency(crests)
    if not counted or (by_spectrum and 0.75 < counted / by_spectrum < 1.33):
        return Pace(by_spectrum, crests)
    return Pace(counted, crests, bool(by_spectrum and by_spectrum < counted))


def _share_near(signal: Floats32, cycles_per_sample: float) -> float:
    """Of the variance, at this frequency and its harmonics."""
    power = np.abs(fft.rfft((signal - signal.mean()).astype(np.float64))) ** 2
    harmonic = np.arange(len(power)) / (cycles_per_sample * len(signal))
    near = (np.abs(harmonic - np.rint(harmonic)) < 0.1) & (harmonic > 0.5)
    return float(power[near].sum() / (power.sum() or 1))
