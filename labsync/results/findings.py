"""What comes out of an analysis: each trial's measures, the means and the tests."""

from collections.abc import Callable
from dataclasses import dataclass, field

from labsync.analysis.phases import PhaseMethod
from labsync.analysis.statistics import ALPHA, PairedTest
from labsync.analysis.synchrony import Measures
from labsync.base.arrays import Ints
from labsync.results.declaration import Declaration
from labsync.results.declared import Outcome
from labsync.results.feedback_record import FeedbackRecord
from labsync.results.portrait import Portrait
from labsync.results.setting import Setting
from labsync.results.trial import Trial


@dataclass(frozen=True)
class Doubt:
    #: A clause, without a capital or a full stop.
    text: str
    #: Otherwise the trial stays in the tests, and the statement says so.
    leaves_out: bool = False


@dataclass(frozen=True)
class Measured:
    """A trial and all that its samples show."""

    trial: Trial
    measures: Measures
    portrait: Portrait | None = field(default=None, compare=False, repr=False)
    #: Of each current and each noise, until the trials have been compared.
    landmarks: tuple[Ints, ...] = field(default=(), compare=False, repr=False)
    #: From its labels and from the other trials. Those about its signals are in `measures`.
    design_doubts: tuple[Doubt, ...] = ()
    #: Says which other trial has the same samples and the same labels.
    copy_of: str | None = None
    #: R² less the luck of the recorded noise, or why there is none.
    r2_adjusted: float | None = None
    why_not_adjusted: str | None = "it was not asked for"

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        signals = (
            Doubt(flag.sentence(self.trial.channels), flag.leaves_out)
            for flag in self.measures.all_flags
        )
        return *signals, *self.design_doubts, *map(Doubt, self.trial.doubts)

    @property
    def flags(self) -> list[str]:
        """Every doubt about the trial."""
        return [*filter(None, [self.copy_of]), *(doubt.text for doubt in self.doubts)]

    @property
    def r2(self) -> float | None:
        return self.measures.r2

    @property
    def r2_hilbert(self) -> float | None:
        return self.measures.r2_hilbert

    @property
    def condition(self) -> str | None:
        return self.trial.condition

    @property
    def amplitude_v(self) -> float | None:
        return self.trial.amplitude_v


#: Measures some trials again, in the order given.
Remeasure = Callable[[list[Trial]], list[Measured]]


@dataclass(frozen=True, kw_only=True)
class TrialResult(Measured):
    #: The pair's number within these results, and a name that no other pair in them has.
    pair: int
    label: str
    #: Why it is not in the tests.
    left_out: str | None


@dataclass(frozen=True)
class Value:
    """One R² that enters the tests. None is a missing value."""

    pair: int
    condition: str
    r2: float | None
    amplitude_v: float | None = None
    label: str = ""
    coupling: float | None = None
    potential_v: float | None = None


@dataclass(frozen=True)
class Mean:
    """One bar: each pair's R², with its repeats averaged, and their mean."""

    setting: Setting
    condition: str
    by_pair: dict[int, float]
    mean: float
    standard_error: float | None

    @property
    def amplitude_v(self) -> float | None:
        return self.setting.amplitude_v


@dataclass(frozen=True)
class Comparison:
    """Condition a against b, over the pairs that have both."""

    setting: Setting
    a: str
    b: str
    n: int
    mean_a: float | None
    mean_b: float | None
    test: PairedTest | None
    #: Adjusted over the tests at this setting.
    p_holm: float | None
    p_permutation: float | None
    #: Why there is no test, or which pairs it lacks.
    remark: str | None
    #: Adjusted over the tests at all settings.
    p_holm_all: float | None = None
    #: Sentences on whatever could make this test mislead.
    doubts: tuple[str, ...] = ()

    @property
    def amplitude_v(self) -> float | None:
        return self.setting.amplitude_v

    @property
    def key(self) -> tuple[Setting, str, str]:
        return self.setting, self.a, self.b

    @property
    def difference(self) -> float | None:
        return None if self.mean_a is None or self.mean_b is None else self.mean_a - self.mean_b

    @property
    def significant(self) -> bool:
        return self.p_holm is not None and self.p_holm < ALPHA


@dataclass(frozen=True)
class Variant:
    """The same tests on other values, or on other trials."""

    #: Its name in JSON, and in a table.
    key: str
    title: str
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class Trend:
    slope: float
    #: Its 95 % confidence interval.
    ci_low: float
    ci_high: float
    p: float


@dataclass(frozen=True)
class CrossPair:
    """R² of two electrodes of different pairs, which is 0.5 if those are independent."""

    condition: str
    n: int
    mean: float
    standard_error: float | None


@dataclass(frozen=True)
class Controls:
    """Each trend is None where the design cannot tell it."""

    #: Of R² from one of a pair's trials to its next, at one setting.
    order: Trend | None = None
    #: In trials without noise. The frequency's is a share of it.
    r2_per_hour: Trend | None = None
    frequency_per_hour: Trend | None = None
    cross_pair: tuple[CrossPair, ...] = ()


@dataclass(frozen=True)
class About:
    """What the source says of itself."""

    title: str
    simulated: bool = False
    #: (name, text) rows for the report: the files, rig, seed and so on.
    facts: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Sentences that touch every test, and so belong in the statement.
    doubts: tuple[str, ...] = ()
    #: Sentences on how the trials were made, for the paragraph on methods.
    methods: tuple[str, ...] = ()
    #: What a scan's couplings are measured in.
    coupling_unit: str = ""
    #: For each run that was coupled by feedback, with its name.
    feedback: tuple[tuple[str, FeedbackRecord], ...] = ()
    #: The test that was named before the first sample.
    declaration: Declaration | None = None


@dataclass(frozen=True)
class Results:
    about: About
    #: Empty if the results come from a table of R² values.
    trials: tuple[TrialResult, ...]
    #: By setting, and then in the order of `ordered_conditions`.
    means: tuple[Mean, ...]
    comparisons: tuple[Comparison, ...]
    labels: dict[int, str]
    #: The source's own, and then those of the analysis.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    phase: PhaseMethod = "even"
    #: The even phase was asked for as "protophase", which each trial's `method` then says.
    protophase: bool = False
    variants: tuple[Variant, ...] = ()
    controls: Controls = Controls()
    declared: Outcome | None = None

    @property
    def simulated(self) -> bool:
        return self.about.simulated

    @property
    def settings(self) -> tuple[Setting, ...]:
        return tuple(dict.fromkeys(mean.setting for mean in self.means))

    @property
    def amplitudes_v(self) -> tuple[float | None, ...]:
        return tuple(dict.fromkeys(mean.amplitude_v for mean in self.means))

    @property
    def unit(self) -> str:
        """What the tests count: "pair", or "group" if any has more than two electrodes."""
        return "group" if any(len(row.trial.channels) > 2 for row in self.trials) else "pair"

    @property
    def baseline(self) -> float:
        """R² of independent phases, in the largest group."""
        return 1 / max([2, *(len(row.trial.channels) for row in self.trials)])
