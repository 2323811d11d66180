"""How the declared test comes out: its looks are taken again, from the trials in their order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING

from labsync.analysis.sequential import Course, Inference, follow
from labsync.base.phrases import counted
from labsync.results.declaration import Declaration, Part, Question
from labsync.results.setting import Setting

if TYPE_CHECKING:
    from labsync.results.findings import TrialResult

#: One pair's trials at the declared amplitude.
_Rows = list["TrialResult"]


@dataclass(frozen=True)
class Outcome:
    declaration: Declaration
    course: Course
    #: None until the test has ended.
    inference: Inference | None
    #: The pairs whose trials are complete.
    played: int
    remarks: tuple[str, ...]

    @property
    def question(self) -> Question:
        return self.declaration.question


def declared_outcome(declaration: Declaration, rows: Sequence["TrialResult"]) -> Outcome:
    question = declaration.question
    batches: list[list[_Rows]] = []
    seen: set[int] = set()
    repeated = 0
    for part in () if declaration.missing else declaration.parts:
        for batch in _batches(part, question, rows):
            batches.append([own for own in batch if own[0].pair not in seen])
            repeated += len(batch) - len(batches[-1])
            seen |= {own[0].pair for own in batch}
    course = follow(question.rule, [[_difference(question, own) for own in b] for b in batches])
    ended = course.verdict != "open" and course.looks
    used = [
        own for batch in batches[: course.looks[-1].batches if ended else None] for own in batch
    ]
    remarks = [*declaration.remarks, *_remarks(question, used, len(seen) - len(used), repeated)]
    stopped = any(part.ended_by_test for part in declaration.parts)
    if stopped and course.verdict == "open" and not declaration.missing:
        remarks.append("The run took it to have ended, with pairs that no longer count.")
    return Outcome(declaration, course, course.inference(), len(seen), tuple(remarks))


def _batches(
    part: Part, question: Question, rows: Sequence["TrialResult"]
) -> Iterator[list[_Rows]]:
    """Pairs that began together, as far as all of them are complete."""
    by_pair: dict[int, _Rows] = defaultdict(list)
    for row in rows:
        wanted = (row.trial.number or 0) <= part.pairs and not row.copy_of
        if row.trial.path == part.path and wanted:
            by_pair[row.pair].append(row)
    by_start: dict[float, list[_Rows]] = defaultdict(list)
    setting = Setting(question.amplitude_v)
    for own in by_pair.values():
        there = [row for row in own if Setting(row.amplitude_v) == setting]
        by_start[min(row.trial.start_s for row in own)].append(there)
    for _, batch in sorted(by_start.items()):
        if any(len(own) < part.trials for own in batch):
            return
        yield batch


def _difference(question: Question, own: _Rows) -> float | None:
    means = []
    for condition in (question.a, question.b):
        values = [_value(question, row) for row in own if row.condition == condition]
        if not (known := [value for value in values if value is not None]):
            return None
        means.append(fmean(known))
    return means[0] - means[1]


def _value(question: Question, row: "TrialResult") -> float | None:
    """Always by the even phase, so that no choice made afterwards touches the test."""
    if row.left_out or row.r2 is None:
        return None
    even = row.measures.r2_by_method.get("even", row.r2)
    if question.estimate == "plain" or row.r2_adjusted is None:
        return even
    return even + row.r2_adjusted - row.r2


def _remarks(question: Question, used: Sequence[_Rows], later: int, repeated: int) -> Iterator[str]:
    rows = [row for own in used for row in own if row.condition in (question.a, question.b)]
    plain = [row for row in rows if row.r2_adjusted is None and not row.left_out]
    if plain and question.estimate == "adjusted":
        yield (
            f"The plain R² stands in for the adjusted one in {len(plain)} of {len(rows)} trials "
            f"({plain[0].why_not_adjusted})."
        )
    if chosen := len({row.pair for row in rows if row.trial.excluded}):
        yield f"Its error rate does not allow for {counted(chosen, 'pair')} left out by the user."
    if later:
        yield f"It leaves out the {counted(later, 'pair')} measured after it had ended."
    if repeated:
        yield f"Of {counted(repeated, 'pair')} measured in several runs, it takes only the first."
