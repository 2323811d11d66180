"""Named networks, as matrices. Row i, column j is how strongly electrode j acts on electrode i."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

NetworkName = Literal["all-to-all", "ring", "chain", "star", "random-regular", "janus"]
Matrix = tuple[tuple[float, ...], ...]
_Links = NDArray[np.bool_]

_SWAPS_PER_LINK = 10
_JANUS_DEGREE = 2


def network_problem(name: NetworkName, size: int, directed: bool, degree: int | None) -> str | None:
    if directed and name in ("all-to-all", "janus"):
        return f'"{name}" has no direction. Remove `directed`, or give a matrix.'
    if degree is not None and name not in ("random-regular", "janus"):
        return f'"{name}" has no degree to choose. Remove `degree`.'
    if name == "janus":
        least = 2 * ((degree or _JANUS_DEGREE) + 1)
        if size % 2 or size < least:
            return (
                f"a Janus network of this degree needs an even number of electrodes, from {least}."
            )
    if name == "random-regular":
        degree = degree or _usual_degree(size)
        if degree >= size or not (
            directed or (size * degree % 2 == 0 and degree >= min(2, size - 1))
        ):
            return (
                f"{size} electrodes cannot be joined with {degree} links each. Use a degree from 2 "
                f"to {size - 1}, and an even one for an odd number of electrodes."
            )
    return None


def named_network(
    name: NetworkName, size: int, directed: bool, degree: int | None, chance: np.random.Generator
) -> Matrix:
    """A directed ring or chain acts on the next electrode, and a directed star from the first."""
    links = np.zeros((size, size), bool)
    if name == "all-to-all":
        links = ~np.eye(size, dtype=bool)
    elif name in ("ring", "chain"):
        links = np.eye(size, k=-1, dtype=bool)
        links[0, -1] = name == "ring"
    elif name == "star":
        links[1:, 0] = True
    elif name == "random-regular":
        links = _random_regular(size, degree or _usual_degree(size), directed, chance)
    else:
        # Each node is one electrode of the first half and its twin in the second.
        half = size // 2
        between = _random_regular(half, degree or _JANUS_DEGREE, True, chance)
        links[:half, half:] = between | np.eye(half, dtype=bool)
    return tuple(map(tuple, (links if directed else links | links.T).astype(float).tolist()))


def _usual_degree(size: int) -> int:
    return min(4 if size > 5 else 2, size - 1)


def _random_regular(size: int, degree: int, directed: bool, chance: np.random.Generator) -> _Links:
    """A regular ring, whose links trade ends at random until they are mixed and connected."""
    places = np.arange(size)
    apart = (places[:, None] - places) % size
    if directed:
        links: _Links = (apart > 0) & (apart <= degree)
    else:
        near = np.minimum(apart, size - apart)
        links = (near > 0) & ((near <= degree // 2) | ((2 * near == size) & (degree % 2 == 1)))
    ends = np.argwhere(links if directed else np.triu(links)).tolist()
    while True:
        for one, other, flip in chance.integers(len(ends), size=(_SWAPS_PER_LINK * size, 3)):
            (a, b), (c, d) = ends[one], ends[other][:: 1 if directed or flip % 2 else -1]
            if a != d and c != b and not (links[a, d] or links[c, b]):
                ends[one], ends[other] = [a, d], [c, b]
                for i, j, there in ((a, b, False), (c, d, False), (a, d, True), (c, b, True)):
                    links[i, j] = there
                    links[j, i] = links[j, i] if directed else there
        if _connected(links | links.T):
            return links


def _connected(links: _Links) -> bool:
    reached = np.arange(len(links)) == 0
    while (more := links[reached].any(axis=0) & ~reached).any():
        reached |= more
    return bool(reached.all())
