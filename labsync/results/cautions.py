"""What could make each test mislead, in sentences for the statement."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from labsync.base.phrases import counted
from labsync.results.comparisons import baseline_lenders
from labsync.results.findings import Comparison, Results, TrialResult
from labsync.results.setting import Setting
from labsync.results.variants import WITH_LEFT_OUT, WITHOUT_DOUBTED

#: One condition precedes the other in this share of the pairs, or more.
_FIXED_SHARE = 0.85
_FEWEST_CONTROLS = 8

BAND_PASSED = (
    "A band-pass stood in for the removal of the noise, which favours common noise by up to 0.05."
)
FIXED_ORDER = "The conditions came in a fixed order, so a drift would pass for an effect."
UNKNOWN_ORDER = (
    "The conditions are listed in a fixed order. If they were measured in it too, a drift would "
    "pass for an effect."
)
_ENTANGLED = (
    "Electrodes of different pairs keep time with each other, so the pairs are not independent."
)
_FIXED_ORDER_WARNING = (
    "Some conditions came in the same order in all or nearly all pairs. A drift of V0 by 2.4 mV "
    "between trials then shifts a difference in R² by about 0.015. Counterbalance the order."
)


def with_cautions(results: Results) -> Results:
    at = _by_setting(results.trials)
    families: dict[Setting, list[Comparison]] = defaultdict(list)
    for one in results.comparisons:
        families[one.setting].append(one)
    entangled = {
        one.condition
        for one in results.controls.cross_pair
        if one.n >= _FEWEST_CONTROLS and one.mean - 0.5 > max(0.05, 4 * (one.standard_error or 0))
    }
    comparisons = []
    for setting, family in families.items():
        rows = at.get(setting, [])
        flagged = _flagged(results, family, rows)
        for one in family:
            doubts = [text for text, conditions in flagged if conditions & {one.a, one.b}]
            if one.test:
                doubts += [*_method(rows), *_order(rows, one.a, one.b), *results.about.doubts]
                doubts += [_ENTANGLED] * bool(entangled & {one.a, one.b})
            comparisons.append(replace(one, doubts=tuple(doubts)))
    fixed = [_FIXED_ORDER_WARNING] * any(FIXED_ORDER in one.doubts for one in comparisons)
    return replace(results, comparisons=tuple(comparisons), warnings=(*results.warnings, *fixed))


def _by_setting(rows: Sequence[TrialResult]) -> dict[Setting, list[TrialResult]]:
    """The trials behind each setting's tests, with those left out but without copies."""
    at: dict[Setting, list[TrialResult]] = defaultdict(list)
    for row in rows:
        if row.condition is not None and not row.copy_of:
            at[row.trial.setting].append(row)
    conditions = {setting: {str(row.condition) for row in own} for setting, own in at.items()}
    for setting, loose in baseline_lenders(conditions).items():
        driven = {row.pair for row in at[setting]}
        at[setting] += [row for row in at[loose] if row.pair in driven]
    return at


def _flagged(
    results: Results, family: Sequence[Comparison], rows: Sequence[TrialResult]
) -> list[tuple[str, set[str | None]]]:
    """Sentences, each with the conditions that it touches."""
    found = []
    if out := [row for row in rows if row.left_out]:
        pairs = len({row.pair for row in out})
        text = (
            f"{counted(pairs, results.unit)} {'is' if pairs == 1 else 'are'} left out "
            f"({_example([str(row.left_out) for row in out])})"
            f"{_outcome(results, family, WITH_LEFT_OUT, 'with', pairs)}."
        )
        found.append((text, {row.condition for row in out}))
    if doubted := [row for row in rows if row.doubts and not row.left_out]:
        count = len(doubted)
        text = (
            f"{counted(count, 'trial')} in these tests {'is' if count == 1 else 'are'} flagged as "
            f"doubtful ({_example([doubt.text for row in doubted for doubt in row.doubts])})"
            f"{_outcome(results, family, WITHOUT_DOUBTED, 'without', count)}."
        )
        found.append((text, {row.condition for row in doubted}))
    return found


def _example(reasons: Sequence[str]) -> str:
    return ("for example, " if len(set(reasons)) > 1 else "") + reasons[0].rstrip(".")


def _outcome(
    results: Results, family: Sequence[Comparison], key: str, word: str, count: int
) -> str:
    """Whether the findings at one setting hang on these trials."""
    others = {c.key: c for one in results.variants if one.key == key for c in one.comparisons}
    both = [(one, others[one.key]) for one in family if one.test and one.key in others]
    lead = f"; {word} {'it' if count == 1 else 'them'}"
    if not both or (key == WITH_LEFT_OUT and all(one.n == other.n for one, other in both)):
        return ""
    if not any(other.test for _, other in both):
        return f"{lead} no test is possible"
    same = all(_verdict(one) == _verdict(other) for one, other in both)
    return f"{lead} the findings {'are the same' if same else 'change'}"


def _verdict(one: Comparison) -> int:
    """The sign of a difference that is shown, or 0."""
    return int(np.sign(one.difference or 0.0)) if one.significant else 0


def _method(rows: Sequence[TrialResult]) -> Iterator[str]:
    if any(row.measures.band_passed and not row.left_out for row in rows):
        yield BAND_PASSED


def _order(rows: Sequence[TrialResult], a: str, b: str) -> Iterator[str]:
    """`rows` are one setting's, in the order in which they were given."""
    by_pair: dict[int, list[TrialResult]] = defaultdict(list)
    for row in rows:
        if not row.left_out and row.condition in (a, b):
            by_pair[row.pair].append(row)
    whole = [own for own in by_pair.values() if len({row.condition for row in own}) == 2]
    leads = [
        _lead(*([row for row in own if row.condition == name] for name in (a, b))) for own in whole
    ]
    known = [lead for lead in leads if lead is not None]
    if 2 * len(known) >= len(leads):
        yield from [FIXED_ORDER] * _is_fixed(known)
    elif len({frozenset((row.condition, row.trial.source) for row in own) for own in whole}) == 1:
        # Each file holds all pairs under one condition, and one of the files came first.
        yield FIXED_ORDER
    elif _is_fixed([1 if own[0].condition == a else -1 for own in whole]):
        yield UNKNOWN_ORDER


def _is_fixed(leads: Sequence[float]) -> bool:
    return len(leads) > 2 and abs(sum(leads) / len(leads)) >= 2 * _FIXED_SHARE - 1


def _lead(a: Sequence[TrialResult], b: Sequence[TrialResult]) -> float | None:
    """1 if one pair's trials under a came later than those under b, −1 if earlier."""
    signs = []
    for source in {row.trial.source for row in a} & {row.trial.source for row in b}:
        first, second = (
            np.mean([row.trial.start_s for row in rows if row.trial.source == source])
            for rows in (a, b)
        )
        signs.append(np.sign(round(first - second, 3)))
    return float(np.mean(signs)) if signs else None
