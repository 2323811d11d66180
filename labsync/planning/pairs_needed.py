"""How many pairs a paired test needs, from an effect and its spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeVar

from labsync.analysis.power import MOST_PAIRS, paired_power, pairs_needed
from labsync.analysis.statistics import ALPHA
from labsync.base.errors import InputError
from labsync.base.phrases import listed

if TYPE_CHECKING:
    from labsync.results.declaration import Question

USUAL_POWER = 0.8


@dataclass(frozen=True)
class PairPlan:
    pairs_needed: int
    #: What so many pairs give, which is a little more than was asked for.
    power: float


class _Comparison(Protocol):
    @property
    def amplitude_v(self) -> float | None: ...
    @property
    def a(self) -> str: ...
    @property
    def b(self) -> str: ...
    @property
    def n(self) -> int: ...


_Planned = TypeVar("_Planned", bound=_Comparison)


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


def headline(
    comparisons: Sequence[_Planned],
    compare: Sequence[str] = (),
    declared: "Question | None" = None,
) -> _Planned:
    """That which is asked for, or declared, or else the first, where it has the most pairs."""
    names = set(compare or ((declared.a, declared.b) if declared else ()))
    wanted = [one for one in comparisons if names == {one.a, one.b}]
    if compare and not wanted:
        known = dict.fromkeys(name for one in comparisons for name in (one.a, one.b))
        raise InputError(f"There is no such comparison. Name two of {listed(known)}.")

    def rank(one: _Planned) -> tuple[bool, int]:
        return bool(declared and math.isclose(one.amplitude_v or 0, declared.amplitude_v)), one.n

    return max(wanted or comparisons, key=rank)


def check_goal(power: float, alpha: float) -> None:
    if not 1e-9 <= alpha <= 0.5:
        raise InputError(f"A significance level of {alpha:g} is out of range. Use 1e-9 to 0.5.")
    if not alpha < power <= 0.999999:
        raise InputError(
            f"A power of {power:g} is out of range. Use a share between the significance level "
            "and 1, such as 0.8."
        )
