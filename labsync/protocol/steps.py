"""What the engine plays: stretches of time with one potential and one noise for each pair."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Pair:
    """Two electrodes, numbered from 1, and the resistor between them (None if there is none)."""

    number: int
    electrodes: tuple[int, int]
    cross_ohm: float | None

    @property
    def columns(self) -> list[int]:
        """The pair's places in an array of all electrodes."""
        return [electrode - 1 for electrode in self.electrodes]

    @property
    def label(self) -> str:
        return f"E{self.electrodes[0]}–E{self.electrodes[1]}"


@dataclass(frozen=True)
class NoiseShape:
    """White and Gaussian, unless it has a correlation time or a Gamma shape."""

    correlation_time_s: float = 0.0
    gamma_shape: float | None = None


@dataclass(frozen=True)
class Drive:
    """One pair's part in a step. Under "none" the amplitude only names the trial's group."""

    pair: Pair
    amplitude_v: float
    condition: str


@dataclass(frozen=True)
class Step:
    """Its noise is on throughout; only the part after `settle_s` is measured.

    `key` is unique within a run. It seeds the noise, and tells a resumed run what is done.
    Only steps of the kind "trial" enter the tests.
    """

    key: str
    kind: str
    potential_v: float
    settle_s: float
    measure_s: float
    drives: tuple[Drive, ...] = ()
    shape: NoiseShape = field(default_factory=NoiseShape)
    #: Independent noise on each electrode that is in no pair, for probing the rig.
    background_v: float = 0.0
    #: Shown while the step plays, even in blind mode, so it names no condition.
    title: str = ""

    @property
    def duration_s(self) -> float:
        return self.settle_s + self.measure_s
