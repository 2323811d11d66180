"""When a run needs a person at the rig: whenever a resistor must be changed by hand."""

from collections.abc import Sequence
from dataclasses import dataclass

from labsync.base.units import format_duration
from labsync.experiment.survey.durations import USUAL_ROUNDS, search_batches, search_span
from labsync.experiment.survey.survey_steps import survey_duration_s
from labsync.experiment.survey.survey_values import OnsetSettings
from labsync.protocol.schedule import Batch
from labsync.protocol.steps import Group, resistors_of
from labsync.rig.backends import rig_class
from labsync.rig.profile import Profile

_MOST_LISTED = 8
_REMOVE = "Confirm that no cross resistor is connected."
_Wiring = dict[frozenset[int], float | None]


@dataclass(frozen=True)
class Visit:
    #: From the first sample, if nobody keeps the run waiting.
    at_s: float
    what: str
    #: False if the cell decides the time, or whether it comes at all.
    exact: bool = True


def survey_visits(profile: Profile) -> tuple[Visit, ...]:
    """Unless every pair has a programmable resistor, nobody knows what was left wired."""
    if rig_class(profile).simulated or len(profile.resistors) >= profile.pair_capacity:
        return ()
    return (Visit(0.0, _REMOVE),)


def onset_visits(settings: OnsetSettings, profile: Profile) -> tuple[Visit, ...]:
    trying = [Group(0, one, 10e3) for one in settings.pairs]
    by_hand = not settings.feedback and (not trying or _by_hand(trying, profile))
    if rig_class(profile).simulated or not by_hand:
        return survey_visits(profile)
    rounds = search_batches(settings, profile) * USUAL_ROUNDS
    start_s, search_s = survey_duration_s(settings.survey), search_span(settings, profile).usual_s
    return survey_visits(profile) + tuple(
        Visit(start_s + k * search_s / rounds, "Change the resistors for the onset search.", not k)
        for k in range(rounds)
    )


def run_visits(
    batches: Sequence[Batch],
    search: OnsetSettings | None,
    preparation_s: float,
    profile: Profile,
    pairs_known: bool,
) -> tuple[Visit, ...]:
    if rig_class(profile).simulated:
        return ()
    visits = list(onset_visits(search, profile) if search else survey_visits(profile))
    wired: _Wiring = {}
    at_s = preparation_s
    for batch in batches:
        if pairs_known:
            before, wired = wired, _by_hand(batch.pairs, profile)
            changes = wired != before
        else:
            coupled = bool(resistors_of(batch.pairs))
            changes = coupled or (batch.pairs[0].coupling == 0 and not batch.pairs[0].feedback)
        if changes:
            visits = [visit for visit in visits if visit.at_s < at_s]
            visits.append(Visit(at_s, f"Wire the resistors of batch {batch.number}.", not search))
        at_s += batch.duration_s
    return tuple(visits)


def attendance_text(visits: Sequence[Visit]) -> str:
    if not visits:
        return "Nobody is needed at the rig."
    if len(visits) == 1 and not visits[0].at_s:
        return "A person is needed only at the start, to confirm the wiring."
    times = [_when(visit) for visit in visits]
    if len(times) > _MOST_LISTED:
        times[_MOST_LISTED - 1 :] = [f"so on until {times[-1]}"]
    about = "" if all(visit.exact for visit in visits) else "about "
    often = about + {1: "once", 2: "twice"}.get(len(visits), f"{len(visits)} times")
    listed = " and ".join(filter(None, [", ".join(times[:-1]), times[-1]]))
    return f"A person is needed {often} to change resistors: {listed}."


def _when(visit: Visit) -> str:
    if not visit.at_s:
        return "at the start"
    minutes = max(round(visit.at_s / 60), 1)
    return f"after {'' if visit.exact else 'about '}{format_duration(60 * minutes)}"


def _by_hand(groups: Sequence[Group], profile: Profile) -> _Wiring:
    left: _Wiring = {frozenset(one.electrodes): one.cross_ohm for one in resistors_of(groups)}
    for box in profile.resistors:
        ends = frozenset(box.electrodes)
        if (ohm := left.get(ends)) and ohm <= box.highest:
            del left[ends]
    return left
