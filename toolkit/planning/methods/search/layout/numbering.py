"""The search's own numbers for retailers and vehicle types, and the way to and from them."""

from collections.abc import Iterable, Sequence

import numpy as np

from stackelberg.common.arrays import Integers
from stackelberg.planning.job import Replanning
from stackelberg.planning.methods.search.kernels.state import Numbers
from stackelberg.planning.methods.search.kernels.tours import RELOAD
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays


class Numbering:
    """A starting route whose stops are held to it has a vehicle type of its own. Those come first.

    By retailer, ``home`` is that type or -1, and ``change_cost`` is the cost of leaving it.
    """

    def __init__(
        self, arrays: InstanceArrays, start: Sequence[IndexedRoute], replanning: Replanning | None
    ) -> None:
        self.order = _retailer_order(arrays)
        self.position = np.argsort(self.order)
        self.places = np.concatenate(
            [self.order + arrays.depot_count, np.arange(arrays.depot_count)]
        )
        routes, self.change_cost = np.full(len(self.order), -1), np.zeros(len(self.order))
        if replanning:
            routes = replanning.route[self.order]
            costs = np.where(replanning.tied[self.order], np.inf, replanning.change_cost)
            self.change_cost = np.where(np.append(replanning.frozen, True)[routes], 0.0, costs)
        self.held = np.unique(routes[self.change_cost > 0]).tolist()
        self.home = np.where(self.change_cost > 0, np.searchsorted(self.held, routes), -1)
        own = np.array([start[number].vehicle_type for number in self.held], np.int64)
        spare = arrays.fleet.vehicles - np.bincount(own, minlength=len(arrays.fleet.vehicles))
        usable = np.flatnonzero(spare > 0)
        self.kinds = np.concatenate([own, usable])  # by the search's type: its entry in the fleet
        self.vehicles = np.minimum(np.append(np.ones(len(own)), spare[usable]), len(self.order))

    def tour_of(self, routes: Iterable[tuple[int, IndexedRoute]]) -> Numbers:
        """Each route comes with its number in the start."""
        entries: list[int] = []
        for number, route in routes:
            common = np.searchsorted(self.kinds[len(self.held) :], route.vehicle_type)
            kind = self.held.index(number) if number in self.held else len(self.held) + common
            stops = self.position[list(route.retailers)]
            entries += [
                ~int(kind),
                *np.insert(stops, np.array(route.reloads, int), RELOAD).tolist(),
            ]
        return np.array(entries, np.int32)

    def route_of(self, piece: Numbers) -> IndexedRoute:
        stops = piece[1:]
        reloads = np.flatnonzero(stops == RELOAD)
        retailers = tuple(self.order[stops[stops != RELOAD]].tolist())
        return IndexedRoute(
            int(self.kinds[~piece[0]]), retailers, reloads - np.arange(len(reloads))
        )


def _retailer_order(arrays: InstanceArrays) -> Integers:
    """The retailers along a Z-order curve, so that near ones are near in memory too."""
    points = np.nan_to_num(arrays.travel.coordinates[arrays.depot_count :])
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) * 256 // max(len(points), 1)
    keys = np.zeros(len(points), dtype=np.int64)
    for bit in range(8):
        keys |= (ranks[:, 0] >> bit & 1) << 2 * bit | (ranks[:, 1] >> bit & 1) << 2 * bit + 1
    return keys.argsort(kind="stable")
