"""The search's own numbers for retailers and vehicle types, and the way to and from them."""

from collections.abc import Iterable, Sequence

import numpy as np

from stackelberg.common.arrays import Integers
from stackelberg.planning.job import Replanning
from stackelberg.planning.methods.search.kernels.encoding import RELOAD
from stackelberg.planning.methods.search.kernels.state import Numbers
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays


class Numbering:
    """In replanning, the vehicle of each starting trip is a type of its own. Those come first."""

    def __init__(
        self, arrays: InstanceArrays, start: Sequence[IndexedRoute], replanning: Replanning | None
    ) -> None:
        self.order = _retailer_order(arrays)
        self.position = np.argsort(self.order)
        self.places = np.concatenate(
            [self.order + arrays.depot_count, np.arange(arrays.depot_count)]
        )
        self.replanning = replanning
        own = np.array([trip.vehicle_type for trip in start if replanning], np.int64)
        spare = arrays.fleet.vehicles - np.bincount(own, minlength=len(arrays.fleet.vehicles))
        usable = np.flatnonzero(spare > 0)
        self.kinds = np.concatenate([own, usable])  # by the search's type: its entry in the fleet
        self.vehicles = np.minimum(np.append(np.ones(len(own)), spare[usable]), len(self.order))

    def tour_of(self, trips: Iterable[tuple[int, IndexedRoute]]) -> Numbers:
        """Each trip comes with its number in the start."""
        entries: list[int] = []
        for number, trip in trips:
            kind = number if self.replanning else np.searchsorted(self.kinds, trip.vehicle_type)
            stops = self.position[list(trip.retailers)]
            entries += [~int(kind), *np.insert(stops, np.array(trip.reloads, int), RELOAD).tolist()]
        return np.array(entries, np.int32)

    def trip_of(self, route: Numbers) -> IndexedRoute:
        stops = route[1:]
        reloads = np.flatnonzero(stops == RELOAD)
        retailers = tuple(self.order[stops[stops != RELOAD]].tolist())
        return IndexedRoute(
            int(self.kinds[~route[0]]), retailers, reloads - np.arange(len(reloads))
        )


def _retailer_order(arrays: InstanceArrays) -> Integers:
    """The retailers along a Z-order curve, so that near ones are near in memory too."""
    points = np.nan_to_num(arrays.travel.coordinates[arrays.depot_count :])
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) * 256 // max(len(points), 1)
    keys = np.zeros(len(points), dtype=np.int64)
    for bit in range(8):
        keys |= (ranks[:, 0] >> bit & 1) << 2 * bit | (ranks[:, 1] >> bit & 1) << 2 * bit + 1
    return keys.argsort(kind="stable")
