"""Changes that no string removal makes: they move whole routes, or their tails.

Most are followed by ruin and recreate at the same spot, and the two are judged together.
"""

from stackelberg.planning.methods.search.kernels.calling import kernel
from stackelberg.planning.methods.search.kernels.day.moves import change_depots, change_trips
from stackelberg.planning.methods.search.kernels.laying import lay, lay_ring, nearby_vehicle_type
from stackelberg.planning.methods.search.kernels.randomness import uniform
from stackelberg.planning.methods.search.kernels.rings import lift, remove
from stackelberg.planning.methods.search.kernels.state import (
    UNROUTED,
    Day,
    Network,
    Routing,
    Scratch,
)

DEPOTS, TRIPS, DISSOLVED, TWO_OPT = 0.02, 0.2, 0.02, 0.6  # shares of changes, where they apply


@kernel
def reshape(
    day: Day | None, network: Network, routing: Routing, scratch: Scratch, retailer: int
) -> None:
    slot = routing.nodes[retailer].route
    if slot < 0:
        return
    if day is not None:
        if day.chooses_depots and uniform(scratch.random) < DEPOTS:
            change_depots(day, network, routing, scratch, retailer)
            return
        may_reload = network.vehicle_types[routing.routes[slot].vehicle_type].trips > 1
        if may_reload and uniform(scratch.random) < TRIPS:
            change_trips(network, routing, scratch, retailer)
            return
    if uniform(scratch.random) < DISSOLVED and routing.routes[slot].size < 30:
        lift(network, routing, scratch, routing.nodes[network.anchors + slot].next, True)
        return
    is_two_opt = uniform(scratch.random) < TWO_OPT
    near = 1 + int(uniform(scratch.random) ** 2 * min(20, network.neighbours.shape[1] - 1))
    neighbour = network.neighbours[retailer, min(near, network.neighbours.shape[1] - 1)]
    other = routing.nodes[neighbour].route
    if other < 0:  # skipped, or in another region
        return
    if is_two_opt and slot != other:
        _cross_routes(network, routing, scratch, retailer, neighbour)
    elif is_two_opt:
        _reverse_between(network, routing, scratch, retailer, neighbour)
    elif uniform(scratch.random) < 0.5:
        _change_vehicle(network, routing, scratch, slot, other)
    else:
        _split_route(network, routing, scratch, retailer)


@kernel
def _cross_routes(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, neighbour: int
) -> None:
    """2-opt*: join the two, and join what followed one to what led to or followed the other."""
    nodes, forward = routing.nodes, uniform(scratch.random) < 0.5 or network.timed
    depot = network.anchors + nodes[neighbour].route
    anchor = nodes[neighbour].previous if forward else depot
    middle = lift(network, routing, scratch, nodes[retailer].next, True)
    end = lift(network, routing, scratch, neighbour, forward)
    lay(network, routing, scratch, middle, end, 1, retailer)
    if forward:
        lay(network, routing, scratch, 0, middle, 1, anchor)
    else:
        lay(network, routing, scratch, middle - 1, -1, -1, anchor)
    scratch.control[0].removed = 0


@kernel
def _reverse_between(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, neighbour: int
) -> None:
    """2-opt: make two stops of one route adjacent."""
    nodes, node = routing.nodes, retailer
    while node != neighbour and node < network.anchors:
        node = nodes[node].next
    first, last = (retailer, neighbour) if node == neighbour else (neighbour, retailer)
    while first != last and nodes[first].next != last:
        remove(network, routing, scratch, nodes[first].next)
    lay(network, routing, scratch, scratch.control[0].removed - 1, -1, -1, last)
    scratch.control[0].removed = 0


@kernel
def _change_vehicle(
    network: Network, routing: Routing, scratch: Scratch, slot: int, other: int
) -> None:
    """Hand a route to a spare vehicle, or else swap vehicles with another route."""
    nodes, anchors = routing.nodes, network.anchors
    former = routing.routes[slot].vehicle_type
    wanted = nearby_vehicle_type(network, scratch, nodes[anchors + slot].next)
    middle = end = lift(network, routing, scratch, nodes[anchors + slot].next, True)
    if routing.used[wanted] == network.vehicle_types[wanted].vehicles:
        other = _route_of_type(routing, scratch, wanted, other)
        if other == UNROUTED:
            wanted = former
        else:
            end = lift(network, routing, scratch, nodes[anchors + other].next, True)
            lay_ring(network, routing, scratch, middle, end, former)
    lay_ring(network, routing, scratch, 0, middle, wanted)
    scratch.control[0].removed = 0


@kernel
def _route_of_type(routing: Routing, scratch: Scratch, vehicle_type: int, first: int) -> int:
    """The next slot from ``first`` with such a vehicle, unless other regions hold them all."""
    slots = scratch.control[0].slots
    for step in range(slots):
        route = routing.routes[(first + step) % slots]
        if route.size > 0 and route.vehicle_type == vehicle_type:
            return (first + step) % slots
    return UNROUTED


@kernel
def _split_route(network: Network, routing: Routing, scratch: Scratch, retailer: int) -> None:
    """Greedy insertion seldom starts a route, because its first stop pays for the whole trip."""
    wanted = nearby_vehicle_type(network, scratch, retailer)
    if routing.used[wanted] < network.vehicle_types[wanted].vehicles:
        if uniform(scratch.random) < 0.5:
            remove(network, routing, scratch, retailer)
        else:
            lift(network, routing, scratch, retailer, True)
        lay_ring(network, routing, scratch, 0, scratch.control[0].removed, wanted)
        scratch.control[0].removed = 0
