"""What one more unit of a product at a depot costs each side."""

from collections.abc import Callable

from stackelberg.common.arrays import Floats
from stackelberg.common.models import Ties
from stackelberg.planning.model.arrays import InstanceArrays, features_of
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.results import MarginalPrice
from stackelberg.planning.producer.exact_answer import exact_answer
from stackelberg.planning.producer.fast_answer import answer, make_follower
from stackelberg.planning.producer.problem import Share, destinations_of, shares_of
from stackelberg.solvers.compiling import announcing_compilation

Costs = Callable[[Floats], tuple[float, float] | None]  # of the leader and of the follower

STEP = 1e-5  # of a product's load: small enough to stay on one piece, large enough for precision
MOST_MIXED_INTEGER_LANES = 100  # beyond this, a solve for each depot would hold up the plan


def marginal_prices(
    instance: Instance, arrays: InstanceArrays, loads: Floats, ties: Ties
) -> tuple[MarginalPrice, ...]:
    """The slope upward or, where the plants have no more to give, the price of the last unit."""
    is_linear = "lane_terms" not in features_of(instance)
    too_slow = not is_linear and arrays.production_cost.size > MOST_MIXED_INTEGER_LANES
    if not instance.plants or not loads.any() or too_slow:
        return ()
    totals = loads.reshape(arrays.product_count, -1).sum(axis=1)
    slopes = {}
    for share in shares_of(arrays):
        costs = (
            _linear_costs(arrays, share, ties)
            if is_linear
            else _exact_costs(instance, arrays, ties)
        )
        with announcing_compilation():
            before = costs(loads) if len(share.plants) else None
        for number in share.destinations:
            total = totals[number // arrays.depot_count] or loads.sum()
            # A fixed charge or a change of plant makes costs jump, so there a step is a whole unit.
            step = STEP * total if is_linear else min(1.0, 0.01 * total)
            slopes[number] = _slopes(costs, loads, before, number, step)
    return tuple(
        MarginalPrice(depot=depot, product=product, leader=slopes[at][0], follower=slopes[at][1])
        for at, (depot, product) in enumerate(destinations_of(instance))
    )


def _slopes(
    costs: Costs, loads: Floats, before: tuple[float, float] | None, number: int, step: float
) -> list[float | None]:
    for change in (step, -min(step, loads[number])):
        changed = loads.copy()
        changed[number] += change
        if before and change and (after := costs(changed)):
            slopes = ((new - old) / change for new, old in zip(after, before, strict=True))
            return [float(f"{slope:.8g}") for slope in slopes]
    return [None, None]


def _linear_costs(arrays: InstanceArrays, share: Share, ties: Ties) -> Costs:
    follower = make_follower(*share.problem(arrays), ties)

    def costs(loads: Floats) -> tuple[float, float] | None:
        paid, produced, shortage = answer(follower, loads[share.destinations])
        return None if shortage else (paid, produced)

    return costs


def _exact_costs(instance: Instance, arrays: InstanceArrays, ties: Ties) -> Costs:
    def costs(loads: Floats) -> tuple[float, float] | None:
        exact = exact_answer(instance, arrays, loads, ties)
        return None if exact is None else (exact.leader_cost, exact.follower_cost)

    return costs
