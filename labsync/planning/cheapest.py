"""The design that reaches a wanted power in the least cell time, and a protocol for it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, dropwhile, product

from scipy import special

from labsync.analysis.boundaries import power as power_of
from labsync.analysis.known_noise import FEWEST_CYCLES
from labsync.analysis.power import paired_power, pairs_needed
from labsync.analysis.sequential import Rule
from labsync.base.conditions import NONE
from labsync.base.errors import InputError
from labsync.base.phrases import amplitude_text, capital
from labsync.base.settings import Document
from labsync.experiment.check import Outline, check_protocol
from labsync.experiment.editing import Draft
from labsync.planning.scatter import ESTIMATES, FEWEST_PAIRS, TRIAL_SHARES, Scatter
from labsync.protocol.schema import Protocol, parse_protocol
from labsync.rig.profile import Profile

#: Trials of these many times the known length are tried.
_LENGTHS = (*TRIAL_SHARES, 1.25, 1.5, 2, 3, 4, 6)
_SHORTEST_TRIAL_S = 60
_MOST_LOOKS = 6
_FEWEST_NEW_PAIRS = 6
#: Of the two on offer, it is the one that is meant to end early.
_SPENDING = "pocock"
#: Shorter trials tell their model too little to be adjusted as well as the known ones were.
_CYCLES_TO_ADJUST = 2.5 * FEWEST_CYCLES


@dataclass(frozen=True)
class Goal:
    """Condition a is to be told from b."""

    a: str
    b: str
    power: float
    alpha: float


@dataclass(frozen=True)
class ShortestSchedule:
    """The protocol as it is, but for the pairs and one length of trial."""

    pairs: int
    trial_s: float
    #: Of all the conditions at this one amplitude, settling included.
    duration_s: float
    #: Its trials are longer than those rehearsed.
    extrapolated: bool


@dataclass(frozen=True)
class Design:
    """One declared test, with only the two conditions that it needs."""

    amplitude_v: float | None
    a: str
    b: str
    #: As the adjusted R² tells it, if that scatters less.
    effect: float
    estimate: str
    trial_a_s: float
    trial_b_s: float
    most_pairs: int
    looks: int
    power: float
    #: If the effect is at the near end of its 95 % interval. None if that holds zero.
    power_cautious: float | None
    #: With settling, and any survey and search for the onset, if the effect is as expected.
    mean_duration_s: float
    longest_duration_s: float
    #: Its trials are longer than those known.
    extrapolated: bool
    #: The text of its protocol.
    protocol: str = ""


def pairs_at_once(protocol: Protocol, rig: Profile) -> int:
    room = rig.electrodes // protocol.group_size
    return max(room if protocol.feedback else min(room, rig.pair_capacity), 1)


def shortest_schedule(
    scatter: Scatter, goal: Goal, protocol: Protocol, most_pairs: int, capacity: int
) -> ShortestSchedule | None:
    timing, schedules = protocol.schedule, []
    effect = scatter.effects(goal.a, goal.b)[0]
    for trial_s in (times * timing.trial for times in _LENGTHS):
        seconds = dict.fromkeys(scatter.conditions, trial_s * timing.repeats)
        size = effect / scatter.sd(goal.a, goal.b, "plain", seconds)
        pairs = pairs_needed(min(abs(size), 1e3), goal.power, goal.alpha)
        if pairs and pairs <= most_pairs and trial_s >= min(_SHORTEST_TRIAL_S, timing.trial):
            slots = math.ceil(pairs / capacity) * len(protocol.noise.conditions) * timing.repeats
            duration_s = slots * (timing.settle + trial_s)
            schedules.append(ShortestSchedule(pairs, trial_s, duration_s, trial_s > timing.trial))
    return min(schedules, key=lambda one: (one.duration_s, one.pairs), default=None)


def propose(
    scatter: Scatter, goal: Goal, protocol: Document[Protocol], profile: Document[Profile]
) -> tuple[Design | None, list[str]]:
    """The cheapest design, with the rest of the protocol kept, or else a note on why not."""
    if len(scatter.r2) < FEWEST_PAIRS:
        return None, [f"No design is proposed from fewer than {FEWEST_PAIRS} sound pairs."]
    designs = _designs(scatter, goal, protocol, profile)
    best = min(designs, key=lambda one: (one.mean_duration_s, -one.power), default=None)
    if best is None:
        pairs = f"up to {_MOST_LOOKS} batches" if protocol.value.pairing else "the listed pairs"
        return None, [
            f"No design with {pairs}, and trials up to {_LENGTHS[-1]} times as long, has a power "
            f"of {goal.power:g} for {goal.a} − {goal.b}."
        ]
    try:
        return replace(best, protocol=_written(protocol, best, goal.alpha)), []
    except InputError as error:
        return None, [f"No design is proposed, since its protocol would be refused. {error}"]


def _designs(
    scatter: Scatter, goal: Goal, protocol: Document[Protocol], profile: Document[Profile]
) -> Iterator[Design]:
    """All that have the power."""
    a, b, timing = goal.a, goal.b, protocol.value.schedule
    effect, least, _ = scatter.effects(a, b)
    known = dict(zip(scatter.conditions, scatter.seconds, strict=True))
    trials = [
        (estimate, lengths, scatter.sd(a, b, estimate, _times(lengths, timing.repeats)))
        for estimate, lengths in _trials(scatter, goal, timing.repeats)
    ]
    for rule, outline in _rules(scatter, goal, protocol, profile):
        for estimate, lengths, sd in trials:
            power, batches = _prospects(rule, outline, abs(effect) / sd, scatter.sound_share)
            if power < goal.power:
                continue
            batch_s = timing.repeats * (2 * timing.settle + lengths[a] + lengths[b])
            yield Design(
                scatter.amplitude_v,
                a,
                b,
                effect,
                estimate,
                lengths[a],
                lengths[b],
                rule.most_pairs,
                rule.looks,
                power,
                _prospects(rule, outline, least / sd, scatter.sound_share)[0] if least else None,
                outline.preparation_s + batches * batch_s,
                outline.preparation_s + len(outline.batches) * batch_s,
                any(lengths[name] * timing.repeats > 1.1 * known[name] for name in lengths),
            )


def _times(lengths: Mapping[str, float], repeats: int) -> dict[str, float]:
    return {name: seconds * repeats for name, seconds in lengths.items()}


def _trials(scatter: Scatter, goal: Goal, repeats: int) -> Iterator[tuple[str, dict[str, float]]]:
    """Two noises keep one length, since only then can their order be counterbalanced."""
    known = [scatter.seconds[scatter.conditions.index(name)] / repeats for name in (goal.a, goal.b)]
    of_a, of_b = (sorted({max(round(k * one / 60), 1) for k in _LENGTHS}) for one in known)
    for estimate, first, second in product(ESTIMATES, of_a, of_b):
        lengths = {goal.a: 60.0 * first, goal.b: 60.0 * second}
        noisy_s = min(seconds for name, seconds in lengths.items() if name != NONE)
        enough = noisy_s * scatter.frequency_hz >= _CYCLES_TO_ADJUST or noisy_s >= max(known)
        if (first == second or NONE in lengths) and (enough or estimate == "plain"):
            yield estimate, lengths


def _rules(
    scatter: Scatter, goal: Goal, protocol: Document[Protocol], profile: Document[Profile]
) -> Iterator[tuple[Rule, Outline]]:
    """Each number of pairs that the rig can run, with one look and with one for each batch."""
    wanted = protocol.value
    at_once = pairs_at_once(wanted, profile.value)
    stride = at_once * math.ceil(_FEWEST_NEW_PAIRS / at_once)
    counts = [len(wanted.listed)]
    if wanted.pairing:
        counts = sorted({at_once, *(stride * k for k in range(1, _MOST_LOOKS + 1))})
    for count in counts:
        with suppress(InputError):
            draft = _narrowed(protocol, scatter.amplitude_v, goal.a, goal.b, count)
            outline = check_protocol(parse_protocol(draft.text), profile)
            for looks in {1, min(max(count // stride, 1), _MOST_LOOKS)} if count > 1 else ():
                yield Rule(count, looks, goal.alpha, _SPENDING), outline


def _prospects(rule: Rule, outline: Outline, size: float, sound: float) -> tuple[float, float]:
    """The power, and the mean number of batches."""
    pairs = max(round(rule.most_pairs * sound), 2)
    fixed = paired_power(min(size, 1e3), pairs, rule.alpha)
    if rule.looks == 1:
        return fixed, len(outline.batches)
    # The drift of a normal score that has the t-test's power, or else the t-test's own.
    drift = min(special.ndtri(fixed) - special.ndtri(rule.alpha / 2), size * math.sqrt(pairs), 30)
    boundaries = rule.design.boundaries(rule.design.times)
    played = list(accumulate(len(batch.pairs) for batch in outline.batches))
    due = [1 + sum(count < planned for count in played) for planned in rule.planned]
    batches = sum(
        (now - before) * one.arrival.between(-math.inf, math.inf, drift)
        for one, before, now in zip(boundaries, [0, *due], due, strict=False)
    )
    return power_of(boundaries, drift), batches


def _narrowed(
    protocol: Document[Protocol], amplitude_v: float | None, a: str, b: str, pairs: int
) -> Draft:
    draft = Draft(protocol.text)
    draft.set(("test",), None)
    draft.set(("schedule", "trial_for"), None)
    draft.set(("noise", "amplitudes"), amplitude_text(amplitude_v))
    draft.set(("noise", "conditions"), [b, a])
    if protocol.value.schedule.order == "as-listed":
        draft.set(("schedule", "order"), "counterbalanced")
    if protocol.value.pairing:
        draft.set(("pairing", "count"), pairs)
    return draft


def _written(protocol: Document[Protocol], design: Design, alpha: float) -> str:
    draft = _narrowed(protocol, design.amplitude_v, design.a, design.b, design.most_pairs)
    draft.set(("schedule", "trial"), f"{design.trial_a_s / 60:g} min")
    if design.trial_b_s != design.trial_a_s:
        draft.set(("schedule", "trial_for"), {design.b: f"{design.trial_b_s / 60:g} min"})
    looks = {"looks": design.looks, "spending": _SPENDING} if design.looks > 1 else {}
    test = {"compare": [design.a, design.b], "estimate": design.estimate, "alpha": alpha}
    draft.set(("test",), test | looks)
    setting = amplitude_text(design.amplitude_v)
    draft.set(("name",), capital(f"{design.a} against {design.b} at {setting}"))
    # The old opening comment tells of another design.
    lines = dropwhile(lambda line: line[:1] in "#\r\n", draft.text.splitlines(keepends=True))
    opening = f"# Proposed by `labsync plan`, for a power of about {design.power:.2f}.\n"
    return parse_protocol(opening + "".join(lines)).text
