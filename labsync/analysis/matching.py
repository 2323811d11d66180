"""Choosing the pairs whose frequency gaps come nearest to a wanted one."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from labsync.base.arrays import Floats, Ints

#: Above this many electrodes, each is offered only its best partners and its neighbours.
_MOST_PARTNERS = 40


def relative_gap(first_hz: Floats, second_hz: Floats) -> Floats:
    gap: Floats = 2 * np.abs(first_hz - second_hz) / (first_hz + second_hz)
    return gap


def match_pairs(
    frequencies_hz: Floats, wanted_gap: float, count: int, per_batch: int
) -> list[tuple[int, int]]:
    """Up to `count` different pairs of indices, in batches that use no electrode twice.

    Each batch minimizes the sum of log²(gap / wanted gap). An electrode with a NaN frequency is
    passed over. Fewer pairs come back if there are no more.
    """
    usable = np.flatnonzero(np.isfinite(frequencies_hz))
    hertz = frequencies_hz[usable]
    costs = np.log((relative_gap(hertz[:, None], hertz) + 1e-9) / wanted_gap) ** 2
    free = np.triu(np.ones(costs.shape, bool), 1)
    chosen: list[tuple[int, int]] = []
    size = min(per_batch, len(usable) // 2)
    while len(chosen) < count and size and free.any():
        first, second = np.nonzero(free & _promising(np.where(free | free.T, costs, np.inf), hertz))
        picked = _cheapest(first, second, costs[first, second], min(size, count - len(chosen)))
        if not len(picked):
            size -= 1
        free[first[picked], second[picked]] = False
        chosen += zip(usable[first[picked]].tolist(), usable[second[picked]].tolist(), strict=True)
    return chosen


def _promising(costs: Floats, hertz: Floats) -> Floats:
    preference = costs.argsort(axis=1).argsort(axis=1)
    rank = hertz.argsort().argsort()
    offered: Floats = (preference < _MOST_PARTNERS) | (np.abs(rank[:, None] - rank) <= 2)
    return np.logical_or(offered, offered.T)


def _cheapest(first: Ints, second: Ints, costs: Floats, size: int) -> Ints:
    """The `size` disjoint edges of least total cost; none if there is no such set."""
    edges = np.arange(len(costs))
    touches = csr_array((np.ones(2 * len(edges)), (np.r_[first, second], np.r_[edges, edges])))
    solution = milp(
        costs,
        integrality=np.ones(len(edges)),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(touches, ub=1),
            LinearConstraint(np.ones(len(edges)), size, size),
        ],
    )
    return edges[:0] if solution.x is None else edges[solution.x > 0.5]
