"""Comparisons as single instructions: a branch would be guessed wrong half of the time."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic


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


wide: Any = np.int64  # an unsigned index that meets a signed one would become a float
index_of: Any = np.uint32  # spares the check for a negative index
larger, smaller = _chooser(">"), _chooser("<")
positive: Any = intrinsic(_positive)
