"""The arrays that one run changes. Kernels allocate nothing."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.planning.methods.search.kernels import state
from stackelberg.planning.methods.search.kernels.state import Network, Routing, Scratch

MOST_ADOPTED = 6  # routes in one crossover
MOST_GAPS = 32  # noted in one step


def slots_of(network: Network) -> int:
    vehicles = int(network.vehicle_types["vehicles"].sum())
    return min(network.anchors, vehicles) + MOST_ADOPTED


def new_routing(network: Network) -> Routing:
    slots, day = slots_of(network), network.day
    nodes, kinds = network.anchors + slots, len(network.vehicle_types)
    routes = np.zeros(slots + 1, state.ROUTE)
    routes["vehicle_type"][-1] = kinds
    columns = 8 if day is None else state.CARGO + day.sizes.shape[1] + 8 * (day.rested > 0)
    return Routing(
        nodes=np.zeros(nodes, state.NODE),
        routes=routes,
        notes=np.zeros((nodes if network.timed or day else 0, columns)),
        used=np.zeros(kinds, np.int32),
        loads=np.zeros(network.depots * network.orders.shape[1]),
        depots=np.zeros(network.depots, state.DEPOT),
        skipped=np.zeros(1),
    )


def new_scratch(network: Network, weights: Floats, prices: Floats, seed: int) -> Scratch:
    slots = slots_of(network)
    return Scratch(
        control=np.zeros(1, state.CONTROL),
        weights=weights.view(state.WEIGHTS).ravel(),
        random=np.array([seed], np.uint64),
        touched=np.zeros(slots + 1, np.uint32),
        changed=np.zeros(network.anchors + slots + 1, np.uint32),
        removed=np.zeros(2 * network.anchors, np.uint32),
        gaps=np.zeros(MOST_GAPS, np.uint32),
        seen=np.zeros(network.anchors + slots, np.int32),
        keys=np.zeros(network.retailers),
        prices=prices,
        tolls=np.full(len(network.vehicle_types) + 1, np.inf),
    )
