"""What a survey and a search for the onset of locking are asked, and what they find."""

from dataclasses import dataclass, field

from labsync.analysis.locking import Probe
from labsync.experiment.feedback_delay import FeedbackSettings
from labsync.protocol.networks import Matrix
from labsync.protocol.steps import Pair


@dataclass(frozen=True)
class SurveySettings:
    potential_v: float = 1.10
    #: At each potential of a scan, a quarter of this.
    duration_s: float = 240.0
    frequency_gap: float = 0.0087
    #: Pairs to propose. None is as many as can be wired at once.
    count: int | None = None
    rate_hz: float = 200.0
    #: If given, these are tried first, and the survey is made at the best of them.
    scan_v: tuple[float, ...] = ()
    #: Electrodes in each proposed pair or group.
    size: int = 2


@dataclass(frozen=True)
class OnsetSettings:
    survey: SurveySettings = field(default_factory=SurveySettings)
    #: By default, those that the survey proposes.
    pairs: tuple[tuple[int, ...], ...] = ()
    #: The share of the critical coupling to recommend.
    coupling: float = 0.8
    #: For a pair. In a network, for all the links of one electrode together.
    start_ohm: float = 10e3
    #: The `Group.weights` of each, in order. Those beyond are all-to-all.
    weights: tuple[Matrix, ...] = ()
    #: None couples them by resistors.
    feedback: FeedbackSettings | None = None


@dataclass(frozen=True)
class ElectrodeSurvey:
    electrode: int
    frequency_hz: float | None = None
    uncertainty_hz: float | None = None
    amplitude_a: float | None = None
    drift_hz_per_s: float | None = None
    #: Why it is unfit. Completes a sentence that starts with the electrode's name.
    flag: str | None = None


@dataclass(frozen=True)
class ProposedPair:
    electrodes: tuple[int, ...]
    #: The difference of the highest and the lowest frequency over their mean.
    gap: float


@dataclass(frozen=True)
class Survey:
    potential_v: float
    electrodes: tuple[ElectrodeSurvey, ...]
    proposed: tuple[ProposedPair, ...]

    @property
    def pairs(self) -> list[Pair]:
        return [Pair(n, pair.electrodes, None) for n, pair in enumerate(self.proposed, start=1)]


@dataclass(frozen=True)
class ScanPoint:
    potential_v: float
    #: How many electrodes oscillate well, and their medians.
    oscillating: int
    frequency_hz: float | None
    amplitude_a: float | None


@dataclass(frozen=True)
class Scan:
    points: tuple[ScanPoint, ...]

    @property
    def best_v(self) -> float | None:
        """The lowest potential at which the most electrodes oscillate well."""
        best = max(self.points, key=lambda point: (point.oscillating, -point.potential_v))
        return best.potential_v if best.oscillating else None


@dataclass(frozen=True)
class PairOnset:
    electrodes: tuple[int, ...]
    rounds: tuple[Probe, ...]
    #: The pair locks below this resistance. None if that was not found, and `remark` says why.
    critical_ohm: float | None = None
    recommended_ohm: float | None = None
    standard_ohm: float | None = None
    remark: str = ""
    weights: Matrix = ()

    @property
    def label(self) -> str:
        return Pair(0, self.electrodes, None).label


@dataclass(frozen=True)
class Onset:
    coupling: float
    found: tuple[PairOnset, ...]
    feedback: bool = False

    @property
    def pairs(self) -> list[Pair]:
        """Those with a threshold, each with its standard resistor. Feedback takes any value."""
        usable = [pair for pair in self.found if pair.standard_ohm]
        return [
            Pair(
                number,
                one.electrodes,
                one.recommended_ohm if self.feedback else one.standard_ohm,
                one.weights,
                self.feedback,
            )
            for number, one in enumerate(usable, start=1)
        ]
