"""Whether a record is too short to tell synchrony from one part of a slow beat."""

from collections.abc import Sequence

import numpy as np

from labsync.analysis.flags import Flag, percent
from labsync.base.arrays import Floats

_PARTS = 16
_SHORT_CYCLES = 100
# The least movement of φ in radians, and the least share of it that is a steady drift. In a long
# record a locked pair's lag creeps too, as the electrodes age.
_WHEN_SHORT = (0.1, 0.9)
_WHEN_LONG = (0.5, 0.99)


def beat_flag(phases: Sequence[Floats]) -> Flag | None:
    """If most pairs' φ drifts steadily through less than a turn, R² depends on where it began."""
    length = len(phases[0]) // _PARTS
    if len(phases) < 2 or not length:
        return None
    means = np.array([one[: length * _PARTS].reshape(_PARTS, -1).mean(axis=1) for one in phases])
    means -= means.mean(axis=1, keepdims=True)
    first, second = np.triu_indices(len(phases), 1)
    phi, time = means[second] - means[first], (np.arange(_PARTS) - (_PARTS - 1) / 2) / _PARTS
    moved = np.abs(phi @ time) / (time @ time)
    steady = moved**2 * (time @ time) / ((phi**2).sum(axis=1) + 1e-300)
    cycles = (phases[0][-1] - phases[0][0]) / (2 * np.pi)
    least, straight = _WHEN_SHORT if cycles < _SHORT_CYCLES else _WHEN_LONG
    partial = (least < moved) & (moved < 2 * np.pi) & (steady > straight)
    if partial.mean() <= 0.5:
        return None
    share = percent(float(np.median(moved[partial])) / (2 * np.pi))
    text = f"is too short for the beat: it covers {share} of one, so R² depends on where it began"
    return Flag("too short", text, False)
