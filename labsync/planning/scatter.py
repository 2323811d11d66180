"""What some trials tell of the effect and the scatter that trials of other lengths would have."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy import special

from labsync.analysis.channels import Phases
from labsync.analysis.known_noise import Adjusted, adjusted_r2
from labsync.analysis.synchrony import group_measures, order_parameter
from labsync.base.arrays import Floats
from labsync.base.conditions import ordered_conditions
from labsync.results.findings import Measured, Results, TrialResult
from labsync.results.measuring import trial_phases
from labsync.results.trial import Trial

#: R² is also taken over these first parts of each trial, to learn what shorter ones would give.
TRIAL_SHARES = (0.125, 0.25, 0.375, 0.5, 0.75, 1.0)
ESTIMATES = ("plain", "adjusted")
#: Fewer tell nothing of the scatter.
FEWEST_PAIRS = 3
_HALF = TRIAL_SHARES.index(0.5)


@dataclass(frozen=True)
class Scatter:
    """The pairs that have every condition at one amplitude."""

    amplitude_v: float | None
    conditions: tuple[str, ...]
    #: As (pair, condition, estimate, share). Where R² cannot be adjusted, the plain one stands in.
    r2: Floats
    #: The time for which each condition was measured in a pair, over all repeats.
    seconds: tuple[float, ...]
    #: With those that were left out.
    played: int
    frequency_hz: float

    @property
    def sound_share(self) -> float:
        return len(self.r2) / self.played

    def differences(self, a: str, b: str, estimate: str = "plain") -> Floats:
        whole = self.r2[:, :, ESTIMATES.index(estimate), -1]
        return whole[:, self.conditions.index(a)] - whole[:, self.conditions.index(b)]

    def effects(self, a: str, b: str) -> tuple[float, float, float]:
        """The mean difference, and the smallest and the largest size within its 95 % interval.

        Both estimates have the same mean, so the one that scatters less tells it.
        """
        values = min((self.differences(a, b, estimate) for estimate in ESTIMATES), key=np.var)
        count, effect = len(values), float(values.mean())
        margin = float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1)) / count**0.5
        return effect, max(abs(effect) - margin, 0.0), abs(effect) + margin

    def covariance(self, estimate: str, seconds: Mapping[str, float]) -> Floats:
        """Between the conditions, if some were measured for other times."""
        r2 = self.r2[:, :, ESTIMATES.index(estimate)]
        covariance = np.cov(r2[..., -1].T)
        # What a part of a trial scatters about the whole is what it scatters more than the whole.
        excess = (r2 - r2[..., -1:]).var(axis=0, ddof=1)
        # No more can fall away than the scatter that a condition shares with no other.
        falling = np.minimum(excess[:, _HALF], np.diag(covariance))
        shares = np.linalg.solve(covariance + 1e-12 * np.eye(len(falling)), np.diag(falling))
        falling /= max(np.linalg.eigvals(shares).real.max(), 1)
        for k, condition in enumerate(self.conditions):
            haste = self.seconds[k] / seconds.get(condition, self.seconds[k])
            if haste < 1:
                covariance[k, k] -= falling[k] * (1 - haste)
            else:
                hastes = 1 / np.array(TRIAL_SHARES[::-1])
                beyond = max((haste - 1) / (hastes[-1] - 1), 1)
                covariance[k, k] += np.interp(haste, hastes, excess[k, ::-1]) * beyond
        return np.asarray(covariance)

    def sd(self, a: str, b: str, estimate: str, seconds: Mapping[str, float]) -> float:
        """Of the pairs' differences."""
        contrast = np.array([(name == a) - (name == b) for name in self.conditions])
        return float(max(contrast @ self.covariance(estimate, seconds) @ contrast, 1e-24) ** 0.5)


def measure_in_parts(trials: Iterable[Trial]) -> Iterator[tuple[Measured, Floats | None]]:
    """Each trial as the analysis measures it, and its R² as (estimate, share)."""
    for _, group in groupby(trials, lambda trial: (trial.read, trial.samples)):
        together = list(group)
        for trial, phases in zip(together, trial_phases(together), strict=True):
            measures = group_measures(phases)
            adjusted = adjusted_r2(phases, measures.r2)
            measured = Measured(
                trial, measures, r2_adjusted=adjusted.r2, why_not_adjusted=adjusted.reason
            )
            yield measured, None if measures.r2 is None else _in_parts(phases, adjusted)


def scatters(results: Results, parts: Mapping[Trial, Floats | None]) -> list[Scatter]:
    """One for each amplitude."""
    at: dict[float | None, list[TrialResult]] = defaultdict(list)
    for row in results.trials:
        if row.condition is not None and not row.copy_of:
            at[row.trial.setting.amplitude_v].append(row)
    return [_scatter(amplitude_v, rows, parts) for amplitude_v, rows in at.items()]


def pooled(rehearsed: Iterable[Scatter]) -> dict[float | None, Scatter]:
    """Those of one protocol's rehearsals, as one for each amplitude."""
    at: dict[float | None, list[Scatter]] = defaultdict(list)
    for one in rehearsed:
        at[one.amplitude_v].append(one)
    return {
        amplitude_v: replace(
            max(alike, key=lambda one: len(one.r2)),
            r2=np.concatenate([one.r2 for one in alike]),
            played=sum(one.played for one in alike),
        )
        for amplitude_v, alike in at.items()
    }


def _scatter(
    amplitude_v: float | None, rows: Sequence[TrialResult], parts: Mapping[Trial, Floats | None]
) -> Scatter:
    conditions = ordered_conditions(str(row.condition) for row in rows)
    repeats: dict[int, dict[str | None, list[Floats]]] = {row.pair: {} for row in rows}
    seconds: dict[str | None, float] = defaultdict(float)
    hertz: list[float] = []
    for row in rows:
        if not row.left_out and row.r2 is not None and (own := parts[row.trial]) is not None:
            # The results may have measured it again, beside the pair's other trials.
            whole = np.array([[row.r2], [row.r2 if row.r2_adjusted is None else row.r2_adjusted]])
            repeats[row.pair].setdefault(row.condition, []).append(own - own[:, -1:] + whole)
            seconds[row.condition] += row.trial.samples / row.trial.rate_hz
            hertz += filter(None, row.measures.frequencies_hz)
    complete = [own for own in repeats.values() if len(own) == len(conditions)]
    r2 = [[np.mean(own[name], axis=0) for name in conditions] for own in complete]
    having = {name: sum(name in own for own in repeats.values()) for name in conditions}
    return Scatter(
        amplitude_v,
        conditions,
        np.reshape(r2, (-1, len(conditions), len(ESTIMATES), len(TRIAL_SHARES))),
        tuple(seconds[name] / max(having[name], 1) for name in conditions),
        len(repeats),
        float(np.median(hertz or [0.0])),
    )


def _in_parts(phases: Phases, adjusted: Adjusted) -> Floats:
    course = order_parameter([one.phase for one in phases.channels if one.phase is not None])
    if phases.used is not None and phases.used.any():
        course = course[phases.used]
    plain = _first_means(course)
    luck = 0.0 if adjusted.luck is None else _first_means(adjusted.luck * len(adjusted.luck))
    return np.array([plain, plain - luck])


def _first_means(values: np.ndarray) -> Floats:
    counts = np.ceil(np.array(TRIAL_SHARES) * len(values)).astype(int)
    return np.asarray(np.cumsum(values, dtype=np.float64)[counts - 1] / counts)
