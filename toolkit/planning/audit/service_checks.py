"""The rules that the routes must keep together: who is served, and with how many vehicles."""

import math
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.planning.audit.figures import Figures, load_hint
from stackelberg.planning.audit.timetable import exceeds
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.loads import deliveries_of, depot_loads, oversized
from stackelberg.planning.model.results import Check, Proposal

SAME_QUANTITY = 1e-9  # relative


def delivered_by(arrays: InstanceArrays, trips: Collection[IndexedRoute]) -> Floats:
    """By retailer and product."""
    delivered = np.zeros((arrays.retailer_count, arrays.product_count))
    for trip in trips:
        np.add.at(delivered, list(trip.retailers), deliveries_of(arrays, trip))
    return delivered


def shares_left(arrays: InstanceArrays, trips: Collection[IndexedRoute]) -> Floats:
    """By retailer: 1 without a visit, and the undelivered share of an order that is split."""
    left = np.ones(arrays.retailer_count)
    left[[stop for trip in trips for stop in trip.retailers]] = 0.0
    if any(trip.deliveries is not None for trip in trips):
        orders = arrays.orders[arrays.depot_count :]
        short = np.maximum(orders - delivered_by(arrays, trips), 0.0).sum(axis=1)
        np.divide(short, orders.sum(axis=1), out=left, where=short > SAME_QUANTITY * orders.sum(1))
    return left


def skip_cost_of(arrays: InstanceArrays, left: Floats) -> float:
    costs = arrays.skip_cost[arrays.depot_count :]
    return math.fsum(np.where(np.isfinite(costs), costs, 0.0) * left)


def opening_cost_of(arrays: InstanceArrays, trips: Collection[IndexedRoute]) -> float:
    depots = {arrays.fleet.depot[trip.vehicle_type] for trip in trips if trip.retailers}
    return math.fsum(arrays.opening_cost[depot] for depot in depots)


def check_service(
    figures: Figures, proposal: Proposal, trips: Collection[IndexedRoute], left: Floats
) -> Iterator[Check]:
    arrays = figures.arrays
    name = "Every retailer is visited exactly once"
    if proposal.split or proposal.partial or np.isfinite(arrays.skip_cost).any():
        name = "Every order is delivered once, or may be left"
    yield Check(name=name, violations=tuple(_visits(figures, proposal, trips, left)))
    limited = bool(np.isfinite(arrays.fleet.vehicles).any())
    yield Check(name="Fleet sizes", violations=tuple(fleet_faults(figures, trips)), applies=limited)
    if np.isfinite(arrays.throughput).any():
        yield Check(name="Depot throughput", violations=tuple(throughput_faults(figures, trips)))


def _visits(
    figures: Figures, proposal: Proposal, trips: Collection[IndexedRoute], left: Floats
) -> Iterator[str]:
    arrays, listed = figures.arrays, dict.fromkeys(proposal.unserved or ())
    visits = Counter(stop for trip in trips for stop in trip.retailers)
    divisible, orders = oversized(arrays), arrays.orders[arrays.depot_count :]
    surplus = np.max(delivered_by(arrays, trips) - orders * (1 + SAME_QUANTITY), axis=1) > 0
    for number, retailer in enumerate(figures.instance.retailers):
        name, is_listed = f"retailer {retailer.id}", retailer.id in listed
        listed.pop(retailer.id, None)
        excused = proposal.partial and (is_listed or proposal.unserved is None)
        if visits[number] > 1 and not (proposal.split and divisible[number]):
            hint = "; if its order is split, validate with --split" if divisible[number] else ""
            yield f"{name} is visited {visits[number]} times{hint}"
        elif surplus[number]:
            yield f"{name} receives more than it ordered"
        elif is_listed and not left[number]:
            yield f"{name} is listed as unserved, but is served"
        elif left[number] and retailer.skip_cost is None and not excused:
            if visits[number]:
                received = figures.load(retailer.demand * (1 - left[number]))
                yield f"{name} receives {received} of its {figures.load(retailer.demand)}"
            else:
                yield f"{name} is not visited" + ", and has no skip_cost" * is_listed
    yield from (f"unserved names the unknown retailer '{name}'" for name in listed)


def fleet_faults(figures: Figures, trips: Collection[IndexedRoute]) -> Iterator[str]:
    fleet = figures.arrays.fleet
    for kind, used in Counter(trip.vehicle_type for trip in trips).items():
        if used > fleet.vehicles[kind]:
            depot = figures.place(fleet.depot[kind])
            vehicles = "vehicles" if fleet.ids[kind] is None else f"{fleet.ids[kind]} vehicles"
            yield f"{depot} uses {used} {vehicles}, but has {fleet.vehicles[kind]:.0f}"


def throughput_faults(figures: Figures, trips: Collection[IndexedRoute]) -> Iterator[str]:
    arrays = figures.arrays
    served = depot_loads(arrays, trips).reshape(-1, arrays.depot_count).sum(axis=0)
    for depot, (load, most) in enumerate(zip(served, arrays.throughput, strict=True)):
        if exceeds(load, most):
            yield (
                f"{figures.place(depot)} serves {figures.load(load)}, "
                f"over its throughput of {figures.load(most)}{load_hint(load, most)}"
            )
