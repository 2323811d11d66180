"""The power of the two-sided paired t-test, from the noncentral t distribution."""

import bisect
import math

from scipy import special

MOST_PAIRS = 10**9


def paired_power(effect_size: float, pairs: int, alpha: float) -> float:
    """`effect_size` is the mean difference over the standard deviation of the differences."""
    freedom, shift = pairs - 1, abs(effect_size) * math.sqrt(pairs)
    critical = -special.stdtrit(freedom, alpha / 2)
    # A far tail comes back as nan where it is too small to compute.
    below, beyond = (float(special.nctdtr(freedom, shift, t)) for t in (critical, -critical))
    return min(1 - (below if below >= 0 else 0) + (beyond if beyond >= 0 else 0), 1.0)


def pairs_needed(effect_size: float, power: float, alpha: float) -> int | None:
    """The fewest pairs that reach the power. None if `MOST_PAIRS` do not."""
    if paired_power(effect_size, MOST_PAIRS, alpha) < power:
        return None
    counts = range(2, MOST_PAIRS + 1)
    return counts[
        bisect.bisect_left(counts, power, key=lambda n: paired_power(effect_size, n, alpha))
    ]


def share_interval(hits: int, tries: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a binomial share."""
    z = float(special.ndtri(0.975))
    centre = (hits + z**2 / 2) / (tries + z**2)
    margin = z * math.sqrt(hits * (tries - hits) / tries + z**2 / 4) / (tries + z**2)
    return max(centre - margin, 0.0), min(centre + margin, 1.0)
