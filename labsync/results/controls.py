"""What a referee asks for: the effects of order and time, and a control from different pairs."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from labsync.analysis.statistics import ALPHA, standard_error
from labsync.base.arrays import Floats
from labsync.base.conditions import NONE, ordered_conditions
from labsync.results.findings import Controls, CrossPair, Trend, TrialResult

_SECONDS_PER_HOUR = 3600
#: (pair, condition, x, y). Each pair and each condition has a level of its own.
_Point = tuple[Hashable, Hashable, float, float]


def controls(rows: Sequence[TrialResult]) -> Controls:
    tested = [row for row in rows if row.condition and not row.left_out and row.r2 is not None]
    quiet = [row for row in tested if row.condition == NONE]
    return Controls(
        order=_trend(_by_order(tested)),
        r2_per_hour=_trend([[_timed(row, row.r2 or 0.0) for row in quiet]]),
        frequency_per_hour=_trend([[_timed(row, _log_frequency(row)) for row in quiet]]),
        cross_pair=tuple(_cross_pair(tested)),
    )


def _by_order(rows: Sequence[TrialResult]) -> list[list[_Point]]:
    """For each setting, R² against the trial's place among those of its pair."""
    played: dict[Hashable, list[TrialResult]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.trial.start_s):
        played[row.trial.setting, row.pair, row.trial.source].append(row)
    points: dict[Hashable, list[_Point]] = defaultdict(list)
    for key, trials in played.items():
        for place, row in enumerate(trials):
            points[row.trial.setting].append((key, row.condition, place, row.r2 or 0.0))
    return list(points.values())


def _timed(row: TrialResult, value: float) -> _Point:
    trial = row.trial
    pair = row.pair, trial.source, replace(trial.setting, amplitude_v=None)
    return pair, NONE, trial.start_s / _SECONDS_PER_HOUR, value


def _log_frequency(row: TrialResult) -> float:
    return float(np.log(np.mean([abs(hertz or 0.0) for hertz in row.measures.frequencies_hz])))


def _trend(families: Sequence[Sequence[_Point]]) -> Trend | None:
    """One least-squares slope for all families. None if the design cannot tell it."""
    parts = [_residuals(points) for points in families if points]
    freedom = sum(free for _, free in parts) - 1
    if freedom < 1:
        return None
    x, y = np.concatenate([residuals for residuals, _ in parts]).T
    if x @ x < 1e-12:
        return None
    slope = float(x @ y / (x @ x))
    error = float(np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x)))
    if not error > 1e-15:
        return None
    margin = error * float(special.stdtrit(freedom, 1 - ALPHA / 2))
    p = max(2 * float(special.stdtr(freedom, -abs(slope) / error)), 1e-300)
    return Trend(slope, slope - margin, slope + margin, p)


def _residuals(points: Sequence[_Point]) -> tuple[Floats, int]:
    """x and y less the levels of pairs and conditions, and the degrees of freedom left."""
    pairs, conditions = (_numbered([point[k] for point in points]) for k in (0, 1))
    table = np.column_stack(
        [[point[2:] for point in points], np.eye(max(conditions) + 1)[conditions]]
    )
    sums = np.zeros((max(pairs) + 1, table.shape[1]))
    np.add.at(sums, pairs, table)
    table -= (sums / np.bincount(pairs)[:, None])[pairs]
    fit, _, rank, _ = np.linalg.lstsq(table[:, 2:], table[:, :2], rcond=1e-9)
    return table[:, :2] - table[:, 2:] @ fit, len(points) - len(sums) - int(rank)


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _cross_pair(rows: Sequence[TrialResult]) -> Iterator[CrossPair]:
    """Each pair's last electrode with the next one's first, at the same time and noise."""
    together: dict[Hashable, list[TrialResult]] = defaultdict(list)
    for row in rows:
        trial = row.trial
        together[trial.source, trial.start_s, trial.samples, trial.setting, row.condition].append(
            row
        )
    found: dict[str, list[float]] = defaultdict(list)
    for group in together.values():
        for one, other in zip(group, [*group[1:], group[0]], strict=True):
            if (r2 := _between(one, other)) is not None:
                found[str(one.condition)].append(r2)
    for condition in ordered_conditions(found):
        values = np.array(found[condition])
        yield CrossPair(condition, len(values), float(values.mean()), standard_error(values))


def _between(one: TrialResult, other: TrialResult) -> float | None:
    a, b = one.portrait, other.portrait
    if a is None or b is None or one.pair == other.pair or not len(b.time_s):
        return None
    if one.trial.channels[-1] == other.trial.channels[0]:
        return None
    phi = np.interp(a.time_s, b.time_s, b.phases[:, 0], np.nan, np.nan) - a.phases[:, -1]
    phi = phi[np.isfinite(phi)]
    return float(np.mean(np.cos(phi / 2) ** 2)) if len(phi) else None
