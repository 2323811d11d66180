"""Array types. Time runs down the rows, and each electrode has a column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
#: Samples as they come, in single or double precision.
Signal = NDArray[np.floating[Any]]
