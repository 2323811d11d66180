"""A trial without noise cannot show its inputs' lags, so it borrows those of its group."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from labsync.analysis.synchrony import shared_lags
from labsync.results.findings import Measured
from labsync.results.trial import Trial


def with_borrowed_lags(
    measured: Sequence[Measured], measure: Callable[[list[Trial]], list[Measured]]
) -> list[Measured]:
    """Measure those trials again, where the lags differ enough to matter."""
    places: dict[Hashable, list[int]] = defaultdict(list)
    for k, one in enumerate(measured):
        places[one.trial.identity, one.trial.channels, one.trial.path].append(k)
    again = {}
    for group in places.values():
        if lags_s := shared_lags([measured[k].measures for k in group]):
            again |= {
                k: replace(measured[k].trial, lags_s=lags_s)
                for k in group
                if measured[k].measures.noise_amplitude == 0
            }
    found, order = list(measured), sorted(again)
    for k, one in zip(order, measure([again[k] for k in order]), strict=True):
        found[k] = replace(found[k], trial=one.trial, measures=one.measures, portrait=one.portrait)
    return found
