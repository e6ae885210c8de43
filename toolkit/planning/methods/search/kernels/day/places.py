"""Finds a retailer's cheapest place on a delivery day."""

import numpy as np

from stackelberg.planning.methods.search.kernels.arithmetic import wide
from stackelberg.planning.methods.search.kernels.calling import inlined, kernel
from stackelberg.planning.methods.search.kernels.candidates import (
    BLINK,
    bill,
    route_to_try,
    routes_to_try,
)
from stackelberg.planning.methods.search.kernels.day.offers import (
    NEXT_TRIP,
    SAME_TRIP,
    cost_after,
    cost_alone,
    toll,
)
from stackelberg.planning.methods.search.kernels.legs import length, length_to
from stackelberg.planning.methods.search.kernels.randomness import below
from stackelberg.planning.methods.search.kernels.state import Day, Network, Routing, Scratch

NEW_ROUTE, NOWHERE = 3, 4  # further ways to place a retailer
NEAREST = 10  # neighbours that are always tried
REACH = 0.7  # the least detour expected beside a neighbour, as a share of its distance

Offer = tuple[float, int, int]  # a cost; a node or, for a new route, a vehicle type; and how


@kernel
def best_offer(
    day: Day, network: Network, routing: Routing, scratch: Scratch, retailer: int, skip_cost: float
) -> Offer:
    best, blink = (skip_cost, 0, NOWHERE), below(scratch.random, BLINK)
    control = scratch.control[0]
    control.least_toll, control.search = np.inf, control.search + 1
    for vehicle_type in range(len(network.vehicle_types)):
        cost = bill(network, scratch, retailer, network.vehicle_types[vehicle_type].depot)
        cost += toll(day, network, routing, scratch, retailer, vehicle_type)
        scratch.tolls[vehicle_type], control.least_toll = cost, min(cost, control.least_toll)
    for after in scratch.gaps[: control.gaps]:
        slot = routing.nodes[after].route
        if slot >= 0 and routing.routes[slot].size > 0 and _is_untried(scratch, after, blink):
            best = _after(day, network, routing, scratch, retailer, wide(after), best)
    for rank in range(1, network.neighbours.shape[1]):
        neighbour = network.neighbours[retailer, rank]
        node = routing.nodes[neighbour]
        if node.route >= 0 and scratch.tolls[routing.routes[node.route].vehicle_type] < best[0]:
            if _is_too_far(network, routing, scratch, retailer, rank, best[0]):
                break
            if _is_untried(scratch, neighbour, blink):
                best = _after(day, network, routing, scratch, retailer, neighbour, best)
            if _is_untried(scratch, node.previous, blink):
                best = _after(day, network, routing, scratch, retailer, node.previous, best)
    is_lost = best[0] == np.inf or (best[2] == NOWHERE and blink == 0)
    for index in range(routes_to_try(network, scratch, is_lost)):
        slot = route_to_try(network, routing, scratch, retailer, index, is_lost)
        route = routing.routes[slot]
        if slot >= 0 and route.size > 0 and scratch.tolls[route.vehicle_type] < best[0]:
            best = _beside_depot(day, network, routing, scratch, retailer, slot, best)
    return _in_new_route(day, network, routing, scratch, retailer, best)


@inlined
def _after(
    day: Day,
    network: Network,
    routing: Routing,
    scratch: Scratch,
    retailer: int,
    after: int,
    best: Offer,
) -> Offer:
    """The better of ``best`` and the place after a node. Most places fall at the first test."""
    node = routing.nodes[after]
    route = routing.routes[node.route]
    detour = length(network.inbound, network, retailer, node.place) - node.leg
    detour += length_to(network, retailer, routing.nodes[node.next])
    base = scratch.tolls[route.vehicle_type]
    if base + route.distance_cost * detour >= best[0]:
        return best
    cost = cost_after(day, network, routing, scratch, retailer, after, SAME_TRIP, best[0] - base)
    return (base + cost, after, SAME_TRIP) if cost < best[0] - base else best


@inlined
def _beside_depot(
    day: Day,
    network: Network,
    routing: Routing,
    scratch: Scratch,
    retailer: int,
    slot: int,
    best: Offer,
) -> Offer:
    """The first and last legs of each trip, and a trip of its own before or after any."""
    route, start = routing.routes[slot], network.anchors + slot
    base, nodes = scratch.tolls[route.vehicle_type], routing.nodes
    may_reload = route.reloads + 1 < network.vehicle_types[route.vehicle_type].trips
    out = base + route.distance_cost * length(
        network.inbound, network, retailer, nodes[start].place
    )
    for number in range(route.reloads + 1):
        last = wide(nodes[nodes[start].trip].previous)
        best = _after(day, network, routing, scratch, retailer, start, best)
        best = _after(day, network, routing, scratch, retailer, last, best)
        for how in range(
            NEXT_TRIP, NEXT_TRIP + (1 + (number == 0)) * (may_reload and out < best[0])
        ):
            after = last if how == NEXT_TRIP else start
            cost = cost_after(day, network, routing, scratch, retailer, after, how, best[0] - base)
            if cost < best[0] - base:
                best = base + cost, after, how
        start = nodes[start].trip
    return best


@inlined
def _in_new_route(
    day: Day, network: Network, routing: Routing, scratch: Scratch, retailer: int, best: Offer
) -> Offer:
    for vehicle_type in range(len(network.vehicle_types)):
        kind = network.vehicle_types[vehicle_type]
        if routing.used[vehicle_type] < kind.vehicles:
            depot = network.retailers + kind.depot
            distance = length(network.inbound, network, retailer, depot)
            distance += length(network.outbound, network, retailer, depot) * kind.returns
            cost = scratch.tolls[vehicle_type] + kind.fixed_cost + kind.distance_cost * distance
            if cost < best[0]:
                cost += cost_alone(day, network, scratch, retailer, vehicle_type)
                if cost < best[0]:
                    best = cost, vehicle_type, NEW_ROUTE
    return best


@inlined
def _is_too_far(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, rank: int, least: float
) -> bool:
    """Under windows the nearest places are often no use, so the search goes on until one is."""
    if rank < NEAREST:
        return False
    neighbour = network.neighbours[retailer, rank]
    route = routing.routes[routing.nodes[neighbour].route]
    distance = length(network.inbound, network, retailer, neighbour)
    return REACH * route.distance_cost * distance > least - scratch.control[0].least_toll


@inlined
def _is_untried(scratch: Scratch, after: int, blink: int) -> bool:
    last, scratch.seen[after] = scratch.seen[after], scratch.control[0].search
    return (last != scratch.control[0].search) & (after & (BLINK - 1) != blink)
