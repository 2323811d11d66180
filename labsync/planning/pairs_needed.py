"""How many pairs a paired test needs, from an effect and its spread or from a pilot run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from labsync.analysis.power import MOST_PAIRS, paired_power, pairs_needed
from labsync.analysis.statistics import ALPHA
from labsync.base.errors import InputError
from labsync.base.progress import Progress, no_progress

USUAL_POWER = 0.8


@dataclass(frozen=True)
class PairPlan:
    pairs_needed: int
    #: What so many pairs give, which is a little more than was asked for.
    power: float


@dataclass(frozen=True)
class PilotPlan:
    """One comparison of a pilot run, taken at its word."""

    amplitude_v: float | None
    a: str
    b: str
    n: int
    effect: float
    sd: float
    #: None where no number of pairs will do.
    pairs_needed: int | None
    power: float | None
    #: For the effect at the near end of its 95 % interval. None if that holds zero.
    pairs_needed_cautious: int | None


def plan_pairs(
    effect: float, sd: float, power: float = USUAL_POWER, alpha: float = ALPHA
) -> PairPlan:
    """`effect` is the mean of the pairs' differences, and `sd` their standard deviation."""
    check_goal(power, alpha)
    if not math.isfinite(effect) or effect == 0:
        raise InputError(f"An effect of {effect:g} cannot be planned for. Give one such as 0.03.")
    if not 0 < sd < math.inf:
        raise InputError(f"{sd:g} is no standard deviation. Give a positive one, such as 0.05.")
    size = min(abs(effect) / sd, 1e3)
    pairs = pairs_needed(size, power, alpha)
    if pairs is None:
        raise InputError(
            f"An effect of {effect:g} against a spread of {sd:g} needs more than {MOST_PAIRS:,} "
            "pairs. Check the two numbers."
        )
    return PairPlan(pairs, paired_power(size, pairs, alpha))


def plan_from_pilot(
    run_files: Sequence[str | Path],
    *,
    power: float = USUAL_POWER,
    alpha: float = ALPHA,
    progress: Progress = no_progress,
) -> list[PilotPlan]:
    from labsync.results.run_trials import analyse_runs

    check_goal(power, alpha)
    plans = []
    for one in analyse_runs(run_files, progress=progress).comparisons:
        if one.test is None or not one.difference:
            continue
        size, sd = one.test.effect_size, one.difference / one.test.effect_size
        pairs = pairs_needed(size, power, alpha)
        least = max(one.test.ci_low, -one.test.ci_high, 0.0)
        plans.append(
            PilotPlan(
                one.amplitude_v,
                one.a,
                one.b,
                one.n,
                one.difference,
                sd,
                pairs,
                paired_power(size, pairs, alpha) if pairs else None,
                pairs_needed(least / sd, power, alpha),
            )
        )
    if not plans:
        raise InputError(
            f"{run_files[0]}: holds no paired test to plan from. A pilot needs at least two "
            "pairs with two conditions."
        )
    return plans


def check_goal(power: float, alpha: float) -> None:
    if not 1e-9 <= alpha <= 0.5:
        raise InputError(f"A significance level of {alpha:g} is out of range. Use 1e-9 to 0.5.")
    if not alpha < power <= 0.999999:
        raise InputError(
            f"A power of {power:g} is out of range. Use a share between the significance level "
            "and 1, such as 0.8."
        )
