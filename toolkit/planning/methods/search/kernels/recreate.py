"""Gives every removed retailer the cheapest place on offer."""

import math

from stackelberg.planning.methods.search.kernels.arithmetic import positive
from stackelberg.planning.methods.search.kernels.calling import inlined, kernel
from stackelberg.planning.methods.search.kernels.candidates import least_bill, note_gap
from stackelberg.planning.methods.search.kernels.day.recreate import reinsert_in_day
from stackelberg.planning.methods.search.kernels.day.trips import survey, tidy
from stackelberg.planning.methods.search.kernels.ordering import sort_removed
from stackelberg.planning.methods.search.kernels.places import cheapest_place
from stackelberg.planning.methods.search.kernels.producers import Producers
from stackelberg.planning.methods.search.kernels.randomness import uniform
from stackelberg.planning.methods.search.kernels.refitting import in_larger_vehicle, refit
from stackelberg.planning.methods.search.kernels.rings import insert, open_route
from stackelberg.planning.methods.search.kernels.state import Day, Network, Routing, Scratch
from stackelberg.planning.methods.search.kernels.timing import retime

REFITTING = 0.3  # the share of steps in which routes may change to a sibling of their vehicle
LEAST_DETOUR = 0.1  # expected of a retailer that is still waiting, as a share of its reach


@kernel
def reinsert(
    day: Day | None,
    network: Network,
    routing: Routing,
    scratch: Scratch,
    producers: Producers,
    budget: float,
) -> bool:
    """Gives up, and says so, once the places look set to cost more than the ``budget``."""
    if day is not None:
        return reinsert_in_day(day, network, routing, scratch, producers, budget)
    control = scratch.control[0]
    sort_removed(network, scratch)
    count, control.removed = control.removed, 0
    refits = network.has_siblings and uniform(scratch.random) < REFITTING
    budget = math.inf if refits else budget
    for index in range(count):
        retailer = scratch.removed[index]
        detour = LEAST_DETOUR * network.places[retailer].reach
        scratch.keys[index] = least_bill(network, scratch, retailer) + detour
        budget -= scratch.keys[index]
    for index in range(count):
        retailer = scratch.removed[index]
        cost, after = cheapest_place(network, routing, scratch, retailer)
        if refits:
            cost, after = in_larger_vehicle(network, routing, scratch, retailer, (cost, after))
        budget += scratch.keys[index] - cost
        if budget < 0:
            return False
        if after < 0:
            after = open_route(network, routing, scratch, ~after)
        insert(network, routing, scratch, retailer, after)
        node = routing.nodes[retailer]
        route = node.route
        if node.leg * routing.routes[route].distance_cost > network.places[retailer].reach:
            note_gap(scratch, retailer)
        if network.timed:
            _refresh(network, routing, route)
        if refits and routing.routes[route].room == 0:
            refit(network, routing, scratch, route)
    for index in range(control.touched if refits else 0):
        refit(network, routing, scratch, scratch.touched[index])
    return True


@kernel
def refresh_touched(day: Day | None, network: Network, routing: Routing, scratch: Scratch) -> None:
    """Bring the figures of the routes that were ruined up to date."""
    for index in range(scratch.control[0].touched):
        if day is not None:
            tidy(day, network, routing, scratch, scratch.touched[index], True)
            survey(day, network, routing, scratch.touched[index])
        elif network.timed:
            _refresh(network, routing, scratch.touched[index])


@inlined
def _refresh(network: Network, routing: Routing, slot: int) -> None:
    span = retime(network, routing, slot, 0, -1)
    route = routing.routes[slot]
    route.duration, route.lateness = span[0], span[1]
    route.slack = positive(network.vehicle_types[route.vehicle_type].max_duration - span[0])
