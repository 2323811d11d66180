"""Plans and rehearsals as tables, alike in the terminal and the app."""

from collections.abc import Sequence
from typing import TypeVar

from labsync.base.phrases import MISSING, TextTable, amplitude_text, number_text
from labsync.base.units import format_duration
from labsync.planning.pairs_needed import PilotPlan
from labsync.planning.rehearsal import Rehearsal, RehearsedComparison

PILOT_CAUTION = (
    "A pilot's effect is itself uncertain. The cautious number is for the near end of its 95 % "
    "interval, and is missing where that interval holds zero."
)
_Planned = TypeVar("_Planned", PilotPlan, RehearsedComparison)


def headline(comparisons: Sequence[_Planned]) -> _Planned:
    """The first comparison at the amplitude with the most pairs."""
    return max(comparisons, key=lambda one: one.n)


def pilot_table(plans: Sequence[PilotPlan]) -> TextTable:
    return ("amplitude", "comparison", "pairs", "effect", "sd", "pairs needed", "cautious"), [
        (*_effect(plan), _count(plan.pairs_needed), _count(plan.pairs_needed_cautious))
        for plan in plans
    ]


def power_table(rehearsal: Rehearsal) -> TextTable:
    return ("amplitude", "comparison", "pairs", "effect", "sd", "power (95 %)", "Holm"), [
        (
            *_effect(one),
            f"{one.power:.2f} ({one.power_low:.2f}–{one.power_high:.2f})",
            f"{one.power_holm:.2f}",
        )
        for one in rehearsal.comparisons
    ]


def schedule_table(rehearsal: Rehearsal) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for one in rehearsal.comparisons:
        best = ("out of reach", MISSING)
        if schedule := one.shortest:
            trial = format_duration(schedule.trial_s) + " (extrapolated)" * schedule.extrapolated
            best = f"{schedule.pairs} pairs × {trial}", format_duration(schedule.duration_s)
        rows.append((*_effect(one)[:2], _count(one.pairs_needed), *best))
    return ("amplitude", "comparison", "pairs needed", "shortest schedule", "takes"), rows


def _effect(one: PilotPlan | RehearsedComparison) -> tuple[str, ...]:
    sizes = number_text(one.effect, "+.3f"), number_text(one.sd, ".3f")
    return amplitude_text(one.amplitude_v), f"{one.a} − {one.b}", str(one.n), *sizes


def _count(pairs: int | None) -> str:
    return MISSING if pairs is None else str(pairs)
