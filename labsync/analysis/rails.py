"""Which samples of a current were cut off by an amplifier's or a converter's limit."""

import numpy as np

from labsync.base.arrays import Bools, Floats32

#: Fewer railed samples than this share do no harm.
HARMLESS_SHARE = 0.002
_BINS = 128
_OUTER_BINS = 6


def railed_samples(current: Floats32, *, driven: bool) -> Bools | None:
    """None if there are too few to matter. A `driven` current is known to carry applied noise."""
    found = None
    for railed in (*_at_the_extremes(current), *_near_the_extremes(current, driven)):
        found = railed if found is None else found | railed
    return found


def _at_the_extremes(current: Floats32) -> list[Bools]:
    """The samples at an extreme, if far more sit there than a rounded crest would put."""
    found = []
    for extreme in (current.max(), current.min()):
        count = np.count_nonzero(there := current == extreme)
        if count < max(3, HARMLESS_SHARE / 4 * len(current)) or count == len(current):
            continue
        distance = np.abs(current[~there] - extreme)
        if len(np.unique(distance[:: max(len(distance) // 1024, 1)])) < 8:
            continue  # A few steps of the converter in all: flat, rather than clipped.
        near = np.count_nonzero(distance <= max(1.5 * distance.min(), 5e-4 * distance.max()))
        if count > 4 * near or distance.min() > 0.1 * distance.max():
            found.append(there)
    return found


def _near_the_extremes(current: Floats32, driven: bool) -> list[Bools]:
    """Later noise blurs a rail. It still shows as a pile where applied noise leaves thin tails."""
    stride = max(len(current) // 4096, 1) | 1
    values = np.sort(current[::stride])
    if len(values) < 1000:
        return []
    low, high = values[2], values[-3]
    width = (high - low) / _BINS
    one, two = (
        np.sort(np.abs(current[k::stride][:511] - current[::stride][:511]))[255] for k in (1, 2)
    )
    if not width or one < 3 * width or not (driven or one > 0.8 * two):
        return []  # A waveform alone piles up at its crests and troughs.
    found = []
    for edge, inwards in ((low, width), (high, -width)):
        edges = edge + inwards * np.arange(2 * _OUTER_BINS + 1)
        counts = np.abs(np.diff(np.searchsorted(values, edges)))
        outer, inner = counts[:_OUTER_BINS], counts[_OUTER_BINS:]
        # A coarse converter leaves bins empty, and fills others.
        if outer.max() > 4 * inner.max() + HARMLESS_SHARE * len(values) + 4:
            limit = edges[2 * int(outer.argmax()) + 1]
            beyond = current < limit if inwards > 0 else current > limit
            # A long stay there is a current that has died.
            near = current < edges[-1] if inwards > 0 else current > edges[-1]
            if np.count_nonzero(near[1:] != near[:-1]) > 0.1 * np.count_nonzero(near):
                found.append(beyond)
    return found
