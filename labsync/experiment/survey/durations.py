"""How long a survey and a search for the onset of locking take, on the cell's clock."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise

from labsync.analysis.locking import Probe, bracket
from labsync.base.units import format_duration
from labsync.experiment.feedback_probe import PROBE_S
from labsync.experiment.survey.survey_steps import SETTLE_S, survey_duration_s
from labsync.experiment.survey.survey_values import OnsetSettings, SurveySettings
from labsync.protocol.schedule import into_batches
from labsync.protocol.schema import Protocol
from labsync.protocol.steps import Group
from labsync.rig.profile import Profile

#: Two rounds enclose the threshold if the first resistor is near it, and three narrow it down.
USUAL_ROUNDS, _MOST_ROUNDS = 5, 7
#: In beats of the uncoupled pair. A phase pair at 0.95 of its threshold slips once in 3.2.
_SETTLE_BEATS, _WATCH_BEATS = 1.5, 3.0
LONGEST_BEAT_S = 600.0
_USUAL_HZ = 0.5
#: A round waits for the pair whose gap came out narrowest: this, over the wanted one.
_WIDEST_GAP, _USUAL_GAP, _NARROWEST_GAP = 1.3, 0.8, 0.4
_STANDARD_VALUES_A_DECADE = 24


@dataclass(frozen=True)
class Span:
    least_s: float
    usual_s: float
    most_s: float

    @classmethod
    def of(cls, seconds: float) -> "Span":
        return cls(seconds, seconds, seconds)

    def __add__(self, other: "Span | float") -> "Span":
        other = other if isinstance(other, Span) else Span.of(other)
        return Span(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def text(self) -> str:
        if self.least_s == self.most_s:
            return format_duration(self.usual_s)
        least, usual, most = (format_duration(round(s / 60) * 60) for s in astuple(self))
        return f"about {usual} ({least} to {most})"


def survey_span(settings: SurveySettings, profile: Profile) -> Span:
    """From the first sample to the last."""
    potentials_v = settings.scan_v or (settings.potential_v,)
    return Span.of(survey_duration_s(settings) + ramps_s(potentials_v, profile))


def onset_span(settings: OnsetSettings, profile: Profile) -> Span:
    """The same for `onset`, with its survey. The cell decides where in the range it falls."""
    return survey_span(settings.survey, profile) + search_span(settings, profile)


def preparation_span(settings: OnsetSettings, profile: Profile) -> Span:
    return search_span(settings, profile) + survey_duration_s(settings.survey)


def search_span(settings: OnsetSettings, profile: Profile) -> Span:
    probe = Span.of(PROBE_S if settings.feedback else 0)
    wanted_hz = settings.survey.frequency_gap * _USUAL_HZ
    detunings_hz = [share * wanted_hz for share in (_WIDEST_GAP, _USUAL_GAP, _NARROWEST_GAP)]
    if settings.pairs or settings.survey.size > 2:
        detunings_hz = [math.inf, wanted_hz, 0]  # They were not chosen for their gap.
    batches = search_batches(settings, profile)
    rounds = zip((USUAL_ROUNDS, USUAL_ROUNDS, _MOST_ROUNDS), detunings_hz, strict=True)
    return probe + Span(*(batches * count * sum(round_lengths_s(hz)) for count, hz in rounds))


def search_batches(settings: OnsetSettings, profile: Profile) -> int:
    if not settings.coupling:
        return 0
    if settings.pairs:
        listed = [Group(0, one, None, feedback=bool(settings.feedback)) for one in settings.pairs]
        return len(into_batches(listed, profile.pair_capacity))
    return math.ceil((settings.survey.count or 1) / groups_at_once(settings, profile))


def groups_at_once(settings: OnsetSettings, profile: Profile) -> int:
    most = max(profile.electrodes // settings.survey.size, 1)
    return most if settings.feedback else min(most, profile.pair_capacity)


def round_lengths_s(detuning_hz: float) -> tuple[int, int]:
    """How long a round settles, and how long it watches."""
    beat_s = max(1 / max(detuning_hz, 1 / LONGEST_BEAT_S), SETTLE_S)
    return round(_SETTLE_BEATS * beat_s), round(_WATCH_BEATS * beat_s)


def rounds_left(probes: Sequence[Probe]) -> int:
    """With the next one, for a pair that needs one."""
    tight, loose = bracket(probes)
    if tight is None or loose is None:
        return USUAL_ROUNDS - bool(probes)
    apart = round(_STANDARD_VALUES_A_DECADE * math.log10(loose.ohm / tight.ohm))
    return math.ceil(math.log2(max(apart, 2)))


def trials_duration_s(protocol: Protocol, counts: Sequence[int], capacity: int) -> float:
    """With so many pairs at each amplitude, in full batches."""
    timing = protocol.schedule
    one_each_s = sum(timing.settle + timing.trial_of(name) for name in protocol.noise.conditions)
    batches = sum(math.ceil(count / capacity) for count in counts)
    return batches * timing.repeats * protocol.scan_points * one_each_s


def ramps_s(potentials_v: Sequence[float], profile: Profile) -> float:
    way_v = [profile.safe.potential, *potentials_v, profile.safe.potential]
    return sum(abs(b - a) for a, b in pairwise(way_v)) / profile.limits.ramp
