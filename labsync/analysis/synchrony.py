"""How synchronized a pair is, from its phase difference φ = θ₂ − θ₁."""

from dataclasses import dataclass

import numpy as np

from labsync.analysis.channels import Phases, channel_phases
from labsync.analysis.flags import Flag
from labsync.analysis.phases import wrap
from labsync.base.arrays import Bools, Floats, Signal

#: A pair counts as synchronized while |φ| is below this.
SYNCHRONIZED_RAD = np.pi / 4
HISTOGRAM_EDGES = np.linspace(-np.pi, np.pi, 33)


@dataclass(frozen=True)
class Synchrony:
    #: The mean of cos²(φ/2).
    r2: float
    #: The mean of |cos(φ/2)|.
    r_bar: float
    #: Whole turns of φ, in either direction.
    slips: int
    synchronized_share: float
    #: The length of the mean of exp(iφ): 1 if φ stands still, 0 if it turns evenly.
    locking: float
    #: The probability density of φ between the `HISTOGRAM_EDGES`.
    density: tuple[float, ...]


@dataclass(frozen=True)
class PairMeasures:
    #: None if either channel has no phase.
    synchrony: Synchrony | None
    frequencies_hz: tuple[float | None, ...]
    flags: tuple[Flag | None, ...]
    noise_not_found: tuple[bool, ...]
    #: The time analysed, without the trimmed edges.
    duration_s: float
    band_passed: bool

    @property
    def r2(self) -> float | None:
        return self.synchrony.r2 if self.synchrony else None


def measure_pair(
    currents: Signal, noise: Signal | None, rate_hz: float, *, protophase: bool = False
) -> PairMeasures:
    """Measure one trial from (samples, 2) currents, and the noise unless it was not recorded."""
    return pair_measures(channel_phases(currents, noise, rate_hz, protophase=protophase))


def pair_measures(phases: Phases) -> PairMeasures:
    phi = phase_difference(phases)
    return PairMeasures(
        synchrony=None if phi is None else synchrony(phi),
        frequencies_hz=tuple(channel.frequency_hz for channel in phases.channels),
        flags=tuple(channel.flag for channel in phases.channels),
        noise_not_found=tuple(channel.noise_not_found for channel in phases.channels),
        duration_s=len(phases.channels[0].current) / phases.rate_hz,
        band_passed=phases.band_passed,
    )


def phase_difference(phases: Phases) -> Floats | None:
    """φ of two channels, unwrapped and starting between −π and π."""
    first, second = (channel.phase for channel in phases.channels)
    if first is None or second is None:
        return None
    phi = second - first
    return np.asarray(phi - 2 * np.pi * np.rint(phi[0] / (2 * np.pi)))


def synchrony(phi: Floats) -> Synchrony:
    """The measures of an unwrapped phase difference."""
    wrapped = wrap(phi).astype(np.float32)
    cosine, sine = (float(f(wrapped).mean(dtype=np.float64)) for f in (np.cos, np.sin))
    bins = len(HISTOGRAM_EDGES) - 1
    index = np.clip(((wrapped + np.pi) * (bins / (2 * np.pi))).astype(np.intp), 0, bins - 1)
    density = np.bincount(index, minlength=bins) * bins / (2 * np.pi * len(phi))
    return Synchrony(
        r2=(1 + cosine) / 2,
        r_bar=float(np.abs(np.cos(wrapped / 2)).mean(dtype=np.float64)),
        slips=_slips(phi - np.arctan2(sine, cosine)),
        synchronized_share=float(np.mean(np.abs(wrapped) < SYNCHRONIZED_RAD)),
        locking=float(np.hypot(cosine, sine)),
        density=tuple(density.tolist()),
    )


def synchronized_stretches(time_s: Floats, phi: Floats) -> Floats:
    """The (start, stop) times of each stretch with |φ| < π/4, one to a row."""
    inside: Bools = np.abs(wrap(phi)) < SYNCHRONIZED_RAD
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return time_s[np.minimum(edges, len(time_s) - 1)].reshape(-1, 2)


def _slips(phi: Floats) -> int:
    """Count arrivals near another multiple of 2π, so that wavering halfway is not counted."""
    turns = np.rint(phi / (2 * np.pi))
    arrived = np.abs(phi - 2 * np.pi * turns) < np.pi / 3
    return int(np.abs(np.diff(turns[arrived])).sum())
