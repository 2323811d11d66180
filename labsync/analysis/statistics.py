"""Paired tests. The unit of every test is the pair of electrodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from labsync.base.arrays import Floats

ALPHA = 0.05
#: Up to this many pairs, the permutation test counts every assignment of signs.
EXACT_PAIRS = 32
_DRAWS = 19_999
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class PairedTest:
    """A two-sided t-test of a − b."""

    t: float
    p: float
    #: The 95 % confidence interval of the mean difference.
    ci_low: float
    ci_high: float
    #: Cohen's d_z: the mean difference over the standard deviation of the differences.
    effect_size: float


def standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None


def why_untestable(differences: Floats) -> str | None:
    """A sentence, if these differences in R² allow no t-test."""
    count = len(differences)
    if count < 2:
        have = "only one pair has" if count else "no pair has"
        return f"No test is possible: {have} both conditions, and a test needs at least two."
    # R² is at most 1, so a smaller spread is the rounding of the subtraction.
    if np.ptp(differences) < 1e-12:
        return (
            "No test is possible: the difference is the same in every pair, so it has no variance."
        )
    return None


def paired_test(differences: Floats) -> PairedTest | None:
    """Test the pairs' differences against zero. None where `why_untestable` has a reason."""
    if why_untestable(differences):
        return None
    count = len(differences)
    mean, deviation = float(differences.mean()), float(differences.std(ddof=1))
    error = deviation / count**0.5
    margin = error * float(special.stdtrit(count - 1, 1 - ALPHA / 2))
    p = 2 * float(special.stdtr(count - 1, -abs(mean / error)))
    return PairedTest(
        mean / error, max(p, _SMALLEST_P), mean - margin, mean + margin, mean / deviation
    )


def permutation_p(differences: Floats) -> float:
    """The share of sign assignments whose sum is at least as far from zero as the observed."""
    observed = abs(differences.sum()) - 1e-12 * np.abs(differences).sum()
    if observed <= 0:
        return 1.0
    count = len(differences)
    if count <= EXACT_PAIRS:
        left = _signed_sums(differences[: count // 2])
        right = np.sort(_signed_sums(differences[count // 2 :]))
        beyond = len(right) - np.searchsorted(right, observed - left)
        return float(2 * beyond.sum() / 2**count)
    # A fixed seed and order, so that the same values always give the same p.
    random, ordered = np.random.default_rng(0), np.sort(differences)
    batch = max(1, 2**20 // count)
    extreme = 0
    for done in range(0, _DRAWS, batch):
        flipped = random.integers(0, 2, (min(batch, _DRAWS - done), count), np.bool_)
        extreme += int(np.sum(np.abs(ordered.sum() - 2 * (flipped @ ordered)) >= observed))
    return (extreme + 1) / (_DRAWS + 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment of one family of tests, in the order given."""
    adjusted = [0.0] * len(p_values)
    floor = 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[index]))
        adjusted[index] = floor
    return adjusted


def _signed_sums(values: Floats) -> Floats:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums + value, sums - value])
    return sums
