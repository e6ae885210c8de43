"""Finds a retailer's cheapest place, weighing distance, the follower's prices and soft limits.

The loops have no branch to mispredict: a neighbour on no route meets an infinite toll.
"""

import math

import numpy as np

from stackelberg.planning.methods.search.kernels.arithmetic import index_of, positive, smaller, wide
from stackelberg.planning.methods.search.kernels.calling import inlined, kernel
from stackelberg.planning.methods.search.kernels.candidates import (
    BLINK,
    bill,
    route_to_try,
    routes_to_try,
)
from stackelberg.planning.methods.search.kernels.legs import drive, length
from stackelberg.planning.methods.search.kernels.penalties import ADAPTED, PLACING
from stackelberg.planning.methods.search.kernels.pricing import cost_after, timed_cost, untimed_cost
from stackelberg.planning.methods.search.kernels.randomness import below, uniform
from stackelberg.planning.methods.search.kernels.state import (
    NEAR,
    Network,
    Routing,
    Scratch,
)
from stackelberg.planning.methods.search.kernels.timing import (
    end_of,
    join,
    overtime_of,
    span_of,
    start_of,
)

DEPOT_CHANCE = 0.1  # that first and last legs are tried; twice that if the best place is full
NEAR_ARCS = 12  # that are always tried

# A cost, and where it is to be had: after a node or, if negative, in a new route of type ~where.
Offer = tuple[float, int]


@kernel
def cheapest_place(network: Network, routing: Routing, scratch: Scratch, retailer: int) -> Offer:
    least, place = np.inf, network.places[retailer]
    for vehicle_type in range(len(network.vehicle_types)):
        depot = network.vehicle_types[vehicle_type].depot
        scratch.tolls[vehicle_type] = bill(network, scratch, retailer, depot)
        least = smaller(least, scratch.tolls[vehicle_type])
    is_strict = scratch.weights[PLACING].overload > scratch.weights[ADAPTED].overload
    best = _in_gaps(network, routing, scratch, retailer)
    best = _nearby(network, routing, scratch, retailer, least, is_strict, best)
    if best[1] < 0 or is_strict or _wants_depots(network, routing, scratch, retailer, best[1]):
        best = _beside_depots(network, routing, scratch, retailer, best)
    if least + place.alone < best[0]:
        best = _in_new_route(network, routing, scratch, retailer, best)
    return best


@inlined
def cheaper(cost: float, where: int, best: Offer) -> Offer:
    return smaller(cost, best[0]), where if cost < best[0] else best[1]


@inlined
def _in_gaps(network: Network, routing: Routing, scratch: Scratch, retailer: int) -> Offer:
    best = np.inf, -1
    for index in range(scratch.control[0].gaps):
        after = wide(scratch.gaps[index])
        best = cheaper(cost_after(network, routing, scratch, retailer, after), after, best)
    return best


@inlined
def _nearby(
    network: Network,
    routing: Routing,
    scratch: Scratch,
    retailer: int,
    least_toll: float,
    is_strict: bool,
    best: Offer,
) -> Offer:
    """Twice as many candidates each time, until farther ones are unlikely to cost less."""
    first, last = 0 if below(scratch.random, BLINK) else 2, NEAR_ARCS if network.timed else NEAR
    most = network.neighbours.shape[1] if is_strict else 4 * last if network.timed else 2 * last
    reach = network.places[retailer].reach
    while True:
        if network.timed:
            best = _along_arcs(network, routing, scratch, retailer, (first, last), best)
        else:
            best = _beside_neighbours(network, routing, scratch, retailer, (first, last), best)
        if last >= most or best[0] < least_toll + reach:
            return best
        first, last, reach = last, 2 * last, math.sqrt(2) * reach


@inlined
def _beside_neighbours(
    network: Network,
    routing: Routing,
    scratch: Scratch,
    retailer: int,
    ranks: tuple[int, int],
    best: Offer,
) -> Offer:
    """Without times, a neighbour's two sides differ only in their detours."""
    nodes, neighbours = routing.nodes, network.neighbours[retailer]
    for neighbour in neighbours[1 + ranks[0] : 1 + ranks[1]]:
        node = nodes[neighbour]
        before = nodes[node.previous]
        behind = length(network.inbound, network, retailer, neighbour) - node.leg
        behind += length(network.outbound, network, retailer, nodes[node.next].place)
        ahead = length(network.outbound, network, retailer, neighbour) - before.leg
        ahead += length(network.inbound, network, retailer, before.place)
        route = routing.routes[node.route]
        cost = untimed_cost(network, scratch, route, retailer, smaller(ahead, behind))
        best = cheaper(cost, wide(node.previous if ahead < behind else neighbour), best)
    return best


@inlined
def _along_arcs(
    network: Network,
    routing: Routing,
    scratch: Scratch,
    retailer: int,
    ranks: tuple[int, int],
    best: Offer,
) -> Offer:
    """Arithmetic picks the side, since a branch would be guessed wrong half of the time."""
    for arc in network.arcs[retailer][ranks[0] : ranks[1]]:
        neighbour = index_of(arc >> 1)
        node = routing.nodes[neighbour]
        after = index_of(neighbour + (arc & 1) * (wide(node.previous) - wide(neighbour)))
        cost = timed_cost(network, routing, scratch, routing.routes[node.route], retailer, after)
        best = cheaper(cost, wide(after), best)
    return best


@inlined
def _wants_depots(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, after: int
) -> bool:
    route, place = routing.routes[routing.nodes[after].route], network.places[retailer]
    is_full = (place.demand > route.room) | (place.service_time > route.slack)
    return uniform(scratch.random) < DEPOT_CHANCE * (1 + is_full)


@inlined
def _beside_depots(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, best: Offer
) -> Offer:
    """First and last legs are long, and may pass a retailer far from both their ends."""
    is_lost, nodes = best[1] < 0, routing.nodes
    demand, weight = network.places[retailer].demand, scratch.weights[PLACING].overload
    for index in range(routes_to_try(network, scratch, is_lost)):
        slot = route_to_try(network, routing, scratch, retailer, index, is_lost)
        route = routing.routes[slot]
        base = scratch.tolls[route.vehicle_type] + weight * positive(demand - route.room)
        if (base < best[0]) & (route.size > 0):
            anchor = network.anchors + slot
            home = length(network.inbound, network, retailer, nodes[anchor].place)
            for after in (anchor, wide(nodes[anchor].previous)):
                if base + 2 * route.distance_cost * (home - nodes[after].leg) < best[0]:
                    cost = cost_after(network, routing, scratch, retailer, after)
                    best = cheaper(cost, after, best)
    return best


@inlined
def _in_new_route(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, best: Offer
) -> Offer:
    place, weights = network.places[retailer], scratch.weights[PLACING]
    for vehicle_type in range(len(network.vehicle_types)):
        kind = network.vehicle_types[vehicle_type]
        depot = network.retailers + kind.depot
        out = length(network.inbound, network, retailer, depot)
        back = length(network.outbound, network, retailer, depot)
        cost = scratch.tolls[vehicle_type] + kind.fixed_cost + kind.distance_cost * (out + back)
        if cost < best[0] and routing.used[vehicle_type] < kind.vehicles:
            span = join(start_of(kind, 0.0), drive(network, depot, retailer, out), span_of(place))
            span = join(span, drive(network, retailer, depot, back), end_of(kind))
            cost += weights.overload * positive(place.demand - kind.capacity)
            cost += weights.overtime * overtime_of(span, kind)
            if cost < best[0]:
                best = cost, ~vehicle_type
    return best
