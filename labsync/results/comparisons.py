"""From R² values to means and paired tests, amplitude by amplitude."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from labsync.analysis import statistics
from labsync.base.conditions import NONE, ordered_conditions
from labsync.base.errors import InputError
from labsync.base.phrases import listed
from labsync.results.findings import About, Comparison, Mean, Results, Value

MOST_CONDITIONS = 24
MOST_AMPLITUDES = 200

#: At one amplitude: for each condition and pair, the R² of its repeats.
_Group = dict[str, dict[int, list[float]]]


def analyse_values(values: Sequence[Value], about: About) -> Results:
    """The means and tests of R² values. Repeats of a pair are averaged first."""
    labels = {value.pair: value.label or f"pair {value.pair}" for value in values}
    groups = _groups(values)
    if len(groups) > MOST_AMPLITUDES or max(map(len, groups.values()), default=0) > MOST_CONDITIONS:
        raise InputError(
            f"{about.title}: more than {MOST_CONDITIONS} conditions or {MOST_AMPLITUDES} "
            "amplitudes to compare. Check that trials of one kind are named alike."
        )
    notes = [*about.notes, *_share_baseline(groups), *_note_repeats(groups.values())]
    means: list[Mean] = []
    comparisons: list[Comparison] = []
    for amplitude_v in sorted(groups, key=lambda volts: volts or 0.0):
        group = groups[amplitude_v]
        averaged = {
            condition: {pair: sum(r2) / len(r2) for pair, r2 in sorted(group[condition].items())}
            for condition in ordered_conditions(group)
        }
        means += [_mean(amplitude_v, name, pairs) for name, pairs in averaged.items() if pairs]
        family = [
            _compare(amplitude_v, a, b, averaged, labels) for a, b in combinations(averaged, 2)
        ]
        adjusted = iter(statistics.holm([one.test.p for one in family if one.test]))
        comparisons += [replace(one, p_holm=next(adjusted)) if one.test else one for one in family]
    return Results(
        about, (), tuple(means), tuple(comparisons), labels, tuple(notes), about.warnings
    )


def group_amplitude(amplitude_v: float | None) -> float | None:
    """50 mV and 0.05 V are one amplitude, though their last bits may differ."""
    return None if amplitude_v is None else float(f"{amplitude_v:.9g}")


def _groups(values: Iterable[Value]) -> dict[float | None, _Group]:
    groups: dict[float | None, _Group] = defaultdict(dict)
    for value in values:
        pairs = groups[group_amplitude(value.amplitude_v)].setdefault(value.condition, {})
        if value.r2 is not None:
            pairs.setdefault(value.pair, []).append(value.r2)
    return groups


def _share_baseline(groups: dict[float | None, _Group]) -> list[str]:
    """Lend no-noise trials that belong to no amplitude to each amplitude that has none."""
    wanting = [group for group in groups.values() if NONE not in group]
    loose = [volts for volts in (None, 0.0) if set(groups.get(volts, ())) == {NONE}]
    if not wanting or not loose:
        return []
    baseline = groups.pop(loose[0])[NONE]
    for group in wanting:
        driven = {pair for pairs in group.values() for pair in pairs}
        group[NONE] = {pair: r2 for pair, r2 in baseline.items() if pair in driven}
    return ["The same no-noise trials serve at several amplitudes."] if len(wanting) > 1 else []


def _note_repeats(groups: Iterable[_Group]) -> list[str]:
    repeated = {
        pair
        for group in groups
        for pairs in group.values()
        for pair, r2 in pairs.items()
        if len(r2) > 1
    }
    if not repeated:
        return []
    who = "One pair was" if len(repeated) == 1 else f"{len(repeated)} pairs were"
    return [
        f"{who} measured more than once under the same noise. Repeats were averaged before "
        "the tests, so each pair counts once."
    ]


def _mean(amplitude_v: float | None, condition: str, by_pair: dict[int, float]) -> Mean:
    r2 = np.array(list(by_pair.values()))
    return Mean(amplitude_v, condition, by_pair, float(r2.mean()), statistics.standard_error(r2))


def _compare(
    amplitude_v: float | None,
    a: str,
    b: str,
    averaged: Mapping[str, Mapping[int, float]],
    labels: Mapping[int, str],
) -> Comparison:
    both = [pair for pair in averaged[a] if pair in averaged[b]]
    first, second = (np.array([averaged[name][pair] for pair in both]) for name in (a, b))
    test = statistics.paired_test(first - second)
    lacking = sorted(set(averaged[a]) ^ set(averaged[b]))
    remark = statistics.why_untestable(first - second)
    if lacking and not remark:
        remark = f"Dropped for lack of one of the two values: {listed(labels[k] for k in lacking)}."
    return Comparison(
        amplitude_v,
        a,
        b,
        n=len(both),
        mean_a=float(first.mean()) if both else None,
        mean_b=float(second.mean()) if both else None,
        test=test,
        p_holm=None,
        p_permutation=statistics.permutation_p(first - second) if test else None,
        remark=remark,
    )
