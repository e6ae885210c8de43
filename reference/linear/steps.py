"""The grid that a set of numbers lies on."""

import math
from fractions import Fraction

import numpy as np

from stackelberg.reference.arrays import Floats
from stackelberg.reference.linear.model import GRID_ROUNDING, ROUNDING

MOST_DENOMINATOR = 10**6
LARGEST_MULTIPLE = 1e11  # of the step; beyond it, floating point cannot tell what is whole
WHOLE = 1e-14  # a multiple within this share of a whole number is one


def common_step(values: Floats) -> float:
    """The largest number of which all are whole multiples, or zero if it would be tiny."""
    sizes = np.unique(np.abs(values[values != 0]))
    if not sizes.size:
        return 1.0
    if sizes[-1] < 2**53 and not (sizes % 1).any():
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    parts = 1
    while parts <= MOST_DENOMINATOR and sizes[-1] / sizes[0] * parts < LARGEST_MULTIPLE:
        multiples = sizes / sizes[0] * parts
        off = np.flatnonzero(np.abs(multiples - multiples.round()) > WHOLE * multiples)
        if not off.size:
            return float(sizes[0] / parts)
        parts *= max(2, Fraction(multiples[off[0]]).limit_denominator(MOST_DENOMINATOR).denominator)
    for scale in 10.0 ** np.arange(1, 7):  # large numbers with a few decimals
        multiples = sizes * scale
        is_whole = np.abs(multiples - multiples.round()) <= WHOLE / 10 * multiples
        if multiples[-1] < LARGEST_MULTIPLE and is_whole.all():
            return common_step(multiples.round()) / float(scale)
    return 0.0


def whole_steps(limit: float, step: float) -> int:
    """How many steps fit within the limit, allowing for its rounding."""
    # Where a step is a big M, a share of it would swallow the row's small terms.
    rounding = GRID_ROUNDING * min(step, 1.0) + ROUNDING * abs(limit)
    return math.floor((limit + rounding) / step)
