"""What a unit of each violation costs. The limits are soft, so the search can pass through them."""

from stackelberg.compiling import inlined, kernel
from stackelberg.planning.search.state import Record, Scratch

ADAPTED, BASE = 0, 1  # rows of the weights
LOWEST, HIGHEST = 0.02, 1e6  # multiples of the base weight


@inlined
def adapt_weights(scratch: Scratch, score: Record) -> None:
    weights, base = scratch.weights[ADAPTED], scratch.weights[BASE]
    rate, share = scratch.settings[8], scratch.settings[9]
    weights.overload = _adapted(weights.overload, base.overload, score.overload, rate, share)
    weights.overtime = _adapted(weights.overtime, base.overtime, score.overtime, rate, share)
    weights.shortage = _adapted(weights.shortage, base.shortage, score.shortage, rate, share)


@kernel
def _adapted(weight: float, base: float, violation: float, rate: float, share: float) -> float:
    """A weight settles where its limit is kept for a set share of the time."""
    if violation * base > 1e-9:
        return min(weight * (1 + rate * share), base * HIGHEST)
    return max(weight * (1 - rate * (1 - share)), base * LOWEST)
