"""The crests of an oscillation, and the phase that grows evenly from each to the next."""

import numpy as np

from labsync.base.arrays import Floats, Ints, Signal

#: A crest counts if the signal falls by this share of its usual swing on both sides.
PROMINENCE = 0.15


def find_crests(signal: Signal, swing: float) -> Floats:
    """Their places, in samples and between them."""
    if len(signal) < 8:
        return np.empty(0)
    smooth = signal[1:-1] * 2 + signal[:-2] + signal[2:]
    rising = smooth[1:] > smooth[:-1]
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    places = _prominent(
        smooth, np.concatenate([[0], turns, [len(smooth) - 1]]), 4 * PROMINENCE * swing
    )
    inner = places[1:-1]
    crests = inner[smooth[inner] > smooth[places[:-2]]]
    rise, fall = (smooth[crests] - smooth[crests + k] for k in (-1, 1))
    return np.asarray(crests + 1 + (rise - fall) / (2 * (rise + fall)), np.float64)


def _prominent(signal: Signal, places: Ints, least: float) -> Ints:
    """Take the smallest wiggles out of alternating highs and lows, until only large ones remain."""
    while len(places) > 2:
        values = signal[places]
        steps = np.concatenate([[np.inf], np.abs(values[1:] - values[:-1]), [np.inf]])
        step = steps[1:-1]
        smallest = np.flatnonzero((step < least) & (step <= steps[:-2]) & (step < steps[2:]))
        if not len(smallest):
            break
        keep = np.ones(len(places), bool)
        # A wiggle at an end takes only its outer point with it.
        keep[smallest[smallest < len(step) - 1]] = False
        keep[smallest[smallest > 0] + 1] = False
        places = places[keep]
    return places


def regular_frequency(crests: Floats) -> float | None:
    """In cycles a sample, if the crests come more regularly than those of any mere noise."""
    gaps = np.diff(crests)
    if len(gaps) < 3 or gaps.mean() < 8:
        return None
    # Few gaps are often alike by chance.
    allowed = 0.3 * min(1.0, len(gaps) / 25)
    return float(1 / gaps.mean()) if gaps.std() < allowed * gaps.mean() else None


def crest_phase(crests: Floats, samples: int) -> Floats | None:
    """Before the first crest and after the last, the phase keeps its pace. None without two."""
    if len(crests) < 2:
        return None
    places = np.concatenate([[-1], crests, [samples]])
    before = (-1 - crests[0]) / (crests[1] - crests[0])
    after = len(crests) - 1 + (samples - crests[-1]) / (crests[-1] - crests[-2])
    turns = np.concatenate([[before], np.arange(len(crests)), [after]])
    return np.asarray(np.interp(np.arange(samples), places, 2 * np.pi * turns))
