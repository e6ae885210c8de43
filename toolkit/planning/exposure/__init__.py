"""What the same routes cost the leader when the production costs are only estimates."""

from collections.abc import Callable, Iterator
from itertools import islice
from numbers import Real

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.common.errors import InputError
from stackelberg.common.models import Ties
from stackelberg.common.wording import difference
from stackelberg.planning.exposure.baseline import routing_first
from stackelberg.planning.model.arrays import InstanceArrays, arrays_of, features_of
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.results import PlanValidation
from stackelberg.planning.model.sensitivity import Exposure, SurvivingSaving, TippingPoint
from stackelberg.planning.producer.exact_answer import flows_of
from stackelberg.planning.producer.problem import Share, lane_costs_of, shares_of
from stackelberg.planning.producer.sensitivity import distance_of, tipping_points
from stackelberg.reference.transport import solve_tiered_transport

LISTED_LANES = 10
TRIED_MOVES = 40  # the nearest tipping points, each of which takes a solve
SOLVED_LANES = 80_000  # beyond this many in all those solves, fewer are tried

DRAWS, FEWEST_DRAWS = 1000, 100
DRAWN_COSTS = 2_000_000  # beyond this many in all, there are fewer draws
MOST_MIXED_INTEGER_LANES = 100  # with lane terms, each draw is a mixed-integer programme

Paid = Callable[[Floats], list[float]]  # from each lane's factor, to the cost of each set of loads


def check_cost_error(instance: Instance, cost_error: float | None) -> None:
    """Refuse, before any search, what `exposure_of` cannot answer."""
    if cost_error is None:
        return
    if isinstance(cost_error, bool) or not isinstance(cost_error, Real) or not 0 <= cost_error <= 1:
        raise InputError(
            f"cost_error: should be a share from 0 to 1, as 0.1 for a tenth, not {cost_error!r:.40}"
        )
    if not instance.plants:
        raise InputError("cost_error: the instance has no plants, and so no production costs")
    lanes = len(instance.plants) * len(instance.depots)
    if lanes > MOST_MIXED_INTEGER_LANES and "lane_terms" in features_of(instance):
        raise InputError(
            f"cost_error: with lane_terms it takes at most {MOST_MIXED_INTEGER_LANES} lanes, "
            f"and the instance has {lanes}"
        )


def exposure_of(verdict: PlanValidation, cost_error: float | None, seed: int) -> Exposure | None:
    """None without ``cost_error``, or where the producers have no answer to the routes."""
    if cost_error is None or verdict.leader_cost is None:
        return None
    instance, cost_error = verdict.require_instance(), float(cost_error)
    arrays, is_linear = arrays_of(instance), "lane_terms" not in features_of(instance)
    baseline = routing_first(verdict, seed)
    plans = [verdict] if baseline is None else [verdict, baseline]
    loads = np.array([flows_of(instance, each.exact_shipments).sum(axis=0) for each in plans])
    paid = acquisition_costs(instance, arrays, loads, verdict.ties, cost_error, seed)
    ours, *theirs = (_totals(each, row) for each, row in zip(plans, paid, strict=True))
    percentiles = np.percentile(ours, np.arange(101)).tolist()
    return Exposure(
        cost_error=cost_error,
        seed=seed,
        draws=len(ours),
        stated=verdict.leader_cost,
        mean=np.clip(ours.mean(), percentiles[0], percentiles[100]),
        low=percentiles[5],
        high=percentiles[95],
        worst=percentiles[100],
        saving=None if baseline is None else _saving(verdict, baseline, ours, theirs[0]),
        lanes=_weightiest_lanes(verdict, arrays, cost_error) if is_linear else (),
        percentiles=tuple(percentiles),
    )


def _totals(verdict: PlanValidation, paid: Floats) -> Floats:
    """A draw that changes nothing gives the stated cost to the last digit."""
    assert verdict.leader_cost is not None and verdict.acquisition_cost is not None
    changes = [difference(each, verdict.acquisition_cost) for each in paid.tolist()]
    return verdict.leader_cost + np.array(changes)


def _saving(
    verdict: PlanValidation, baseline: PlanValidation, ours: Floats, theirs: Floats
) -> SurvivingSaving:
    assert verdict.leader_cost is not None and baseline.leader_cost is not None
    stated = difference(baseline.leader_cost, verdict.leader_cost)
    saved = np.array(list(map(difference, theirs.tolist(), ours.tolist())))
    low, high = np.percentile(saved, [5, 95])
    return SurvivingSaving(
        routing_first_cost=baseline.leader_cost,
        stated=stated,
        mean=saved.mean(),
        low=low,
        high=high,
        share_ahead=(saved > 0).mean(),
        surviving=saved.mean() / stated if stated > 0 else None,
    )


def _weightiest_lanes(
    verdict: PlanValidation, arrays: InstanceArrays, cost_error: float
) -> tuple[TippingPoint, ...]:
    """By the effect of passing the tipping point times the chance of that, and then the nearest."""

    def weight(point: TippingPoint) -> float:
        chance = max(1 - distance_of(point) / cost_error, 0) / 2 if cost_error else 0.0
        return chance * abs(point.leader_effect)

    instance = verdict.require_instance()
    flows = flows_of(instance, verdict.exact_shipments)
    points = tipping_points(instance, arrays, flows, verdict.ties)
    lanes: dict[tuple[str, str, str | None], TippingPoint] = {}
    tried = min(TRIED_MOVES, max(SOLVED_LANES // flows.size, LISTED_LANES))
    for point in sorted(islice(points, tried), key=weight, reverse=True):
        lanes.setdefault((point.plant, point.depot, point.product), point)
    return tuple(lanes.values())[:LISTED_LANES]


def acquisition_costs(
    instance: Instance,
    arrays: InstanceArrays,
    loads: Floats,
    ties: Ties,
    cost_error: float,
    seed: int,
) -> Floats:
    """A row for each row of ``loads``, and a column for each draw, which all rows share."""
    shares, rng = shares_of(arrays), np.random.default_rng([seed, 4])
    is_linear = "lane_terms" not in features_of(instance)
    lanes = sum(len(share.plants) * len(share.destinations) for share in shares)
    count = max(min(DRAWS, DRAWN_COSTS // lanes), FEWEST_DRAWS) if is_linear else FEWEST_DRAWS
    totals = np.zeros((count, len(loads)))
    for share in (share for share in shares if len(share.plants)):
        own = np.ascontiguousarray(loads[:, share.destinations])
        paid = (
            _linear(arrays, share, own, ties) if is_linear else _tiered(instance, arrays, own, ties)
        )
        shape = len(share.plants), len(share.destinations)
        totals += [paid(1 + cost_error * errors) for errors in _errors(count, shape, rng)]
    return totals.T


def _errors(count: int, shape: tuple[int, int], rng: np.random.Generator) -> Iterator[Floats]:
    """Uniform in -1 to 1 and independent. Each lane takes every stratum once, for less noise."""
    strata = np.broadcast_to(np.arange(count, dtype=np.int16)[:, None, None], (count, *shape))
    for stratum in rng.permuted(strata, axis=0):
        yield 2 * (stratum + rng.random(shape)) / count - 1


def _linear(arrays: InstanceArrays, share: Share, loads: Floats, ties: Ties) -> Paid:
    from stackelberg.planning.producer.fast_answer import answer, make_follower
    from stackelberg.solvers.compiling import announcing_compilation

    supply, production, acquisition = share.problem(arrays)
    is_open = np.isfinite(production)

    def paid(factors: Floats) -> list[float]:
        costs = production * np.where(is_open, factors, 1.0)
        follower = make_follower(supply, costs, acquisition, ties)
        return [answer(follower, each)[0] for each in loads]

    with announcing_compilation():
        paid(np.ones(production.shape))
    return paid


def _tiered(instance: Instance, arrays: InstanceArrays, loads: Floats, ties: Ties) -> Paid:
    """A lane's tiers and fixed charge are off by the same share as its first price."""
    costs = lane_costs_of(instance, arrays)

    def paid(factors: Floats) -> list[float]:
        drawn = costs._replace(
            unit_cost=costs.unit_cost * np.where(np.isfinite(costs.unit_cost), factors, 1.0),
            fixed_charge=costs.fixed_charge * factors,
            tier_cost=costs.tier_cost * factors[..., None],
        )
        prices = drawn.unit_cost, arrays.acquisition_cost, drawn.curves()
        answers = [solve_tiered_transport(arrays.supply, each, *prices, ties) for each in loads]
        return [np.nan if answer is None else answer.leader_cost for answer in answers]

    return paid
