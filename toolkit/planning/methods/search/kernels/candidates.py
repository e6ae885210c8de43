"""Which places are worth trying for a retailer, and what its orders cost at each depot."""

import numpy as np

from stackelberg.planning.methods.search.kernels.arithmetic import smaller
from stackelberg.planning.methods.search.kernels.calling import inlined
from stackelberg.planning.methods.search.kernels.state import (
    Network,
    Routing,
    Scratch,
)

BLINK = 64  # one place in this many is overlooked, so that greed does not repeat itself
FEW_ROUTES, STRIDE = 48, 12


@inlined
def bill(network: Network, scratch: Scratch, retailer: int, depot: int) -> float:
    """What the retailer's orders are taken to cost at a depot."""
    cost = scratch.prices[depot] * network.orders[retailer, 0]
    for product in range(1, network.orders.shape[1]):
        cost += scratch.prices[product * network.depots + depot] * network.orders[retailer, product]
    return cost


@inlined
def least_bill(network: Network, scratch: Scratch, retailer: int) -> float:
    least = np.inf
    for depot in range(network.depots):
        least = smaller(least, bill(network, scratch, retailer, depot))
    return least


@inlined
def routes_to_try(network: Network, scratch: Scratch, is_lost: bool) -> int:
    """Among many routes, only those of some neighbours are tried: the rest cost cache misses."""
    slots = scratch.control[0].slots
    return slots if is_lost or slots <= FEW_ROUTES else network.neighbours.shape[1] // STRIDE


@inlined
def route_to_try(
    network: Network, routing: Routing, scratch: Scratch, retailer: int, index: int, is_lost: bool
) -> int:
    if is_lost or scratch.control[0].slots <= FEW_ROUTES:
        return index
    return routing.nodes[network.neighbours[retailer, 1 + index * STRIDE]].route


@inlined
def note_gap(scratch: Scratch, after: int) -> None:
    """A leg that the step has made may pass a removed retailer far from both its ends."""
    control = scratch.control[0]
    if control.gaps < len(scratch.gaps):
        scratch.gaps[control.gaps] = after
        control.gaps += 1
