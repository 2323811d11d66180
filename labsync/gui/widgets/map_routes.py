"""The ways that links take over a map of electrodes, in columns and rows from its first one."""

import math
from collections import Counter
from collections.abc import Iterable

Place = tuple[float, float]
#: An electrode's radius.
RADIUS = 0.31
#: Sideways from the middle of the lane between two rows or columns, in the order of their use.
_TRACKS = (0.0, 0.07, -0.07, 0.035, -0.035, 0.105, -0.105)


def place_of(electrode: int, columns: int) -> Place:
    down, across = divmod(electrode - 1, columns)
    return across, down


def routes(links: Iterable[tuple[int, int]], columns: int) -> list[list[Place]]:
    """Each link's corners. It is straight between neighbours, and otherwise keeps to the lanes."""
    found, used = [], Counter[tuple[str, float]]()

    def track(direction: str, lane: float) -> float:
        used[direction, lane] += 1
        return lane + _TRACKS[(used[direction, lane] - 1) % len(_TRACKS)]

    for link in links:
        (x0, y0), (x1, y1) = start, end = [place_of(electrode, columns) for electrode in link]
        if math.dist(start, end) < 1.5:
            found.append([start, end])
            continue
        # Half a step towards the other end or, within one row or column, towards the middle.
        right = math.copysign(0.5, x1 - x0 or (columns - 1) / 2 - x0)
        down = math.copysign(0.5, y1 - y0 or (columns - 1) / 2 - y0)
        if abs(y1 - y0) <= 1:
            y = track("across", y0 + down)
            corners = [(x0 + right, y), (x1 - right, y)]
        elif abs(x1 - x0) <= 1:
            x = track("down", x0 + right)
            corners = [(x, y0 + down), (x, y1 - down)]
        else:
            x, y = track("down", x1 - right), track("across", y0 + down)
            corners = [(x0 + right, y), (x, y), (x, y1 - down)]
        found.append([start, *corners, end])
    return found
