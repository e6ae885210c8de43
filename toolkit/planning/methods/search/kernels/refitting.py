"""Lets a route's vehicle follow its load, among types that differ only in size and price."""

from stackelberg.planning.methods.search.kernels.arithmetic import positive, wide
from stackelberg.planning.methods.search.kernels.calling import inlined, kernel
from stackelberg.planning.methods.search.kernels.journal import touch
from stackelberg.planning.methods.search.kernels.penalties import PLACING
from stackelberg.planning.methods.search.kernels.places import Offer, cheaper
from stackelberg.planning.methods.search.kernels.pricing import cost_after
from stackelberg.planning.methods.search.kernels.state import Network, Record, Routing, Scratch

NEAREST = 6  # neighbours whose routes may get a larger vehicle


@kernel
def refit(network: Network, routing: Routing, scratch: Scratch, slot: int) -> None:
    route = routing.routes[slot]
    wanted, _ = _best_type(network, routing, scratch, route, route.load)
    if route.size > 0 and wanted != route.vehicle_type:
        touch(routing, scratch, slot)
        routing.used[route.vehicle_type] -= 1
        routing.used[wanted] += 1
        kind = network.vehicle_types[wanted]
        route.vehicle_type, route.distance_cost = wanted, kind.distance_cost
        route.room = positive(kind.capacity - route.load)


@kernel
def in_larger_vehicle(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, best: Offer
) -> Offer:
    """The better of ``best`` and a place on a full route, were that then refitted."""
    demand, weight = network.places[retailer].demand, scratch.weights[PLACING].overload
    for rank in range(1, min(NEAREST + 1, network.neighbours.shape[1])):
        neighbour = wide(network.neighbours[retailer, rank])
        node = routing.nodes[neighbour]
        route = routing.routes[node.route]
        if node.route >= 0 and demand > route.room:
            _, cost = _best_type(network, routing, scratch, route, route.load + demand)
            kind = network.vehicle_types[route.vehicle_type]
            relief = _cost(kind, route, route.load + demand, weight) - cost
            for after in (neighbour, wide(node.previous)):
                cost = cost_after(network, routing, scratch, retailer, after)
                best = cheaper(cost - relief, after, best)
    return best


@kernel
def _best_type(
    network: Network, routing: Routing, scratch: Scratch, route: Record, load: float
) -> tuple[int, float]:
    best, weight = wide(route.vehicle_type), scratch.weights[PLACING].overload
    least = _cost(network.vehicle_types[best], route, load, weight)
    other = wide(network.vehicle_types[best].sibling)
    while other != route.vehicle_type:
        kind = network.vehicle_types[other]
        cost = _cost(kind, route, load, weight)
        if cost < least and routing.used[other] < kind.vehicles:
            best, least = other, cost
        other = wide(kind.sibling)
    return best, least


@inlined
def _cost(kind: Record, route: Record, load: float, weight: float) -> float:
    cost = kind.fixed_cost + kind.distance_cost * route.distance
    return cost + weight * positive(load - kind.capacity)
