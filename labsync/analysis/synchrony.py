"""How synchronized a group is. For a pair, all follows from φ = θ₂ − θ₁."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from labsync.analysis.beat import beat_flag
from labsync.analysis.channels import Phases, channel_phases
from labsync.analysis.flags import Flag
from labsync.analysis.phases import PHASE_METHODS, PhaseMethod, wrap
from labsync.analysis.quality import Quality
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
class Measures:
    """One trial of a group of electrodes. A pair is a group of two."""

    #: None if a channel has no phase, or is alone.
    synchrony: Synchrony | None
    frequencies_hz: tuple[float | None, ...]
    #: For each channel, the first flag that leaves the trial out.
    flags: tuple[Flag | None, ...]
    #: The time analysed, without the trimmed edges and any unsound part.
    duration_s: float
    band_passed: bool
    method: PhaseMethod = "even"
    #: R² under each method that gives every channel a phase.
    r2_by_method: Mapping[PhaseMethod, float] = field(default_factory=dict)
    #: |mean of exp(i(θ_k − θ_j))| for every two channels; None for one without a phase.
    locking_matrix: tuple[tuple[float | None, ...], ...] = ()
    qualities: tuple[Quality, ...] = ()
    #: Every doubt, about a channel or about the whole trial.
    all_flags: tuple[Flag, ...] = ()
    #: The share of the trial, less its edges, that is sound and was used.
    used_share: float = 1.0
    noise_correlation: float | None = None

    @property
    def r2(self) -> float | None:
        return self.synchrony.r2 if self.synchrony else None

    @property
    def r2_hilbert(self) -> float | None:
        return self.r2_by_method.get("hilbert")

    @property
    def noise_amplitude(self) -> float | None:
        """The recorded noise's standard deviation, as the rms over the channels."""
        known = [one.noise_amplitude for one in self.qualities if one.noise_amplitude is not None]
        return float(np.sqrt(np.mean(np.square(known)))) if known else None


def measure_group(
    currents: Signal, noise: Signal | None, rate_hz: float, *, method: PhaseMethod = "even"
) -> Measures:
    """Measure one trial from (samples, channels) currents, and the noise if it was recorded."""
    return group_measures(channel_phases(currents, noise, rate_hz, method=method))


def group_measures(phases: Phases) -> Measures:
    channels = phases.channels
    used = slice(None) if phases.used is None else phases.used
    found = [sound_part(one.phase, phases.used) for one in channels if one.phase is not None]
    whole = len(found) == len(channels) > 1
    count = len(channels[0].current[used])
    together = group_synchrony(found) if whole else None
    flags = [flag for channel in channels for flag in channel.quality.flags] + list(phases.flags)
    if whole and phases.used is None and (short := beat_flag(found)):
        flags.append(short)
    return Measures(
        synchrony=together,
        frequencies_hz=tuple(channel.frequency_hz for channel in channels),
        flags=tuple(channel.flag for channel in channels),
        duration_s=count / phases.rate_hz,
        band_passed=phases.band_passed,
        method=phases.method,
        r2_by_method={
            method: together.r2
            if method == phases.method
            else float(order_parameter([one.by_method[method][used] for one in channels]).mean())
            for method in PHASE_METHODS
            if together and all(method in channel.by_method for channel in channels)
        },
        locking_matrix=((1.0, together.locking), (together.locking, 1.0))
        if together and len(channels) == 2
        else _locking_matrix(found, [one.phase is not None for one in channels]),
        qualities=tuple(channel.quality for channel in channels),
        all_flags=tuple(flags),
        used_share=count / max(len(channels[0].current), 1),
        noise_correlation=phases.noise_correlation,
    )


def sound_part(phase: Floats, used: Bools | None) -> Floats:
    """The used values of an unwrapped phase, without the whole turns made between them."""
    if used is None:
        return phase
    part, after_gap = phase[used], np.diff(np.flatnonzero(used)) > 1
    part[1:] -= 2 * np.pi * np.cumsum(np.rint(np.diff(part) / (2 * np.pi)) * after_gap)
    return part


def order_parameter(phases: Sequence[Floats]) -> Floats:
    """R² at each moment: |mean over the oscillators of exp(iθ)|²."""
    cosines, sines = np.ones(len(phases[0]), np.float32), np.zeros(len(phases[0]), np.float32)
    for phase in phases[1:]:
        phi = wrap(phase - phases[0]).astype(np.float32)
        cosines += np.cos(phi)
        sines += np.sin(phi)
    return np.asarray((cosines**2 + sines**2) / len(phases) ** 2, np.float64)


def group_synchrony(phases: Sequence[Floats]) -> Synchrony:
    """Slips, locking and the density of φ are means over all pairs in the group."""
    pairs = [synchrony(second - first) for first, second in combinations(phases, 2)]
    if len(pairs) == 1:
        return pairs[0]
    r2 = order_parameter(phases)
    return Synchrony(
        r2=float(r2.mean()),
        r_bar=float(np.sqrt(r2).mean()),
        slips=round(sum(pair.slips for pair in pairs) / len(pairs)),
        synchronized_share=float(np.mean(r2 > np.cos(SYNCHRONIZED_RAD / 2) ** 2)),
        locking=float(np.mean([pair.locking for pair in pairs])),
        density=tuple(np.mean([pair.density for pair in pairs], axis=0).tolist()),
    )


def _locking_matrix(
    phases: Sequence[Floats], present: Sequence[bool]
) -> tuple[tuple[float | None, ...], ...]:
    matrix = np.full((len(present), len(present)), None)
    if phases:
        angles = np.array([wrap(phase) for phase in phases], np.float32)
        turning = np.cos(angles) + 1j * np.sin(angles)
        locking = np.minimum(np.abs(turning @ turning.conj().T) / angles.shape[1], 1.0)
        np.fill_diagonal(locking, 1.0)
        matrix[np.ix_(present, present)] = locking.tolist()
    return tuple(map(tuple, matrix.tolist()))


def phase_difference(phases: Phases) -> Floats | None:
    """φ of the first two channels, unwrapped and starting between −π and π."""
    if len(phases.channels) < 2:
        return None
    first, second = (channel.phase for channel in phases.channels[:2])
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
