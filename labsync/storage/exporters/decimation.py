"""Means of samples that can be analysed as the samples themselves can.

A mean current holds the noise of a little earlier. Beside any other mean of the noise its
feed-through could not be removed, and common noise would seem to synchronize.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from labsync.analysis.cleaning import clean_channel, direct_share
from labsync.base.arrays import Floats32
from labsync.base.conditions import NONE
from labsync.storage.run_reader import RunReader
from labsync.storage.run_records import TrialRecord

_FIT_SAMPLES = 1 << 13
_MOST_TRIES = 3


def late_samples(
    run: RunReader, records: Iterable[TrialRecord], electrodes: Sequence[int]
) -> list[int]:
    """How much later each current is recorded than the earliest of its group.

    The means lose that difference, and the analysis could no longer correct for it.
    """
    late: dict[int, int] = {}
    tries: Counter[tuple[int, ...]] = Counter()
    for record in records:
        group, segment = record.pair.electrodes, record.segment
        if record.condition == NONE or late.keys() >= set(group) or tries[group] >= _MOST_TRIES:
            continue
        tries[group] += 1
        stop = min(segment.stop, segment.measure_from + _FIT_SAMPLES)
        samples = run.read(segment.measure_from, stop, group)
        fits = [one.fit for one in map(clean_channel, samples.currents_a.T, samples.noise_v.T)]
        lags = {number: fit.lag_samples for number, fit in zip(group, fits, strict=True) if fit}
        if len(lags) == len(group):
            # An electrode that also serves in another group ties the two together.
            origin = next((lags[n] - late[n] for n in group if n in late), min(lags.values()))
            late = {number: round(lag - origin) for number, lag in lags.items()} | late
    return [late.get(number, 0) for number in electrodes]


def noise_as_seen(currents: Floats32, noise: Floats32) -> Floats32:
    """Each electrode's noise, as late and as smoothed as it shows in the current."""
    seen = np.array(noise, order="F")
    for current, column in zip(currents.T, seen.T, strict=True):
        cleaned = clean_channel(current, column)
        if fit := cleaned.fit:
            share = direct_share(column, fit) if fit.steady else current - cleaned.current
            column[:] = share / fit.gain
    return seen


def shifted(values: Floats32, starts: Sequence[int], count: int) -> Floats32:
    """`count` rows, of each column from its own start. Beyond an end the last value stands in."""
    if len(set(starts)) == 1 and 0 <= starts[0] <= len(values) - count:
        return values[starts[0] : starts[0] + count]
    rows = np.clip(np.add.outer(np.arange(count), starts), 0, len(values) - 1)
    return np.take_along_axis(values, rows, axis=0)


def means(values: Floats32, factor: int) -> Floats32:
    if factor == 1:
        return values
    groups = values.reshape(-1, factor, values.shape[1])
    return np.asarray(groups.mean(axis=1, dtype=np.float64), np.float32)
