"""The kinds of array, for annotations, and the limits of their numbers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
TINY = 1e-300  # keeps a divisor above zero
