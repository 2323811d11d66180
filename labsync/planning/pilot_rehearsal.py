"""Rehearsing a protocol on pairs that are drawn like those of a pilot run, and not simulated."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from labsync.analysis.power import paired_power, pairs_needed
from labsync.analysis.sequential import follow
from labsync.analysis.statistics import ALPHA, holm, paired_test
from labsync.base.conditions import ordered_conditions
from labsync.base.errors import InputError
from labsync.base.phrases import amplitude_text, counted, listed
from labsync.base.progress import Progress, no_progress
from labsync.base.settings import Document
from labsync.experiment.check import check_protocol
from labsync.planning.cheapest import Goal, pairs_at_once, propose, shortest_schedule
from labsync.planning.pairs_needed import USUAL_POWER, headline
from labsync.planning.pilot import Pilot, read_pilot
from labsync.planning.rehearsal import (
    Rehearsal,
    RehearsedComparison,
    RehearsedTest,
    check_request,
    part_to_rehearse,
)
from labsync.planning.scatter import FEWEST_PAIRS, Scatter
from labsync.protocol.schedule import Batch
from labsync.protocol.schema import Protocol
from labsync.protocol.seeds import chosen_seed, generator
from labsync.results.declaration import Question, question_of
from labsync.results.setting import Setting
from labsync.rig.profile import Profile

USUAL_DRAWS = 1000


def rehearse_like_pilot(
    protocol: Document[Protocol],
    profile: Document[Profile],
    run_files: Sequence[str | Path],
    *,
    rehearsals: int = USUAL_DRAWS,
    power: float = USUAL_POWER,
    alpha: float = ALPHA,
    seed: int | None = None,
    amplitude_v: float | None = None,
    compare: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Rehearsal:
    """Each power's interval is that which the pilot's uncertain effect leaves."""
    check_request(rehearsals, power, alpha)
    wanted = part_to_rehearse(protocol, amplitude_v, compare)
    outline = check_protocol(Document(wanted, protocol.text, protocol.source), profile)
    seed = chosen_seed(seed)
    random = generator(seed, "pilot")
    pilot = read_pilot(run_files, progress)
    known = _known(wanted, pilot)
    comparisons: list[RehearsedComparison] = []
    for volts, pairs in zip(wanted.noise.amplitudes, wanted.pair_counts, strict=True):
        progress(1.0, "Drawing pairs like the pilot's")
        if scatter := known.get(volts):
            goals = [Goal(a, b, power, alpha) for a, b in combinations(_names(wanted), 2)]
            draws = _Draws(scatter, wanted, random, rehearsals)
            comparisons += draws.comparisons(goals, pairs, pairs_at_once(wanted, profile.value))
    declared = None
    if (question := question_of(wanted)) and (scatter := known.get(question.amplitude_v)):
        declared = _Draws(scatter, wanted, random, rehearsals).declared(question, outline.batches)
    chosen = headline(comparisons, compare, question if declared else None)
    goal = Goal(chosen.a, chosen.b, power, alpha)
    cheapest, why_not = propose(pilot.scatters[chosen.amplitude_v], goal, protocol, profile)
    notes = (*_notes(wanted, pilot, known), *why_not)
    found = tuple(comparisons), notes, chosen, declared, cheapest
    return Rehearsal(rehearsals, seed, power, alpha, *found)


class _Draws:
    """Normal, with the pilot's means, and its covariance at the protocol's lengths of trial."""

    def __init__(
        self, scatter: Scatter, protocol: Protocol, random: np.random.Generator, count: int
    ) -> None:
        self._scatter, self._protocol, self._random, self._count = scatter, protocol, random, count
        timing = protocol.schedule
        self._seconds = {name: timing.trial_of(name) * timing.repeats for name in _names(protocol)}

    def comparisons(
        self, goals: Sequence[Goal], pairs: int, capacity: int
    ) -> Iterator[RehearsedComparison]:
        scatter, place = self._scatter, self._scatter.conditions.index
        effects = [scatter.effects(goal.a, goal.b) for goal in goals]
        covariance = scatter.covariance("plain", self._seconds)
        p = np.ones((self._count, len(goals)))
        for row, sound in zip(
            p, self._random.binomial(pairs, scatter.sound_share, len(p)), strict=True
        ):
            luck = self._random.multivariate_normal(
                np.zeros(len(covariance)), covariance, sound, check_valid="ignore"
            )
            for k, goal in enumerate(goals):
                test = paired_test(effects[k][0] + luck[:, place(goal.a)] - luck[:, place(goal.b)])
                row[k] = test.p if test else 1.0
        held = np.array([holm(row) for row in p.tolist()])
        sound = max(round(pairs * scatter.sound_share), 2)
        for k, goal in enumerate(goals):
            sd = scatter.sd(goal.a, goal.b, "plain", self._seconds)
            sizes = [min(abs(effect) / sd, 1e3) for effect in effects[k]]
            power = float(np.mean(p[:, k] < goal.alpha))
            yield RehearsedComparison(
                scatter.amplitude_v,
                goal.a,
                goal.b,
                pairs,
                power,
                min(paired_power(sizes[1], sound, goal.alpha), power),
                max(paired_power(sizes[2], sound, goal.alpha), power),
                float(np.mean(held[:, k] < goal.alpha)),
                effects[k][0],
                sd,
                pairs_needed(sizes[0], goal.power, goal.alpha),
                shortest_schedule(scatter, goal, self._protocol, max(pairs, capacity), capacity),
            )

    def declared(self, question: Question, batches: Sequence[Batch]) -> RehearsedTest:
        scatter, a, b = self._scatter, question.a, question.b
        sd = scatter.sd(a, b, question.estimate, self._seconds)
        shape = self._count, question.rule.most_pairs
        luck = self._random.normal(0, sd, shape)
        sound = self._random.random(shape) < scatter.sound_share
        ends = np.cumsum([len(batch.pairs) for batch in batches])[:-1]
        expected, least, most = (
            [
                follow(question.rule, [batch.tolist() for batch in np.split(values, ends)])
                for values in np.where(sound, effect + luck, np.array(None))
            ]
            for effect in scatter.effects(a, b)
        )
        low, power, high = (
            float(np.mean([course.verdict == "effect" for course in courses]))
            for courses in (least, expected, most)
        )
        elapsed = np.cumsum([batch.duration_s for batch in batches])
        durations = [elapsed[one.looks[-1].batches - 1 if one.looks else -1] for one in expected]
        return RehearsedTest(
            question.amplitude_v,
            a,
            b,
            power,
            min(low, power),
            max(high, power),
            float(
                np.mean([one.verdict == "effect" and one.looks[-1].mean > 0 for one in expected])
            ),
            float(np.mean([one.verdict == "futility" for one in expected])),
            float(np.mean(durations)),
            float(max(durations)),
        )


def _names(protocol: Protocol) -> tuple[str, ...]:
    return ordered_conditions(protocol.noise.conditions)


def _known(protocol: Protocol, pilot: Pilot) -> dict[float, Scatter]:
    """The protocol's amplitudes at which the pilot has all its conditions."""
    known = {}
    for volts in protocol.noise.amplitudes:
        scatter = pilot.scatters.get(Setting(volts).amplitude_v)
        enough = scatter and len(scatter.r2) >= FEWEST_PAIRS
        if scatter and enough and set(protocol.noise.conditions) <= set(scatter.conditions):
            known[volts] = scatter
    if not known:
        raise InputError(
            f"{pilot.path}: does not have {FEWEST_PAIRS} sound pairs under "
            f"{listed(_names(protocol))} at any of the protocol's amplitudes, outside a scan. "
            "Choose a pilot that has, or rehearse without one."
        )
    return known


def _notes(protocol: Protocol, pilot: Pilot, known: dict[float, Scatter]) -> Iterator[str]:
    pairs = min(len(scatter.r2) for scatter in known.values())
    yield (
        f"The effects, the scatter and the share of pairs lost are those of the pilot's "
        f"{counted(pairs, 'pair')}. The range of each power is for the effect's 95 % interval."
    )
    if others := [volts for volts in protocol.noise.amplitudes if volts not in known]:
        yield f"Not rehearsed, since the pilot lacks it: {listed(map(amplitude_text, others))}."
    if _physics(pilot.protocol().value) != _physics(protocol):
        yield "The pilot had another potential, noise or coupling, which is not allowed for."
    if protocol.test and protocol.test.looks > 1:
        yield "The tables are of the plain tests, with every pair played."
    yield from pilot.cautions()


def _physics(protocol: Protocol) -> tuple[object, ...]:
    noise, pairing = protocol.noise, protocol.pairing
    return (
        (protocol.potential, protocol.group_size, protocol.feedback),
        (noise.rate, noise.correlation_time, noise.distribution, noise.burst_shape),
        pairing and (pairing.couplings, pairing.frequency_gap),
    )
