"""Rehearsing a protocol many times on the simulated cell, for the power of its comparisons."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labsync.analysis.power import pairs_needed, share_interval
from labsync.analysis.statistics import ALPHA
from labsync.base.arrays import Floats
from labsync.base.errors import InputError
from labsync.base.phrases import amplitude_text, listed
from labsync.base.progress import Progress, no_progress
from labsync.base.settings import Document, Problem
from labsync.experiment.check import check_protocol
from labsync.experiment.survey.survey_values import Survey
from labsync.planning.pairs_needed import USUAL_POWER, check_goal
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import chosen_seed, generator
from labsync.rig.profile import Profile
from labsync.theory.parallel.task_map import map_tasks

if TYPE_CHECKING:
    from labsync.planning.rehearsal_cell import Rehearsed

MOST_REHEARSALS = 10_000
_LEAST_CELLS, _MOST_ON_A_CELL = 10, 5
_LONGER_TRIALS = (1.25, 1.5, 2, 3, 4, 6)
_SHORTEST_TRIAL_S = 60
#: Drawing it takes a fifth of the time, and so little moves R² by less than 0.001.
_NEGLIGIBLE_MEASUREMENT_NOISE_A = 0.25e-6


@dataclass(frozen=True)
class ShortestSchedule:
    pairs: int
    trial_s: float
    #: Of all the conditions at this one amplitude, settling included.
    duration_s: float
    #: Its trials are longer than those rehearsed.
    extrapolated: bool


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
class Rehearsal:
    rehearsals: int
    seed: int
    wanted_power: float
    alpha: float
    comparisons: tuple[RehearsedComparison, ...]
    notes: tuple[str, ...]


def rehearse(
    protocol: Document[Protocol],
    profile: Document[Profile],
    *,
    rehearsals: int = 100,
    power: float = USUAL_POWER,
    alpha: float = ALPHA,
    seed: int | None = None,
    amplitude_v: float | None = None,
    survey: Survey | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Rehearsal:
    """Of all the protocol's amplitudes, or of one. A survey gives the cell its frequencies."""
    check_goal(power, alpha)
    if not 1 <= rehearsals <= MOST_REHEARSALS:
        raise InputError(f"The number of rehearsals is out of range. Use 1 to {MOST_REHEARSALS}.")
    rig = rehearsal_rig(profile.value, protocol.value, survey)
    check_protocol(protocol, Document(rig, profile.text, profile.source))
    wanted = _part(protocol, amplitude_v)
    seed = chosen_seed(seed)

    from labsync.planning.rehearsal_cell import CellTask, rehearse_cell

    seeds = generator(seed, "rehearsals").integers(2**62, size=rehearsals).tolist()
    share = min(max(rehearsals // _LEAST_CELLS, 1), _MOST_ON_A_CELL)
    tasks = [
        CellTask(
            wanted, _with_cell(rig, seed=rig.cell.seed_for(seeds[k])), tuple(seeds[k:][:share])
        )
        for k in range(0, rehearsals, share)
    ]
    by_cell = map_tasks(
        rehearse_cell,
        tasks,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        doing="Rehearsing on cells",
    )
    alike = defaultdict(list)
    for one in (one for cell in by_cell for rehearsal in cell for one in rehearsal):
        alike[one.comparison.amplitude_v, one.comparison.a, one.comparison.b].append(one)
    comparisons = (_pool(same, wanted, rig.pair_capacity, power, alpha) for same in alike.values())
    notes = _notes(wanted, survey)
    return Rehearsal(rehearsals, seed, power, alpha, tuple(comparisons), tuple(notes))


def rehearsal_rig(profile: Profile, protocol: Protocol, survey: Survey | None = None) -> Profile:
    if profile.cell.measurement_noise <= _NEGLIGIBLE_MEASUREMENT_NOISE_A:
        profile = _with_cell(profile, measurement_noise=0.0)
    if survey is None:
        return profile
    fit = {e.electrode: e.frequency_hz for e in survey.electrodes if e.frequency_hz and not e.flag}
    if len(fit) < 2:
        raise InputError("The survey has fewer than two good electrodes. Rehearse without it.")
    if unfit := {e for pair in protocol.pairs for e in pair.electrodes} - set(fit):
        names = listed(f"E{number}" for number in sorted(unfit))
        raise InputError(f"The survey found no good oscillation in {names}. Choose other pairs.")
    typical_hz = float(np.median(list(fit.values())))
    # Listed pairs keep their numbers. Otherwise the unfit electrodes are left out.
    numbers = [one.electrode for one in survey.electrodes] if protocol.pairs else list(fit)
    detunings = tuple(math.log(fit.get(number, typical_hz) / typical_hz) for number in numbers)
    matched = _with_cell(profile, detunings=detunings, faults=())
    return matched.model_copy(update={"electrodes": len(detunings)})


def shortest_schedule(
    differences: Floats,
    protocol: Protocol,
    most_pairs: int,
    capacity: int,
    power: float,
    alpha: float,
) -> ShortestSchedule | None:
    """From the pairs' differences over each of `TRIAL_SHARES` of a trial."""
    from labsync.planning.rehearsal_cell import TRIAL_SHARES

    effects, variances = differences.mean(axis=0), differences.var(axis=0, ddof=1)
    options = list(zip(TRIAL_SHARES, effects, variances, strict=True))
    # Only the part of the variance that falls as 1/T goes on falling.
    falling = np.clip(variances[TRIAL_SHARES.index(0.5)] - variances[-1], 0, variances[-1])
    options += [(k, effects[-1], variances[-1] - falling * (1 - 1 / k)) for k in _LONGER_TRIALS]
    timing, schedules = protocol.schedule, []
    for share, effect, variance in options:
        pairs, trial_s = (
            pairs_needed(effect / math.sqrt(variance), power, alpha),
            share * timing.trial,
        )
        if pairs and pairs <= most_pairs and trial_s >= min(_SHORTEST_TRIAL_S, timing.trial):
            slots = math.ceil(pairs / capacity) * len(protocol.noise.conditions) * timing.repeats
            duration_s = slots * (timing.settle + trial_s)
            schedules.append(ShortestSchedule(pairs, trial_s, duration_s, share > 1))
    return min(schedules, key=lambda one: (one.duration_s, one.pairs), default=None)


def _pool(
    same: Sequence["Rehearsed"], protocol: Protocol, capacity: int, power: float, alpha: float
) -> RehearsedComparison:
    tests = [one.comparison for one in same]
    first, pairs = tests[0], max(one.n for one in tests)
    hits = sum(one.test is not None and one.test.p < alpha for one in tests)
    low, high = share_interval(hits, len(tests))
    differences = np.concatenate([one.differences for one in same])
    effect = sd = needed = shortest = None
    if len(differences) > 1 and np.ptp(differences, axis=0).all():
        effect, sd = float(differences[:, -1].mean()), float(differences[:, -1].std(ddof=1))
        needed = pairs_needed(effect / sd, power, alpha)
        most_pairs = max(pairs, capacity)
        shortest = shortest_schedule(differences, protocol, most_pairs, capacity, power, alpha)
    return RehearsedComparison(
        first.amplitude_v,
        first.a,
        first.b,
        n=pairs,
        power=hits / len(tests),
        power_low=low,
        power_high=high,
        power_holm=sum(one.p_holm is not None and one.p_holm < alpha for one in tests) / len(tests),
        effect=effect,
        sd=sd,
        pairs_needed=needed,
        shortest=shortest,
    )


def _with_cell(profile: Profile, **changes: Any) -> Profile:
    return profile.model_copy(update={"cell": profile.cell.model_copy(update=changes)})


def _part(document: Document[Protocol], amplitude_v: float | None) -> Protocol:
    protocol = document.value
    if len(protocol.noise.conditions) < 2:
        raise document.refuse(Problem(("noise", "conditions"), "a test needs two. Add one."))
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
        }
    )


def _notes(protocol: Protocol, survey: Survey | None) -> Iterator[str]:
    if survey is not None:
        yield (
            "The model cell has the survey's frequency gaps. Its sensitivity and its locking "
            "thresholds are still the model's."
        )
    elif protocol.pairs:
        yield (
            "The listed pairs were rehearsed on cells for which they were not chosen, unless the "
            "profile fixes the cell. Give the survey that they came from."
        )
    if protocol.pairing and protocol.pairing.method == "measure":
        yield "The survey and the onset search were not rehearsed: each cell wired itself."
