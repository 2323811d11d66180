"""Plans and rehearsals as tables, alike in the terminal and the app."""

from collections.abc import Sequence

from labsync.base.phrases import MISSING, TextTable, amplitude_text, counted, number_text
from labsync.base.units import format_duration
from labsync.planning.cheapest import Design
from labsync.planning.pilot import PilotPlan
from labsync.planning.rehearsal import Rehearsal, RehearsedComparison, RehearsedTest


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


def declared_sentence(test: RehearsedTest) -> str:
    futility = f" It ends for futility in {100 * test.futility:.0f} %." * bool(test.futility)
    return (
        f"The declared test, {test.a} − {test.b} at {amplitude_text(test.amplitude_v)}, has a "
        f"power of {test.power:.2f} ({test.power_low:.2f}–{test.power_high:.2f}), and its trials "
        f"take {format_duration(test.mean_duration_s)} on average.{futility}"
    )


def design_sentence(design: Design) -> str:
    trials = f"trials of {format_duration(design.trial_a_s)}"
    if design.trial_a_s != design.trial_b_s:
        trials += f" ({design.a}) and {format_duration(design.trial_b_s)} ({design.b})"
    trials += ", which is longer than those known" * design.extrapolated
    pairs, takes = counted(design.most_pairs, "pair"), format_duration(design.mean_duration_s)
    if design.looks > 1:
        pairs = f"at most {pairs} in {design.looks} looks"
        takes += f" on average and {format_duration(design.longest_duration_s)} at most"
    doubt = (
        ", whose 95 % interval holds zero, so that the power may be far less"
        if design.power_cautious is None
        else f", and {design.power_cautious:.2f} at the near end of its 95 % interval"
    )
    return (
        f"The cheapest design for {design.a} − {design.b} at {amplitude_text(design.amplitude_v)} "
        f"tests the {design.estimate} R² of {pairs}, with {trials}. It takes {takes}. Its power "
        f"is about {design.power:.2f} for the best estimate of the effect, {design.effect:+.3f}"
        f"{doubt}."
    )


def _effect(one: PilotPlan | RehearsedComparison) -> tuple[str, ...]:
    sizes = number_text(one.effect, "+.3f"), number_text(one.sd, ".3f")
    scan = one.scan if isinstance(one, PilotPlan) else ""
    setting = ", ".join(filter(None, [amplitude_text(one.amplitude_v), scan]))
    return setting, f"{one.a} − {one.b}", str(one.n), *sizes


def _count(pairs: int | None) -> str:
    return MISSING if pairs is None else str(pairs)
