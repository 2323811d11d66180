"""What comes out of an analysis: each trial's measures, the means and the tests."""

from dataclasses import dataclass

from labsync.analysis.statistics import ALPHA, PairedTest
from labsync.analysis.synchrony import PairMeasures
from labsync.results.trial import Trial


@dataclass(frozen=True)
class TrialResult:
    trial: Trial
    measures: PairMeasures
    #: The pair's number within these results, and a name that no other pair in them has.
    pair: int
    label: str
    #: Why it is not in the tests.
    left_out: str | None

    @property
    def r2(self) -> float | None:
        return self.measures.r2

    @property
    def condition(self) -> str | None:
        return self.trial.condition

    @property
    def amplitude_v(self) -> float | None:
        return self.trial.amplitude_v


@dataclass(frozen=True)
class Value:
    """One R² that enters the tests. None is a missing value."""

    pair: int
    condition: str
    r2: float | None
    amplitude_v: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Mean:
    """One bar: each pair's R², with its repeats averaged, and their mean."""

    amplitude_v: float | None
    condition: str
    by_pair: dict[int, float]
    mean: float
    standard_error: float | None


@dataclass(frozen=True)
class Comparison:
    """Condition a against b, over the pairs that have both."""

    amplitude_v: float | None
    a: str
    b: str
    n: int
    mean_a: float | None
    mean_b: float | None
    test: PairedTest | None
    #: Adjusted over the tests at this amplitude.
    p_holm: float | None
    p_permutation: float | None
    #: Why there is no test, or which pairs it lacks.
    remark: str | None

    @property
    def difference(self) -> float | None:
        return None if self.mean_a is None or self.mean_b is None else self.mean_a - self.mean_b

    @property
    def significant(self) -> bool:
        return self.p_holm is not None and self.p_holm < ALPHA


@dataclass(frozen=True)
class About:
    """What the source says of itself."""

    title: str
    simulated: bool = False
    #: (name, text) rows for the report: the files, rig, seed and so on.
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Results:
    about: About
    #: Empty if the results come from a table of R² values.
    trials: tuple[TrialResult, ...]
    #: By amplitude, and then in the order of `ordered_conditions`.
    means: tuple[Mean, ...]
    comparisons: tuple[Comparison, ...]
    labels: dict[int, str]
    #: The source's own, and then those of the analysis.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    protophase: bool = False

    @property
    def simulated(self) -> bool:
        return self.about.simulated

    @property
    def amplitudes_v(self) -> tuple[float | None, ...]:
        return tuple(dict.fromkeys(mean.amplitude_v for mean in self.means))
