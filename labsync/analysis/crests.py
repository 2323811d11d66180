"""The crests of an oscillation, and the phase that grows evenly from each to the next."""

import numpy as np

from labsync.base.arrays import Floats, Ints, Signal

# A crest counts if the signal falls on both sides by this share of its swing there. That swing is
# taken as no less than the same share of the usual one.
_PROMINENCE = 0.15


def find_crests(signal: Signal, cycles_per_sample: float | None) -> Floats:
    """Their places, in samples and between them."""
    if len(signal) < 16:
        return np.empty(0)
    smooth = signal[1:-1] * 2 + signal[:-2] + signal[2:]
    rising = smooth[1:] > smooth[:-1]
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    places = np.concatenate([[0], turns, [len(smooth) - 1]])
    length = round(2 / cycles_per_sample) if cycles_per_sample else len(smooth) // 4
    starts = np.arange(0, max(len(smooth) - length, 1), length)
    swings = np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts)
    usual = np.sort(swings)[len(swings) * 2 // 3]
    least = _PROMINENCE * swings.clip(_PROMINENCE * usual, usual)
    places = _prominent(smooth, places, least[np.minimum(places // length, len(least) - 1)])
    inner = places[1:-1]
    crests = inner[smooth[inner] > smooth[places[:-2]]]
    rise, fall = (smooth[crests] - smooth[crests + k] for k in (-1, 1))
    return np.asarray(crests + 1 + (rise - fall) / (2 * (rise + fall)), np.float64)


def _prominent(signal: Signal, places: Ints, least: Signal) -> Ints:
    """Take the smallest wiggles out of alternating highs and lows, until only large ones remain."""
    while len(places) > 2:
        values = signal[places]
        steps = np.concatenate([[np.inf], np.abs(values[1:] - values[:-1]), [np.inf]])
        step = steps[1:-1]
        smallest = np.flatnonzero((step < least[1:]) & (step <= steps[:-2]) & (step < steps[2:]))
        if not len(smallest):
            break
        keep = np.ones(len(places), bool)
        # A wiggle at an end takes only its outer point with it.
        keep[smallest[smallest < len(step) - 1]] = False
        keep[smallest[smallest > 0] + 1] = False
        places, least = places[keep], least[keep]
    return places


def regular_frequency(crests: Floats) -> float | None:
    """In cycles a sample, if the crests come more regularly than those of any mere noise."""
    count = len(crests) - 1
    if count < 3 or (mean := float(crests[-1] - crests[0]) / count) < 8:
        return None
    # Few gaps are often alike by chance.
    allowed = 0.3 * min(1.0, count / 25)
    errors = crests[1:] - crests[:-1] - mean
    return 1 / mean if errors @ errors < count * (allowed * mean) ** 2 else None


def crest_phase(crests: Floats, samples: int) -> Floats | None:
    """Before the first crest and after the last, the phase keeps its pace. None without two."""
    if len(crests) < 2:
        return None
    places = np.concatenate([[-1], crests, [samples]])
    before = (-1 - crests[0]) / (crests[1] - crests[0])
    after = len(crests) - 1 + (samples - crests[-1]) / (crests[-1] - crests[-2])
    turns = np.concatenate([[before], np.arange(len(crests)), [after]])
    return np.asarray(np.interp(np.arange(samples), places, 2 * np.pi * turns))
