"""What it costs to put a retailer on one leg: the detour, its bill, and any limit broken."""

from stackelberg.planning.methods.search.kernels.arithmetic import positive
from stackelberg.planning.methods.search.kernels.calling import inlined
from stackelberg.planning.methods.search.kernels.legs import drive, length
from stackelberg.planning.methods.search.kernels.penalties import PLACING
from stackelberg.planning.methods.search.kernels.state import (
    ONWARD,
    UP_TO,
    Network,
    Record,
    Routing,
    Scratch,
)
from stackelberg.planning.methods.search.kernels.timing import join, read, span_of


@inlined
def cost_after(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, after: int
) -> float:
    node = routing.nodes[after]
    route = routing.routes[node.route]
    if network.timed:
        return timed_cost(network, routing, scratch, route, retailer, after)
    detour = length(network.inbound, network, retailer, node.place) - node.leg
    detour += length(network.outbound, network, retailer, routing.nodes[node.next].place)
    return untimed_cost(network, scratch, route, retailer, detour)


@inlined
def untimed_cost(
    network: Network, scratch: Scratch, route: Record, retailer: int, detour: float
) -> float:
    overtime = positive(detour * network.pace + network.places[retailer].service_time - route.slack)
    return _priced(network, scratch, route, retailer, detour, overtime)


@inlined
def timed_cost(
    network: Network, routing: Routing, scratch: Scratch, route: Record, retailer: int, after: int
) -> float:
    node = routing.nodes[after]
    following = routing.nodes[node.next].place
    out = length(network.inbound, network, retailer, node.place)
    back = length(network.outbound, network, retailer, following)
    there, onward = (
        drive(network, node.place, retailer, out),
        drive(network, retailer, following, back),
    )
    span = join(read(routing.notes, after, UP_TO), there, span_of(network.places[retailer]))
    span = join(span, onward, read(routing.notes, node.next, ONWARD))
    overtime = span[1] - route.lateness + positive(span[0] - route.duration - route.slack)
    return _priced(network, scratch, route, retailer, out + back - node.leg, overtime)


@inlined
def _priced(
    network: Network, scratch: Scratch, route: Record, retailer: int, detour: float, overtime: float
) -> float:
    weights, overload = scratch.weights[PLACING], network.places[retailer].demand - route.room
    cost = scratch.tolls[route.vehicle_type] + weights.overload * positive(overload)
    return cost + route.distance_cost * detour + weights.overtime * overtime
