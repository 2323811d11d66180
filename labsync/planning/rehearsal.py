"""Rehearsing a protocol many times on the simulated cell, for the power of its comparisons."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labsync.analysis.power import pairs_needed, share_interval
from labsync.analysis.statistics import ALPHA, why_untestable
from labsync.base.errors import InputError
from labsync.base.phrases import amplitude_text, listed
from labsync.base.progress import Progress, no_progress
from labsync.base.settings import Document, Problem
from labsync.experiment.check import check_protocol
from labsync.experiment.survey.survey_values import Survey
from labsync.planning.cheapest import (
    Design,
    Goal,
    ShortestSchedule,
    pairs_at_once,
    propose,
    shortest_schedule,
)
from labsync.planning.pairs_needed import USUAL_POWER, check_goal, headline
from labsync.planning.rehearsal_cell import CellTask, Rehearsed, rehearse_cell
from labsync.planning.scatter import Scatter, pooled
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import chosen_seed, generator
from labsync.results.declaration import part_of, question_of
from labsync.results.findings import Comparison
from labsync.rig.profile import Profile
from labsync.theory.parallel.task_map import map_tasks

MOST_REHEARSALS = 10_000
_LEAST_CELLS, _MOST_ON_A_CELL = 10, 5
#: Drawing it takes a fifth of the time, and so little moves R² by less than 0.001.
_NEGLIGIBLE_MEASUREMENT_NOISE_A = 0.25e-6


@dataclass(frozen=True)
class RehearsedComparison:
    amplitude_v: float | None
    a: str
    b: str
    n: int
    #: The share of rehearsals with p below the significance level, and its 95 % interval.
    power: float
    power_low: float
    power_high: float
    power_holm: float
    #: The mean and standard deviation of the pairs' differences. None if no pair was usable.
    effect: float | None
    sd: float | None
    #: For the wanted power, with the protocol's own trials.
    pairs_needed: int | None
    shortest: ShortestSchedule | None


@dataclass(frozen=True)
class RehearsedTest:
    """The protocol's declared test, at its own level."""

    amplitude_v: float
    a: str
    b: str
    #: The share of rehearsals that showed an effect, and its 95 % interval.
    power: float
    power_low: float
    power_high: float
    #: The shares in which that was a above b, and that ended early for futility.
    a_above_b: float
    futility: float
    #: Of the trials and their settling.
    mean_duration_s: float
    longest_duration_s: float


@dataclass(frozen=True)
class Rehearsal:
    rehearsals: int
    seed: int
    wanted_power: float
    alpha: float
    comparisons: tuple[RehearsedComparison, ...]
    notes: tuple[str, ...]
    headline: RehearsedComparison
    declared: RehearsedTest | None
    #: For the headline's comparison.
    cheapest: Design | None


def rehearse(
    protocol: Document[Protocol],
    profile: Document[Profile],
    *,
    rehearsals: int = 100,
    power: float = USUAL_POWER,
    alpha: float = ALPHA,
    seed: int | None = None,
    amplitude_v: float | None = None,
    compare: Sequence[str] = (),
    survey: Survey | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Rehearsal:
    """Of all the protocol's amplitudes, or of one. A survey gives the cell its frequencies."""
    check_request(rehearsals, power, alpha)
    rig = rehearsal_rig(profile.value, protocol.value, survey)
    check_protocol(protocol, Document(rig, profile.text, profile.source))
    wanted = part_to_rehearse(protocol, amplitude_v, compare)
    seed = chosen_seed(seed)

    runs = rehearsed_runs(wanted, rig, rehearsals, seed, workers, scheduler, progress)
    found = pooled([one for run in runs for one in run.scatters])
    alike = defaultdict(list)
    for one in (one for run in runs for one in run.comparisons):
        alike[one.key].append(one)
    comparisons = tuple(
        _pool(same, found[setting.amplitude_v], Goal(a, b, power, alpha), wanted, rig)
        for (setting, a, b), same in alike.items()
    )
    chosen = headline(comparisons, compare, question_of(wanted))
    goal = Goal(chosen.a, chosen.b, power, alpha)
    cheapest, why_not = propose(found[chosen.amplitude_v], goal, protocol, profile)
    notes, declared = (*_notes(wanted, survey), *why_not), _declared(wanted, runs)
    return Rehearsal(rehearsals, seed, power, alpha, comparisons, notes, chosen, declared, cheapest)


def rehearsed_runs(
    protocol: Protocol,
    rig: Profile,
    count: int,
    seed: int,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> list[Rehearsed]:
    seeds = generator(seed, "rehearsals").integers(2**62, size=count).tolist()
    share = min(max(count // _LEAST_CELLS, 1), _MOST_ON_A_CELL)
    tasks = [
        CellTask(
            protocol, _with_cell(rig, seed=rig.cell.seed_for(seeds[k])), tuple(seeds[k:][:share])
        )
        for k in range(0, count, share)
    ]
    by_cell = map_tasks(
        rehearse_cell,
        tasks,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        doing="Rehearsing on cells",
    )
    return [one for cell in by_cell for one in cell]


def check_request(rehearsals: int, power: float, alpha: float) -> None:
    check_goal(power, alpha)
    if not 1 <= rehearsals <= MOST_REHEARSALS:
        raise InputError(f"The number of rehearsals is out of range. Use 1 to {MOST_REHEARSALS}.")


def rehearsal_rig(profile: Profile, protocol: Protocol, survey: Survey | None = None) -> Profile:
    if profile.cell.measurement_noise <= _NEGLIGIBLE_MEASUREMENT_NOISE_A:
        profile = _with_cell(profile, measurement_noise=0.0)
    if survey is None:
        return profile
    fit = {e.electrode: e.frequency_hz for e in survey.electrodes if e.frequency_hz and not e.flag}
    if len(fit) < 2:
        raise InputError("The survey has fewer than two good electrodes. Rehearse without it.")
    if unfit := {e for pair in protocol.listed for e in pair.electrodes} - set(fit):
        names = listed(f"E{number}" for number in sorted(unfit))
        raise InputError(f"The survey found no good oscillation in {names}. Choose other pairs.")
    typical_hz = float(np.median(list(fit.values())))
    # Listed pairs keep their numbers. Otherwise the unfit electrodes are left out.
    numbers = [one.electrode for one in survey.electrodes] if protocol.listed else list(fit)
    detunings = tuple(math.log(fit.get(number, typical_hz) / typical_hz) for number in numbers)
    matched = _with_cell(profile, detunings=detunings, faults=())
    return matched.model_copy(update={"electrodes": len(detunings)})


def _pool(
    same: Sequence[Comparison], scatter: Scatter, goal: Goal, protocol: Protocol, rig: Profile
) -> RehearsedComparison:
    pairs = max(one.n for one in same)
    hits = sum(one.test is not None and one.test.p < goal.alpha for one in same)
    held = sum(one.p_holm is not None and one.p_holm < goal.alpha for one in same)
    differences = scatter.differences(goal.a, goal.b)
    effect = sd = needed = shortest = None
    if not why_untestable(differences):
        effect, sd = scatter.effects(goal.a, goal.b)[0], float(differences.std(ddof=1))
        needed = pairs_needed(effect / sd, goal.power, goal.alpha)
        capacity = pairs_at_once(protocol, rig)
        shortest = shortest_schedule(scatter, goal, protocol, max(pairs, capacity), capacity)
    powers = hits / len(same), *share_interval(hits, len(same)), held / len(same)
    return RehearsedComparison(
        scatter.amplitude_v, goal.a, goal.b, pairs, *powers, effect, sd, needed, shortest
    )


def _declared(protocol: Protocol, runs: Sequence[Rehearsed]) -> RehearsedTest | None:
    if (question := question_of(protocol)) is None:
        return None
    courses = [run.course for run in runs if run.course]
    shown = [course for course in courses if course.verdict == "effect"]
    return RehearsedTest(
        question.amplitude_v,
        question.a,
        question.b,
        len(shown) / len(runs),
        *share_interval(len(shown), len(runs)),
        a_above_b=sum(course.looks[-1].mean > 0 for course in shown) / len(runs),
        futility=sum(course.verdict == "futility" for course in courses) / len(runs),
        mean_duration_s=sum(run.duration_s for run in runs) / len(runs),
        longest_duration_s=max(run.duration_s for run in runs),
    )


def _with_cell(profile: Profile, **changes: Any) -> Profile:
    return profile.model_copy(update={"cell": profile.cell.model_copy(update=changes)})


def part_to_rehearse(
    document: Document[Protocol], amplitude_v: float | None, compare: Sequence[str] = ()
) -> Protocol:
    """All of the protocol, or one amplitude. A test at another amplitude is dropped."""
    protocol = document.value
    if protocol.scan_points > 1:
        raise InputError(
            f"{document.source}: a scan cannot be rehearsed. Rehearse a copy that has one "
            "potential and one coupling."
        )
    question = question_of(protocol)
    if question and question.rule.most_pairs > part_of(protocol, question).pairs:
        message = "only a test within one run can be rehearsed. Give the protocol all its pairs."
        raise document.refuse(Problem(("test", "pairs"), message))
    if len(protocol.noise.conditions) < 2:
        raise document.refuse(Problem(("noise", "conditions"), "a test needs two. Add one."))
    if not set(compare) <= set(protocol.noise.conditions):
        raise InputError(
            f"{document.source}: does not play both {listed(compare)}. Compare two of "
            f"{listed(protocol.noise.conditions)}."
        )
    if max(protocol.pair_counts) < 2:
        key = "pairing" if protocol.pairing else "pairs"
        raise document.refuse(Problem((key,), "a paired test needs at least two pairs. Add some."))
    if amplitude_v is None:
        return protocol
    amplitudes = protocol.noise.amplitudes
    if amplitude_v not in amplitudes:
        raise InputError(
            f"{document.source}: has no amplitude of {amplitude_text(amplitude_v)}. Choose from "
            f"{listed(map(amplitude_text, amplitudes))}."
        )
    count = {"count": (protocol.pair_counts[amplitudes.index(amplitude_v)],)}
    return protocol.model_copy(
        update={
            "noise": protocol.noise.model_copy(update={"amplitudes": (amplitude_v,)}),
            "pairing": protocol.pairing and protocol.pairing.model_copy(update=count),
            "test": protocol.test if question and question.amplitude_v == amplitude_v else None,
        }
    )


def _notes(protocol: Protocol, survey: Survey | None) -> Iterator[str]:
    if survey is not None:
        yield (
            "The model cell has the survey's frequency gaps. Its sensitivity and its locking "
            "thresholds are still the model's."
        )
    elif protocol.listed:
        yield (
            "The listed pairs were rehearsed on cells for which they were not chosen, unless the "
            "profile fixes the cell. Give the survey that they came from."
        )
    if protocol.pairing and protocol.pairing.method == "measure":
        yield "The survey and the onset search were not rehearsed: each cell wired itself."
    if protocol.feedback:
        yield (
            "The feedback was rehearsed as resistors, without its delay. A delay of 50 ms hides "
            "most of the effect, so plan from a pilot run if the rig's is not far shorter."
        )
    if protocol.test and protocol.test.looks > 1:
        yield "The tables are of the plain tests where each run ended, with no regard to its looks."
