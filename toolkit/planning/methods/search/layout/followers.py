"""The producers as the search asks them, and stand-ins for them."""

import numpy as np

from stackelberg.common.models import Ties
from stackelberg.planning.methods.search.kernels.producers import Producers, stack
from stackelberg.planning.methods.search.kernels.state import Network
from stackelberg.planning.methods.search.layout.network import fleet_room
from stackelberg.planning.model.arrays import InstanceArrays
from stackelberg.planning.producer.fast_answer import (
    PREFERENCE,
    Follower,
    answer,
    copy_of,
    make_follower,
)


class Followers:
    """One follower for each producer, with its own plants and its own products' destinations."""

    def __init__(self, arrays: InstanceArrays, ties: Ties) -> None:
        makers = np.repeat(arrays.product_producer, arrays.depot_count)
        self.destinations = [np.flatnonzero(makers == maker) for maker in np.unique(makers)]
        self.ordered = arrays.orders.sum(axis=0)
        self.each = [self._follower(arrays, sinks, ties) for sinks in self.destinations]
        self.stacked = stack(self.each, self.destinations)

    def _follower(self, arrays: InstanceArrays, sinks: np.ndarray, ties: Ties) -> Follower:
        plants = np.isfinite(arrays.production_cost[:, sinks]).any(axis=1)
        lanes, supply = np.ix_(plants, sinks), arrays.supply[plants]
        production, acquisition = arrays.production_cost[lanes], arrays.acquisition_cost[lanes]
        ordered = self.ordered[np.unique(sinks // arrays.depot_count)].sum()
        if len(arrays.supply) and supply.sum() < ordered * (1 - 1e-12):
            # What is short comes from one more plant, over closed lanes, and so has a price.
            supply = np.append(supply, ordered)
            production = np.vstack([production, np.full(len(sinks), np.inf)])
            acquisition = np.vstack([acquisition, np.zeros(len(sinks))])
        return make_follower(supply, production, acquisition, ties)

    def random_piece(self, network: Network, random: np.random.Generator) -> Producers:
        """A stand-in that always charges the prices which the producers have at some random loads.

        The acquisition cost is piecewise linear in the loads, but not convex, so a search that
        follows the prices where it stands can stay on a poor piece.
        """
        demand = self.ordered.sum()
        room = np.minimum(fleet_room(network), demand + 1e-300)
        shares = room * (0.1 + random.random(network.depots))
        loads = np.outer(self.ordered, shares / shares.sum()).ravel()
        prices = np.zeros((1, len(loads)))
        for follower, sinks in zip(map(copy_of, self.each), self.destinations, strict=True):
            answer(follower, loads[sinks])
            prices[0, sinks] = (
                follower.sign * follower.prices[len(follower.supply) : -1, PREFERENCE]
            )
        stand_in = make_follower(np.array([2 * demand]), np.ones_like(prices), prices, "optimistic")
        return stack([stand_in], [np.arange(len(loads))])
