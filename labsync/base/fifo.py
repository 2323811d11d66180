"""A queue of array rows that go in and come out in blocks of any size."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray


class RowQueue:
    def __init__(self) -> None:
        self._blocks: deque[NDArray[Any]] = deque()

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def put(self, rows: NDArray[Any]) -> None:
        self._blocks.append(rows)

    def take(self, count: int) -> NDArray[Any]:
        """The oldest `count` rows, at least one, which must be there."""
        parts = []
        while count:
            block = self._blocks.popleft()
            if len(block) > count:
                self._blocks.appendleft(block[count:])
            parts.append(block[:count])
            count -= len(parts[-1])
        return np.concatenate(parts)

    def clear(self) -> None:
        self._blocks.clear()
