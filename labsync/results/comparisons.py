"""From R² values to means and paired tests, setting by setting."""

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
from labsync.results.setting import Setting, ordered_settings

MOST_CONDITIONS = 24
MOST_SETTINGS = 200

#: At one setting: for each condition and pair, the R² of its repeats.
_Group = dict[str, dict[int, list[float]]]


def analyse_values(values: Sequence[Value], about: About, *, permute: bool = True) -> Results:
    """The means and tests of R² values. Repeats of a pair are averaged first."""
    labels = {value.pair: value.label or f"pair {value.pair}" for value in values}
    groups = _groups(values)
    if len(groups) > MOST_SETTINGS or max(map(len, groups.values()), default=0) > MOST_CONDITIONS:
        raise InputError(
            f"{about.title}: more than {MOST_CONDITIONS} conditions or {MOST_SETTINGS} "
            "amplitudes to compare. Check that trials of one kind are named alike."
        )
    notes = [*about.notes, *_share_baseline(groups), *_note_repeats(groups.values())]
    means: list[Mean] = []
    comparisons: list[Comparison] = []
    for setting in ordered_settings(groups):
        group = groups[setting]
        averaged = {
            condition: {pair: sum(r2) / len(r2) for pair, r2 in sorted(group[condition].items())}
            for condition in ordered_conditions(group)
        }
        means += [_mean(setting, name, pairs) for name, pairs in averaged.items() if pairs]
        family = [
            _compare(setting, a, b, averaged, labels, permute) for a, b in combinations(averaged, 2)
        ]
        comparisons += [replace(one, p_holm=p) for one, p in _holm(family)]
    tests = tuple(replace(one, p_holm_all=p) for one, p in _holm(comparisons))
    return Results(about, (), tuple(means), tests, labels, tuple(notes), about.warnings)


def baseline_lenders(conditions: Mapping[Setting, Iterable[str]]) -> dict[Setting, Setting]:
    """For each setting that has no trials without noise, the one of no amplitude that has."""
    lenders = {}
    for setting, names in conditions.items():
        for loose in (replace(setting, amplitude_v=volts) for volts in (0.0, None)):
            if NONE not in names and set(conditions.get(loose, ())) == {NONE}:
                lenders[setting] = loose
    return lenders


def _holm(family: Sequence[Comparison]) -> list[tuple[Comparison, float | None]]:
    adjusted = iter(statistics.holm([one.test.p for one in family if one.test]))
    return [(one, next(adjusted) if one.test else None) for one in family]


def _groups(values: Iterable[Value]) -> dict[Setting, _Group]:
    groups: dict[Setting, _Group] = defaultdict(dict)
    for value in values:
        setting = Setting(value.amplitude_v, value.coupling, value.potential_v)
        pairs = groups[setting].setdefault(value.condition, {})
        if value.r2 is not None:
            pairs.setdefault(value.pair, []).append(value.r2)
    return groups


def _share_baseline(groups: dict[Setting, _Group]) -> list[str]:
    lenders = baseline_lenders(groups)
    lent = {loose: groups.pop(loose)[NONE] for loose in set(lenders.values())}
    for setting, loose in lenders.items():
        driven = {pair for pairs in groups[setting].values() for pair in pairs}
        groups[setting][NONE] = {pair: r2 for pair, r2 in lent[loose].items() if pair in driven}
    shared = len(lenders) > len(lent)
    return ["The same no-noise trials serve at several amplitudes."] if shared else []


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


def _mean(setting: Setting, condition: str, by_pair: dict[int, float]) -> Mean:
    r2 = np.array(list(by_pair.values()))
    return Mean(setting, condition, by_pair, float(r2.mean()), statistics.standard_error(r2))


def _compare(
    setting: Setting,
    a: str,
    b: str,
    averaged: Mapping[str, Mapping[int, float]],
    labels: Mapping[int, str],
    permute: bool,
) -> Comparison:
    both = [pair for pair in averaged[a] if pair in averaged[b]]
    first, second = (np.array([averaged[name][pair] for pair in both]) for name in (a, b))
    test = statistics.paired_test(first - second)
    lacking = sorted(set(averaged[a]) ^ set(averaged[b]))
    remark = statistics.why_untestable(first - second)
    if lacking and not remark:
        remark = f"Dropped for lack of one of the two values: {listed(labels[k] for k in lacking)}."
    return Comparison(
        setting,
        a,
        b,
        n=len(both),
        mean_a=float(first.mean()) if both else None,
        mean_b=float(second.mean()) if both else None,
        test=test,
        p_holm=None,
        p_permutation=statistics.permutation_p(first - second) if test and permute else None,
        remark=remark,
    )
