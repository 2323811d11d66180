"""What `predict` finds."""

import math
from dataclasses import dataclass, field
from typing import Literal

from labsync.base.arrays import Floats

Verdict = Literal["coupled", "not coupled", "undecided"]


@dataclass(frozen=True)
class Band:
    """A function of the phase or of the amplitude, with its pointwise 95 % interval."""

    values: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class PairPrediction:
    pair: int
    label: str
    #: Their numbers in a run, or else 1 and 2.
    electrodes: tuple[int, ...]
    #: The weakest noise that the pair had, from which it was fitted.
    fitted_at_v: float
    #: Each electrode's g(θ), in rad/(V s). θ = 0 is the trough of the current's fundamental.
    sensitivities: tuple[Band, Band]
    #: dφ/dt without noise, in rad/s, against φ = θ₂ − θ₁.
    coupling: Band
    #: For each condition, R² at `Prediction.amplitudes_v`.
    r2: dict[str, Floats]
    #: The same from the phases alone. Equal to `r2` unless the amplitudes had to be kept.
    phase_only_r2: dict[str, Floats]


@dataclass(frozen=True)
class Check:
    """A measured mean R², beside the prediction for the same pairs."""

    amplitude_v: float
    condition: str
    pairs: int
    measured: float
    standard_error: float | None
    predicted: float
    phase_only: float
    #: Some of these trials went into the fit.
    fitted: bool
    #: Half the 95 % interval of `predicted`.
    margin: float


@dataclass(frozen=True)
class Crossing:
    amplitude_v: float
    #: The condition with the higher R² above it.
    leader: str


@dataclass(frozen=True)
class Link:
    """How one electrode acts on another, with a 95 % interval."""

    source: str
    target: str
    verdict: Verdict
    strength_per_s: float
    low_per_s: float
    high_per_s: float


@dataclass(frozen=True)
class Network:
    group: int
    label: str
    channels: tuple[str, ...]
    cycles: int
    #: A weaker link counts as none.
    least_per_s: float
    #: Every electrode to every other.
    links: tuple[Link, ...]


@dataclass(frozen=True)
class Prediction:
    """R² is predicted only for pairs that had recorded noise. Without any, there are `networks`."""

    title: str
    simulated: bool
    phases_rad: Floats
    amplitudes_v: Floats
    pairs: tuple[PairPrediction, ...] = ()
    #: The means over the pairs.
    r2: dict[str, Floats] = field(default_factory=dict)
    phase_only_r2: dict[str, Floats] = field(default_factory=dict)
    #: The same means with their 95 % intervals, and uncorrelated less common.
    r2_intervals: dict[str, Band] = field(default_factory=dict)
    lead: Band | None = None
    keeps_amplitudes: bool = False
    checks: tuple[Check, ...] = ()
    crossings: tuple[Crossing, ...] = ()
    #: Above this, the noise is too strong for a reduced model.
    valid_to_v: float = math.nan
    next_amplitude_v: float = math.nan
    networks: tuple[Network, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
