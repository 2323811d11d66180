"""What `predict` finds."""

from dataclasses import dataclass

from labsync.base.arrays import Floats


@dataclass(frozen=True)
class Band:
    """A function at each of `Prediction.phases_rad`, with its pointwise 95 % confidence band."""

    values: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class PairPrediction:
    pair: int
    label: str
    electrodes: tuple[int, int]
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


@dataclass(frozen=True)
class Crossing:
    amplitude_v: float
    #: The condition with the higher R² above it.
    leader: str


@dataclass(frozen=True)
class Prediction:
    title: str
    simulated: bool
    phases_rad: Floats
    amplitudes_v: Floats
    pairs: tuple[PairPrediction, ...]
    #: The means over the pairs.
    r2: dict[str, Floats]
    phase_only_r2: dict[str, Floats]
    keeps_amplitudes: bool
    checks: tuple[Check, ...]
    crossings: tuple[Crossing, ...]
    #: Above this, the noise is too strong for a reduced model.
    valid_to_v: float
    next_amplitude_v: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
