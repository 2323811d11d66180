"""The same tests again: without the doubted trials, with those left out, by other estimates."""

from collections.abc import Callable, Iterator, Sequence

from labsync.analysis.phases import PHASE_METHODS, PhaseMethod
from labsync.base.conditions import NONE
from labsync.results.comparisons import analyse_values
from labsync.results.findings import About, TrialResult, Value, Variant

WITHOUT_DOUBTED, WITH_LEFT_OUT, ADJUSTED = "without_doubted", "with_left_out", "adjusted"
PHASE_TITLES = {
    "even": "evenly growing Hilbert phase",
    "hilbert": "plain Hilbert phase",
    "peaks": "phase from peak to peak",
}

Estimate = Callable[[TrialResult], float | None]


def values_of(
    rows: Sequence[TrialResult], estimate: Estimate = lambda row: row.r2, *, of_all: bool = False
) -> list[Value]:
    """What enters the tests; `of_all` takes in the trials that were left out, but never a copy."""
    return [
        Value(
            row.pair,
            row.condition,
            estimate(row) if of_all or not row.left_out else None,
            row.amplitude_v,
            row.label,
            row.trial.coupling,
            row.trial.potential_v,
        )
        for row in rows
        if row.condition is not None and not row.copy_of
    ]


def variants(rows: Sequence[TrialResult], about: About, phase: PhaseMethod) -> tuple[Variant, ...]:
    return tuple(
        Variant(key, title, analyse_values(values, about, permute=False).comparisons)
        for key, title, values in _value_sets(rows, phase)
    )


def _value_sets(
    rows: Sequence[TrialResult], phase: PhaseMethod
) -> Iterator[tuple[str, str, list[Value]]]:
    if any(row.doubts and not row.left_out for row in rows):
        sure = values_of(rows, lambda row: None if row.doubts else row.r2)
        yield WITHOUT_DOUBTED, "without the doubted trials", sure
    if any(row.left_out and not row.copy_of and row.r2 is not None for row in rows):
        yield WITH_LEFT_OUT, "with the trials left out", values_of(rows, of_all=True)
    if any(row.r2_adjusted is not None and row.condition != NONE for row in rows):
        yield ADJUSTED, "adjusted R²", values_of(rows, lambda row: row.r2_adjusted)
    for method in PHASE_METHODS:
        if method != phase and any(method in row.measures.r2_by_method for row in rows):
            yield method, PHASE_TITLES[method], values_of(rows, _by_method(method))


def _by_method(method: PhaseMethod) -> Estimate:
    return lambda row: row.measures.r2_by_method.get(method)
