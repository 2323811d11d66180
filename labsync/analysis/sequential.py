"""A paired t-test that is looked at after batches of pairs, and may end early.

A t value is compared with the boundaries through the z value that has the same p.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from labsync.analysis.boundaries import Boundary, Design, at_least_as_high, design, root
from labsync.analysis.statistics import ALPHA, why_untestable
from labsync.base.arrays import Floats

#: A t-test of fewer pairs says too little to end a run on.
FEWEST_AT_A_LOOK = 4
#: "no effect" is the last look's, and "futility" an earlier one's.
Verdict = Literal["open", "effect", "futility", "no effect", "untestable"]
#: The differences of pairs that were measured together. None is a pair that does not count.
Batch = Sequence[float | None]
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class Rule:
    most_pairs: int
    looks: int = 1
    alpha: float = ALPHA
    spending: str = "obrien-fleming"
    futility: bool = True

    @property
    def planned(self) -> list[int]:
        """A look is due when a batch brings the pairs played up to one of these."""
        return sorted({-(-k * self.most_pairs // self.looks) for k in range(1, self.looks + 1)})

    @property
    def design(self) -> Design:
        times = tuple(pairs / self.most_pairs for pairs in self.planned)
        return design(times, self.alpha, self.spending, self.futility)


@dataclass(frozen=True)
class Look:
    #: How many batches and pairs had been played, and how many of those count.
    batches: int
    played: int
    n: int
    mean: float
    standard_error: float
    #: The test ends if |t| is at least the first, or below the second.
    t_effect: float
    t_futility: float

    @property
    def t(self) -> float:
        return self.mean / self.standard_error


@dataclass(frozen=True)
class Inference:
    """All of it allows for the looks. The interval's level is 1 − alpha."""

    #: As often too high as too low, which the mean at an early end is not.
    difference: float
    ci_low: float
    ci_high: float
    p: float


@dataclass(frozen=True)
class Course:
    """A test's looks so far. What follows the one that ended it is not looked at."""

    rule: Rule
    looks: tuple[Look, ...]
    verdict: Verdict
    boundaries: tuple[Boundary, ...] = ()

    def inference(self) -> Inference | None:
        """None unless the test has ended."""
        if self.verdict in ("open", "untestable"):
            return None
        last, place = self.looks[-1], len(self.looks) - 1
        z, sign = _z_of(abs(last.t), last.n), math.copysign(1, last.mean)
        root_time = math.sqrt(self.boundaries[place].arrival.time)

        def quantile(share: float) -> float:
            def lack(drift: float) -> float:
                return share - at_least_as_high(self.boundaries, place, z, drift)

            drift = root(lack, -10 / root_time, (z + 10) / root_time)
            return last.mean - sign * last.standard_error * _t_of(z - drift * root_time, last.n)

        low, high = sorted(map(quantile, (self.rule.alpha / 2, 1 - self.rule.alpha / 2)))
        p = 2 * at_least_as_high(self.boundaries, place, z, 0.0)
        return Inference(quantile(0.5), low, high, min(max(p, _SMALLEST_P), 1.0))


def follow(rule: Rule, batches: Sequence[Batch]) -> Course:
    """Take the looks that are due, in order, until one ends the test."""
    course = Course(rule, (), "open")
    for count, played, values in _due(rule, batches):
        last, earlier = played >= rule.most_pairs, course.looks
        if earlier and earlier[-1].n == len(values):
            if not last:
                continue
            earlier = earlier[:-1]
        if why_untestable(values):
            if last:
                return replace(course, verdict="untestable")
            continue
        if len(values) >= FEWEST_AT_A_LOOK or last:
            course = _look(rule, earlier, count, played, values)
        if course.verdict != "open":
            break
    return course


def _due(rule: Rule, batches: Sequence[Batch]) -> Iterator[tuple[int, int, Floats]]:
    played, values = 0, []
    for count, batch in enumerate(batches, start=1):
        before, played = played, played + len(batch)
        values += [value for value in batch if value is not None]
        if any(before < pairs <= played for pairs in rule.planned):
            yield count, played, np.array(values)


def _look(rule: Rule, earlier: Sequence[Look], batches: int, played: int, values: Floats) -> Course:
    n = len(values)
    to_come = [n + pairs - played for pairs in rule.planned if pairs > played]
    counts = [*(look.n for look in earlier), n, *to_come]
    boundaries = rule.design.boundaries([count / rule.most_pairs for count in counts])
    here = boundaries[len(earlier)]
    error = float(values.std(ddof=1)) / math.sqrt(n)
    limits = _t_of(here.effect, n), _t_of(here.futility, n)
    look = Look(batches, played, n, float(values.mean()), error, *limits)
    z = _z_of(abs(look.t), n)
    verdict: Verdict = "open"
    if z >= here.effect:
        verdict = "effect"
    elif z < here.futility:
        verdict = "futility" if to_come else "no effect"
    return Course(rule, (*earlier, look), verdict, tuple(boundaries))


def _z_of(t: float, pairs: int) -> float:
    return -float(special.ndtri(max(special.stdtr(pairs - 1, -t), _SMALLEST_P)))


def _t_of(z: float, pairs: int) -> float:
    tail = max(special.ndtr(-abs(z)), _SMALLEST_P)
    return math.copysign(float(special.stdtrit(pairs - 1, tail)), z)
