"""Why each retailer that a plan leaves out is left out."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.planning.audit.figures import Figures
from stackelberg.planning.audit.reach import unservable
from stackelberg.planning.audit.service_checks import delivered_by, shares_left
from stackelberg.planning.audit.timetable import exceeds
from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.planning.model.loads import depot_loads, may_serve, oversized, sizes_of
from stackelberg.planning.model.routes import ScheduledRoute


def reasons_left(
    figures: Figures,
    trips: Sequence[IndexedRoute],
    routes: Sequence[ScheduledRoute],
    *,
    split: bool,
) -> dict[str, str]:
    """By id: what no plan could overcome, or else what this plan has run out of."""
    instance, arrays = figures.instance, figures.arrays
    left = shares_left(arrays, trips)
    if not left.any():
        return {}
    hopeless, large = unservable(figures, left > 0, split=split), oversized(arrays)
    owed = np.maximum(arrays.orders[arrays.depot_count :] - delivered_by(arrays, trips), 0.0)
    spare, reasons = _Spare(figures, trips, routes), {}
    for number in np.flatnonzero(left).tolist():
        retailer = instance.retailers[number]
        if number in hopeless:
            reason = f"it {hopeless[number]}" + "; --split divides it" * bool(
                large[number] and not split
            )
        elif retailer.skip_cost is not None:
            reason = spare.shortage(number, owed[number]) or "serving it was found to cost more"
            reason += f"; its skip_cost is {retailer.skip_cost:.10g}"
        else:
            reason = spare.shortage(number, owed[number]) or spare.time_shortage(number)
        if left[number] < 1:
            short = figures.load(owed[number].sum()), figures.load(retailer.demand)
            reason = f"{short[0]} of its {short[1]} is not delivered: {reason}"
        reasons[retailer.id] = reason
    return reasons


class _Spare:
    """What the plan leaves unused, of supply, throughput and the fleet."""

    def __init__(
        self, figures: Figures, trips: Sequence[IndexedRoute], routes: Sequence[ScheduledRoute]
    ) -> None:
        self.figures, arrays, fleet = figures, figures.arrays, figures.arrays.fleet
        self.allowed = may_serve(arrays)
        self.loads = depot_loads(arrays, trips).reshape(-1, arrays.depot_count)
        self.throughput = arrays.throughput - self.loads.sum(axis=0)
        empty = np.column_stack([fleet.capacity, fleet.size_limit])
        unmade, self.rooms = fleet.vehicles * fleet.trips, []
        for (kind, _), route in zip(trips, routes, strict=True):
            unmade[kind] -= len(route.trips)
            self.rooms += [(kind, empty[kind] - [t.load, *t.size.values()]) for t in route.trips]
        self.rooms += [(kind, empty[kind]) for kind in np.flatnonzero(unmade > 0).tolist()]
        self.can_supply = cache(self._can_supply)

    def shortage(self, number: int, owed: Floats) -> str | None:
        figures, arrays, load = self.figures, self.figures.arrays, self.figures.load
        depots = np.unique(arrays.fleet.depot[self.allowed[number]]).tolist()
        supplied = [depot for depot in depots if self.can_supply(depot, tuple(owed))]
        if not supplied:
            return self._supply_shortage(depots, owed)
        if exceeds(owed.sum(), most := max(self.throughput[supplied].max(), 0.0)):
            return f"too little throughput: it needs {load(owed.sum())}, and {load(most)} is left"
        usable = self.allowed[number] & np.isin(arrays.fleet.depot, supplied)
        needs = np.array([owed.sum(), *sizes_of(arrays, [number], owed[None])[0]])
        rooms = np.array([room for kind, room in self.rooms if usable[kind]]).clip(0)
        if (needs * (1 - 1e-9) <= rooms).all(axis=1).any():
            return None
        measures = (None, *arrays.measures)
        for measure, need, room in zip(measures, needs, rooms.max(axis=0), strict=True):
            if exceeds(need, room):
                return (
                    f"the vehicles are full: it needs {load(need, measure)}, "
                    f"and the most room on a trip is {load(room, measure)}"
                )
        sizes = ", ".join(map(figures.load, needs, measures))
        return f"the vehicles are full: no trip has room for all of {sizes}"

    def time_shortage(self, number: int) -> str:
        retailer, time = self.figures.instance.retailers[number], self.figures.time
        hours = "" if retailer.closes is None else f", before it closes at {time(retailer.closes)}"
        return f"a vehicle has room, but no route was found with the time and the roads{hours}"

    def _supply_shortage(self, depots: list[int], owed: Floats) -> str:
        instance, arrays, load = self.figures.instance, self.figures.arrays, self.figures.load
        for product, alone in zip(instance.products, np.diag(owed), strict=False):
            if alone.any() and not any(self.can_supply(depot, tuple(alone)) for depot in depots):
                whose = f" from {product.producer}" if product.producer else ""
                return f"too little supply of {product.id}{whose}: it needs {load(alone.sum())}"
        rest = max(arrays.supply.sum() - self.loads.sum(), 0.0)
        where = ", not all on open lanes" * bool(rest >= owed.sum())
        return f"too little supply: it needs {load(owed.sum())}, and {load(rest)} is left{where}"

    def _can_supply(self, depot: int, owed: tuple[float, ...]) -> bool:
        arrays, loads = self.figures.arrays, self.loads.copy()
        loads[:, depot] += owed
        if np.isfinite(arrays.production_cost).all():
            return not len(arrays.supply) or loads.sum() <= arrays.supply.sum() * (1 + 1e-12)
        from stackelberg.reference.transport import solve_transport

        costs = arrays.production_cost, arrays.acquisition_cost
        return solve_transport(arrays.supply, loads.ravel(), *costs) is not None
