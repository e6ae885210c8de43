"""Cuts the orders that fit no vehicle into parts that do.

The cuts come from packing the whole day into the fleet's trips: whole orders first, then each large
one into the roomiest trips that are left. So parts are full loads while vehicles are plentiful, and
fill the gaps when they are not.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.common.errors import InputError
from stackelberg.planning.methods.pricing import trip_cost
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.loads import may_serve, oversized, sizes_of

MOST_PARTS = 10_000
ROUNDING = 1e-12  # relative


class _Trips:
    """The room on each trip that the fleet can make: for demand, and then in each measure."""

    def __init__(self, arrays: InstanceArrays) -> None:
        fleet = arrays.fleet
        counts = fleet.vehicles * fleet.trips
        plentiful = counts > MOST_PARTS + arrays.retailer_count
        self.kind = np.repeat(np.arange(len(counts)), np.where(plentiful, 1, counts).astype(int))
        self.endless = plentiful[self.kind]
        capacity = np.minimum(fleet.capacity, arrays.throughput[fleet.depot])
        self.full = np.column_stack([capacity, fleet.size_limit])[self.kind]
        self.room = self.full.copy()

    def shares(self, bulk: Floats, kinds: NDArray[np.bool_]) -> Floats:
        """How much of ``bulk`` each trip could take."""
        shares = (self.room[:, bulk > 0] / bulk[bulk > 0]).min(axis=1, initial=1.0)
        return np.where(kinds[self.kind], shares, 0.0)

    def pack(self, bulk: Floats, kinds: NDArray[np.bool_]) -> bool:
        """Whole, into the fullest trip that takes it."""
        fitting = np.flatnonzero(self.shares(bulk, kinds) >= 1 - ROUNDING)
        if len(fitting):
            self.load(fitting[self.room[fitting, 0].argmin()], bulk)
        return len(fitting) > 0

    def load(self, trip: int, bulk: Floats) -> None:
        if not self.endless[trip]:
            self.room[trip] = np.maximum(self.room[trip] - bulk, 0.0)


def cut_orders(
    instance: Instance, arrays: InstanceArrays, earlier: Mapping[int, Sequence[Floats]]
) -> dict[int, list[Floats]]:
    """By retailer, what each part holds of each product. The ``earlier`` parts come first.

    What no trip of the fleet is left for is in no part.
    """
    first, large, trips = arrays.depot_count, oversized(arrays), _Trips(arrays)
    allowed, parts = may_serve(arrays), {}
    by_size = np.argsort(-arrays.demand[first:], kind="stable")
    for retailer in by_size[~large[by_size]]:
        if arrays.skip_cost[first + retailer] == math.inf:
            trips.pack(
                bulk_of(arrays, retailer, arrays.orders[first + retailer]), allowed[retailer]
            )
    count = 0
    for retailer in by_size[large[by_size]].tolist():
        kinds = _in_reach(instance, arrays, retailer, allowed[retailer])
        parts[retailer] = list(earlier.get(retailer, ()))
        for part in parts[retailer]:
            trips.pack(bulk_of(arrays, retailer, part), kinds)
        # The packing is only a guess at the plan, so what it has no room for is still cut.
        for room in (trips, _Trips(arrays)):
            left = arrays.orders[first + retailer] - sum(parts[retailer])
            for part in _cut(arrays, retailer, left, room, kinds):
                parts[retailer].append(part)
                if (count := count + 1) > MOST_PARTS:
                    raise InputError(
                        f"split: the orders would take more than {MOST_PARTS:,} visits; are the "
                        f"order of {instance.retailers[retailer].id} and the vehicles in one unit?"
                    )
    return parts


def bulk_of(arrays: InstanceArrays, retailer: int, part: Floats) -> Floats:
    return np.array([part.sum(), *sizes_of(arrays, [retailer], part[None])[0]])


def _in_reach(
    instance: Instance, arrays: InstanceArrays, retailer: int, kinds: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Parts are cut for the vehicles that can get there directly and in time, if any can."""
    nothing = ((0.0,) * arrays.product_count,)
    visits = (IndexedRoute(kind, (retailer,), deliveries=nothing) for kind in range(len(kinds)))
    timely = kinds & [trip_cost(instance, arrays, visit) < math.inf for visit in visits]
    return timely if timely.any() else kinds


def _cut(
    arrays: InstanceArrays, retailer: int, left: Floats, trips: _Trips, kinds: NDArray[np.bool_]
) -> Iterator[Floats]:
    crumb = 1e-10 * arrays.demand[arrays.depot_count + retailer]
    while (left := np.where(left > crumb, left, 0.0)).any():
        bulk = bulk_of(arrays, retailer, left)
        if trips.pack(bulk, kinds):
            yield left
            return
        shares = trips.shares(bulk, kinds)
        trip = int(shares.argmax())
        part = left * shares[trip]
        if not (left % 1).any() and trips.full[trip, 0] % 1 == 0:
            whole = _whole_units(arrays, retailer, left, part, trips.room[trip])
            is_empty = (trips.room[trip] == trips.full[trip]).all()
            part = whole if whole.any() or not is_empty else part
        if part.sum() <= crumb:
            return
        trips.load(trip, bulk_of(arrays, retailer, part))
        left = left - part
        yield part


def _whole_units(
    arrays: InstanceArrays, retailer: int, left: Floats, part: Floats, room: Floats
) -> Floats:
    """Rounded down, and then up for each product while there is room."""
    whole = np.floor(part * (1 + ROUNDING))
    for unit in np.eye(len(left))[whole < left]:
        if (bulk_of(arrays, retailer, whole + unit) <= room * (1 + ROUNDING)).all():
            whole += unit
    return whole
