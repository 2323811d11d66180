"""The declared test in sentences, as a table of its looks, and as JSON."""

from dataclasses import asdict, fields

from labsync.analysis.sequential import Inference
from labsync.base.phrases import (
    MISSING,
    TextTable,
    amplitude_text,
    condition_text,
    counted,
    listed,
    p_text,
)
from labsync.results.declaration import Question
from labsync.results.declared import Outcome

EXPLORATORY = "All other tests are exploratory."
EXPLORATORY_AFTER_LOOKS = "All other tests are exploratory, and do not allow for the looks."
_SPENDING = {"obrien-fleming": "O'Brien–Fleming", "pocock": "Pocock"}


def declared_sentences(outcome: Outcome, unit: str = "pair") -> list[str]:
    """The finding, and then what it means for the other tests."""
    question = outcome.question
    lead = f"Declared test, at {amplitude_text(question.amplitude_v)}:"
    finding = " ".join([lead, _finding(outcome, unit), *outcome.remarks])
    return [finding, EXPLORATORY_AFTER_LOOKS if question.rule.looks > 1 else EXPLORATORY]


def declared_method(question: Question, unit: str = "pair") -> str:
    """What was declared, for a paragraph on methods or ahead of a run."""
    rule = question.rule
    text = (
        f"The test declared before the first sample is a two-sided paired t-test of the "
        f"{question.estimate} R², {condition_text(question.a)} against "
        f"{condition_text(question.b)} at {amplitude_text(question.amplitude_v)}, at a level of "
        f"{rule.alpha:g}"
    )
    if rule.looks == 1:
        return f"{text}, with {counted(rule.most_pairs, unit)}."
    futility = ", and a binding boundary for futility" if rule.futility else ""
    return (
        f"{text}. It is group-sequential, with looks planned after "
        f"{listed(map(str, rule.planned))} {unit}s, Lan–DeMets spending of the "
        f"{_SPENDING[rule.spending]} type{futility}."
    )


def looks_table(outcome: Outcome) -> TextTable:
    return ("look", "pairs", "mean ΔR²", "t", "effect if |t| ≥", "ends if |t| <"), [
        (
            str(number),
            str(look.n),
            f"{look.mean:+.4f}",
            f"{look.t:.2f}",
            f"{look.t_effect:.2f}" if look.t_effect < 1e3 else "out of reach",
            f"{look.t_futility:.2f}" if look.t_futility else MISSING,
        )
        for number, look in enumerate(outcome.course.looks, start=1)
    ]


def declared_record(outcome: Outcome) -> dict[str, object]:
    question, looks = asdict(outcome.question), outcome.course.looks
    rule = question.pop("rule")
    rule["planned_looks"] = rule.pop("looks")
    unknown = dict.fromkeys(field.name for field in fields(Inference))
    return {
        **question,
        **rule,
        "verdict": outcome.course.verdict,
        "n": looks[-1].n if looks else 0,
        **(asdict(outcome.inference) if outcome.inference else unknown),
        "looks": [{**asdict(look), "t": look.t} for look in looks],
        "remarks": list(outcome.remarks),
    }


def _finding(outcome: Outcome, unit: str) -> str:
    question, course, found = outcome.question, outcome.course, outcome.inference
    rule, a, b = question.rule, condition_text(question.a), condition_text(question.b)
    if missing := outcome.declaration.missing:
        return f"it began in {listed(missing)}. Analyse all its runs together for its outcome."
    if course.verdict == "untestable":
        return f"it cannot be made, since too few {unit}s are sound under both {a} and {b}."
    if found is None:
        return (
            f"{a} against {b} is not settled yet, after {outcome.played} of "
            f"{'at most ' * (rule.looks > 1)}{counted(rule.most_pairs, unit)}. These results are "
            "interim."
        )
    r2 = "the adjusted R²" if question.estimate == "adjusted" else "R²"
    level, last = f"{100 * (1 - rule.alpha):g} % interval", course.looks[-1]
    details = f"p = {p_text(found.p)}, {counted(last.n, unit)}"
    if course.verdict == "effect":
        higher, lower = (a, b) if last.mean > 0 else (b, a)
        low, high = sorted([abs(found.ci_low), abs(found.ci_high)])
        text = (
            f"{r2} is higher with {higher} than with {lower}, by {abs(found.difference):.3f} "
            f"({level} {low:.3f} to {high:.3f}, {details})."
        )
    else:
        text = (
            f"no difference in {r2} is shown. That of {a} less {b} is {found.difference:+.3f} "
            f"({level} {found.ci_low:+.3f} to {found.ci_high:+.3f}, {details})."
        )
    if rule.looks == 1:
        return text
    why = " for futility" * (course.verdict == "futility")
    when = f"early{why}, at look {len(course.looks)}" if last.played < rule.most_pairs else ""
    return f"{text} It ended {when or 'at its last look'}; these figures allow for the looks."
