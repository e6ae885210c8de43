"""An instance in which each part of a split order is a retailer, and the way back from it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.files.limits import TEXT_LENGTH
from stackelberg.planning.adapting.cutting import bulk_of, cut_orders
from stackelberg.planning.methods.pricing import trip_cost
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.consistency import TRAVEL_MATRICES
from stackelberg.planning.model.instance import Instance, Retailer
from stackelberg.planning.model.loads import deliveries_of, may_serve, oversized, stretched
from stackelberg.planning.model.trips import only_stops
from stackelberg.planning.model.values import Entries


class Parts:
    """``instance`` has the parts as its retailers, and ``start`` visits those."""

    def __init__(
        self,
        whole: Instance,
        arrays: InstanceArrays,
        start: Mapping[int, IndexedRoute],
        *,
        split: bool,
    ) -> None:
        self.whole, self.arrays = whole, arrays
        self.instance, self.start = whole, dict(start)
        self.owners = list(range(arrays.retailer_count))
        self.deliveries = list(arrays.orders[arrays.depot_count :])
        self.is_split = split and bool(oversized(arrays).any())
        if self.is_split:
            self._cut()

    def joined(self, trip: IndexedRoute) -> IndexedRoute:
        """The trip in the whole instance. Parts that are delivered together are one visit."""
        if not self.is_split:
            return trip
        owners = tuple(self.owners[part] for part in trip.retailers)
        starts_visit = [
            position == 0 or position in trip.reloads or owner != owners[position - 1]
            for position, owner in enumerate(owners)
        ]
        rows = np.array([self.deliveries[part] for part in trip.retailers])
        apart = trip._replace(retailers=owners, deliveries=_as_tuples(rows))
        if all(starts_visit):
            return apart
        sums = np.add.reduceat(rows, np.flatnonzero(starts_visit))
        merged = only_stops(apart, starts_visit)._replace(deliveries=_as_tuples(sums))
        return min(merged, apart, key=lambda each: trip_cost(self.whole, self.arrays, each))

    def _cut(self) -> None:
        earlier, ranks = self._earlier_parts()
        cuts = cut_orders(self.whole, self.arrays, earlier)
        # An order of which no vehicle takes anything stays whole, to be left whole.
        parts = [cuts.get(number) or [orders] for number, orders in enumerate(self.deliveries)]
        firsts = [0, *accumulate(map(len, parts))]
        for number, trip in self.start.items():
            stops = [
                None if rank is None else firsts[stop] + rank
                for stop, rank in zip(trip.retailers, ranks[number], strict=True)
            ]
            renumbered = trip._replace(retailers=tuple(stops), deliveries=None)
            self.start[number] = only_stops(renumbered, [stop is not None for stop in stops])
        self.start = {number: trip for number, trip in self.start.items() if trip.retailers}
        self.owners = [number for number, each in enumerate(parts) for _ in each]
        self.deliveries = [part for each in parts for part in each]
        retailers = tuple(
            self._part(number) if cuts.get(owner) else self.whole.retailers[owner]
            for number, owner in enumerate(self.owners)
        )
        matrices = {name: self._widened(getattr(self.whole, name)) for name in TRAVEL_MATRICES}
        self.instance = self.whole.model_copy(update={"retailers": retailers, **matrices})

    def _earlier_parts(self) -> tuple[dict[int, list[Floats]], dict[int, list[int | None]]]:
        """The start's parts that still fit; and by route, which part each of its visits takes."""
        arrays, fleet, large = self.arrays, self.arrays.fleet, oversized(self.arrays)
        room, allowed = (
            stretched(np.column_stack([fleet.capacity, fleet.size_limit])),
            may_serve(arrays),
        )
        parts: dict[int, list[Floats]] = defaultdict(list)
        ranks: dict[int, list[int | None]] = defaultdict(list)
        for number, trip in self.start.items():
            for stop, stated in zip(trip.retailers, deliveries_of(arrays, trip), strict=True):
                if not large[stop]:
                    ranks[number].append(0)
                    continue
                part = np.minimum(stated, self.deliveries[stop] - sum(parts[stop]))
                fits = (bulk_of(arrays, stop, part) <= room[allowed[stop]]).all(axis=1).any()
                kept = fits and part.sum() > 0
                ranks[number].append(len(parts[stop]) if kept else None)
                parts[stop] += [part] if kept else []
        return parts, ranks

    def _part(self, number: int) -> Retailer:
        whole, part = self.whole.retailers[self.owners[number]], self.deliveries[number].tolist()
        share, products = sum(part) / whole.demand, [each.id for each in self.whole.products]
        fields = {
            "id": f"part {number}, of {whole.id}"[:TEXT_LENGTH],
            "demand": sum(part),
            "orders": Entries(zip(products, part, strict=False)),
            "size": Entries({measure: size * share for measure, size in whole.size.items()}),
            "skip_cost": whole.skip_cost and whole.skip_cost * share,
        }
        return whole.model_copy(update=fields)

    def _widened(self, matrix: Sequence[Sequence[float | None]] | None) -> object:
        if matrix is None:
            return None
        first = self.arrays.depot_count
        places = [*range(first), *(first + owner for owner in self.owners)]
        return tuple(tuple(0.0 if a == b else matrix[a][b] for b in places) for a in places)


def _as_tuples(rows: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, rows.tolist()))
