"""Greedy insertion that weighs distance, the follower's prices and the soft limits."""

import numpy as np

from stackelberg.compiling import inlined, kernel
from stackelberg.planning.search.randomness import below, uniform
from stackelberg.planning.search.rings import insert, open_route
from stackelberg.planning.search.state import UNROUTED, Network, Record, Routing, Scratch
from stackelberg.planning.search.timing import retime, round_trip, span_with

BLINK = 64  # one position in this many is overlooked, so that greed does not repeat itself
DEPOT_LEGS = 32  # of how many routes the first and last legs are tried

# A cost, and where it is to be had: after a node or, if negative, in a new route of type ~where.
Offer = tuple[float, int]


@kernel
def reinsert(network: Network, routing: Routing, scratch: Scratch) -> None:
    """Give every removed retailer the cheapest place on offer."""
    control = scratch.control[0]
    if network.timed:
        for index in range(control.touched):
            retime(network, routing, scratch.touched[index])
    _sort_removed(network, scratch)
    for index in range(control.removed):
        retailer = scratch.removed[index]
        after = _cheapest_place(network, routing, scratch, retailer)
        if after < 0:
            after = open_route(network, routing, scratch, ~after)
        insert(network, routing, scratch, retailer, after)
        if network.timed:
            retime(network, routing, routing.nodes[after].route)
    control.removed = 0


@kernel
def _sort_removed(network: Network, scratch: Scratch) -> None:
    """By a rule drawn at random: shuffled, largest, farthest, nearest or most urgent first."""
    rule = below(scratch.random, 14 if network.timed else 11)
    removed, keys = scratch.removed, scratch.keys
    for index in range(scratch.control[0].removed):
        retailer = removed[index]
        key, position = _key(network.places[retailer], rule, uniform(scratch.random)), index
        while position > 0 and keys[position - 1] > key:
            removed[position], keys[position] = removed[position - 1], keys[position - 1]
            position -= 1
        removed[position], keys[position] = retailer, key


@inlined
def _key(place: Record, rule: int, chance: float) -> float:
    if rule < 4:
        return chance
    if rule < 8:
        return -place.demand * (1 + 1e-6 * chance)
    if rule < 11:
        return place.depot_distance if rule == 10 else -place.depot_distance
    return (
        place.opens if rule == 11 else -place.closes if rule == 12 else place.closes - place.opens
    )


@inlined
def _cheapest_place(network: Network, routing: Routing, scratch: Scratch, retailer: int) -> int:
    blink = below(scratch.random, BLINK)
    best = _beside_neighbours(network, routing, scratch, retailer, blink)
    best = _beside_depots(network, routing, scratch, retailer, blink, best)
    return _in_new_route(network, routing, scratch, retailer, best)[1]


@inlined
def _beside_neighbours(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, blink: int
) -> Offer:
    least, where = np.inf, 0
    demand = network.places[retailer].demand
    for rank in range(1, min(int(scratch.settings[4]), network.neighbours.shape[1])):
        neighbour = network.neighbours[retailer, rank]
        node = routing.nodes[neighbour]
        if node.route != UNROUTED:
            route = routing.routes[node.route]
            surcharge = _load_cost(scratch, route, demand)
            if surcharge < least:
                for after in (neighbour, node.previous):
                    cost = surcharge + _detour_cost(
                        network, routing, scratch, route, retailer, after, least - surcharge
                    )
                    if cost < least and after & (BLINK - 1) != blink:
                        least, where = cost, after
    return least, where


@inlined
def _beside_depots(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, blink: int, best: Offer
) -> Offer:
    """First and last legs are long, and may pass a retailer far from both their ends."""
    least, where = best
    demand, slots = network.places[retailer].demand, scratch.control[0].slots
    slot = below(scratch.random, slots)
    for tried in range(slots):
        if tried >= DEPOT_LEGS and least < np.inf:
            break
        slot = slot + 1 if slot + 1 < slots else 0
        route = routing.routes[slot]
        surcharge = _load_cost(scratch, route, demand)
        if route.size > 0 and surcharge < least:
            depot = np.int32(len(network.neighbours) + slot)
            for after in (depot, routing.nodes[depot].previous):
                cost = surcharge + _detour_cost(
                    network, routing, scratch, route, retailer, after, least - surcharge
                )
                if cost < least and (after & (BLINK - 1) != blink or least == np.inf):
                    least, where = cost, after
    return least, where


@inlined
def _in_new_route(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, best: Offer
) -> Offer:
    least, where = best
    place, weights = network.places[retailer], scratch.weights[0]
    for vehicle_type in range(len(network.vehicle_types)):
        kind = network.vehicle_types[vehicle_type]
        depot = len(network.neighbours) + kind.depot
        distance = network.inbound[retailer, depot] + network.outbound[retailer, depot]
        cost = kind.fixed_cost + kind.distance_cost * distance
        cost += scratch.prices[kind.depot] * place.demand
        if cost < least and routing.used[vehicle_type] < kind.vehicles:
            duration, lateness, _, _ = round_trip(network, depot, retailer)
            cost += weights.overload * max(place.demand - kind.capacity, 0.0)
            cost += weights.overtime * (lateness + max(duration - kind.max_duration, 0.0))
            if cost < least:
                least, where = cost, ~vehicle_type
    return least, where


@inlined
def _load_cost(scratch: Scratch, route: Record, demand: float) -> float:
    overload = min(max(route.load + demand - route.capacity, 0.0), demand)
    return scratch.prices[route.depot] * demand + scratch.weights[0].overload * overload


@inlined
def _detour_cost(
    network: Network,
    routing: Routing,
    scratch: Scratch,
    route: Record,
    retailer: int,
    after: int,
    to_beat: float,
) -> float:
    """The extra distance and overtime; the overtime is skipped once the offer cannot win."""
    node = routing.nodes[after]
    detour = network.inbound[retailer, node.place] - node.leg
    detour += network.outbound[retailer, routing.nodes[node.next].place]
    cost = route.distance_cost * detour
    if cost >= to_beat:
        return cost
    if network.timed:
        duration, lateness, _, _ = span_with(network, routing, retailer, after)
    else:
        duration = route.duration + detour * network.pace + network.places[retailer].service_time
        lateness = 0.0
    overtime = lateness + max(duration - route.max_duration, 0.0)
    overtime -= route.lateness + max(route.duration - route.max_duration, 0.0)
    return cost + scratch.weights[0].overtime * overtime
