"""Comparisons without a branch, which would be guessed wrong half of the time; random numbers."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from stackelberg.planning.methods.search.kernels.calling import inlined
from stackelberg.solvers.compiling import IS_INTERPRETED

MULTIPLIER = np.uint64(6364136223846793005)  # Knuth's 64-bit linear congruential generator
INCREMENT = np.uint64(1442695040888963407)
WEAK_BITS = np.uint64(11)


def _chooser(comparison: str) -> Any:
    def choose(typing_context: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *pair), *pair)

        return types.float64(types.float64, types.float64), generate

    return intrinsic(choose)


def _positive(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = arguments[0], arguments[0].type(0.0)
        return builder.select(builder.fcmp_ordered(">", *pair), *pair)

    return types.float64(types.float64), generate


# An unsigned index spares compiled code the check for a negative one. It must be made `wide`
# before it meets a signed number, or the two would become a float.
index_of: Any = np.int64 if IS_INTERPRETED else np.uint32
wide: Any = np.int64
larger: Any = max if IS_INTERPRETED else _chooser(">")
smaller: Any = min if IS_INTERPRETED else _chooser("<")
positive: Any = (lambda value: max(value, 0.0)) if IS_INTERPRETED else intrinsic(_positive)


@inlined
def uniform(random: np.ndarray) -> float:
    """In [0, 1). The state is an array, so that each run has a stream of its own."""
    random[0] = random[0] * MULTIPLIER + INCREMENT
    return np.int64(random[0] >> WEAK_BITS) * 2.0**-53


@inlined
def below(random: np.ndarray, limit: int) -> int:
    return int(uniform(random) * limit)
