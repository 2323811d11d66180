"""A potentiostat that takes time to follow each step of the outputs."""

import math

import numpy as np

from labsync.base.arrays import Floats

_FORGOTTEN = 1e-9


class Settling:
    """Of first order, and exact at any moment between two ticks of the clock."""

    def __init__(self, time_constant_s: float, electrodes: int) -> None:
        self._time_constant_s = time_constant_s
        self._reached = np.zeros((1, electrodes))

    def at(self, goals: Floats, tick_s: float, after_s: Floats) -> Floats:
        """Each row is aimed at for one tick, and each column is looked at that long into it."""
        if not self._time_constant_s:
            return goals
        left = math.exp(-tick_s / self._time_constant_s)
        reached, span = np.concatenate([self._reached, (1 - left) * goals]), 1
        # The recursion, in steps that double: scipy's filter takes a second to load.
        while span < len(reached) and left > _FORGOTTEN:
            reached[span:] += left * reached[:-span]
            left, span = left * left, 2 * span
        self._reached = reached[-1:]
        seen: Floats = goals + (reached[:-1] - goals) * np.exp(-after_s / self._time_constant_s)
        return seen
