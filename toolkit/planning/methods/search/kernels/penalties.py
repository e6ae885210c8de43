"""What a unit of each violation costs. The limits are soft, so the search can pass through them."""

from stackelberg.planning.methods.search.kernels.calling import inlined, kernel
from stackelberg.planning.methods.search.kernels.state import Record, Scratch

ADAPTED, BASE, HIGHEST, PLACING = range(4)  # rows of the weights; insertions go by the last
LOWEST = 0.02  # a multiple of the base weight
KEPT, KEPT_FIRMLY = 0.4, 0.999  # the share of the time for which a limit is to be kept


def adaptation(retailers: int, *, hurry: bool, firm: bool) -> tuple[float, float]:
    """A weight's factors for a step that breaks its limit, and for one that keeps it.

    Mending a large solution takes long, and weights that outrun that swing wildly.
    """
    rate = (2.4 if hurry else 0.3) / max(retailers, min(4 * retailers, 50), 4)
    kept = KEPT_FIRMLY if firm else KEPT
    return 1 + rate * kept, 1 - rate * (1 - kept)


@inlined
def adapt_weights(scratch: Scratch, score: Record, factors: tuple[float, float]) -> None:
    now, base, top = scratch.weights[ADAPTED], scratch.weights[BASE], scratch.weights[HIGHEST]
    overload = score.overload + score.congestion
    now.overload = _adapted(now.overload, base.overload, top.overload, overload, factors)
    now.overtime = _adapted(now.overtime, base.overtime, top.overtime, score.overtime, factors)
    now.shortage = _adapted(now.shortage, base.shortage, top.shortage, score.shortage, factors)


@kernel
def _adapted(
    weight: float, base: float, highest: float, violation: float, factors: tuple[float, float]
) -> float:
    if violation * base > 1e-9:
        return min(weight * factors[0], highest)
    return max(weight * factors[1], base * LOWEST)
