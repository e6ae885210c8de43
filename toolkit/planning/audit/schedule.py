"""A trip's loads, cost and timetable, computed from scratch."""

import math
from collections.abc import Iterator

import numpy as np

from stackelberg.common.arrays import Integers
from stackelberg.planning.audit.timetable import Leg, Timetable, best_timetable, drive, exceeds
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.loads import deliveries_of, sizes_of
from stackelberg.planning.model.routes import ScheduledRoute, ScheduledTrip
from stackelberg.planning.model.trips import route_of

__all__ = ["exceeds", "missing_roads", "schedule"]


def schedule(
    instance: Instance, arrays: InstanceArrays, trip: IndexedRoute, *, place_break: bool = True
) -> ScheduledRoute:
    """A trip that states no departure gets the best one and, with ``place_break``, the best break.

    A leg with no road counts as nothing here; the checks refuse it.
    """
    fleet, kind, path = arrays.fleet, trip.vehicle_type, _path_of(arrays, trip)
    legs = list(_legs(arrays, trip, path))
    if trip.departure is None:
        table = best_timetable(fleet, kind, legs, trip.break_after, place_break=place_break)
    else:
        table = drive(fleet, kind, legs, trip.departure, trip.break_after)
    lengths = arrays.travel.distance(path[:-1], path[1:])
    distance = math.fsum(lengths[np.isfinite(lengths)])
    time_cost = fleet.time_cost[kind] * table.duration
    visits = np.flatnonzero(path[1:] >= arrays.depot_count).tolist()
    timed = trip._replace(departure=table.departure, break_after=table.break_after)
    route = route_of(instance, arrays, timed)
    return ScheduledRoute(
        **dict(route),
        load=math.fsum(route.quantities),
        capacity=fleet.capacity[kind],
        distance=distance,
        cost=fleet.fixed_cost[kind] + fleet.distance_cost[kind] * distance + time_cost,
        time_cost=time_cost,
        duration=table.duration,
        max_duration=fleet.max_duration[kind] if fleet.max_duration[kind] < math.inf else None,
        arrivals=tuple(table.arrivals[leg] for leg in visits),
        service_starts=tuple(table.starts[leg] for leg in visits),
        service_ends=tuple(table.starts[leg] + legs[leg].service for leg in visits),
        finish=table.finish,
        trips=tuple(_trips(arrays, trip, table)),
        returns=bool(fleet.returns[kind]),
        break_start=table.break_start,
        break_end=None if table.break_start is None else table.break_start + fleet.break_time[kind],
    )


def _path_of(arrays: InstanceArrays, trip: IndexedRoute) -> Integers:
    """The places in the order driven, with the depot wherever the route is there."""
    depot, path = int(arrays.fleet.depot[trip.vehicle_type]), []
    for span in trip.spans():
        path += [depot, *(arrays.depot_count + stop for stop in trip.retailers[span])]
    return np.array([*path, depot] if arrays.fleet.returns[trip.vehicle_type] else path)


def missing_roads(arrays: InstanceArrays, trip: IndexedRoute) -> list[tuple[int, int]]:
    if not arrays.travel.lacks_roads:
        return []
    path = _path_of(arrays, trip)
    legs = np.flatnonzero(np.isinf(arrays.travel.distance(path[:-1], path[1:])))
    return [(int(path[leg]), int(path[leg + 1])) for leg in legs]


def _legs(arrays: InstanceArrays, trip: IndexedRoute, path: Integers) -> Iterator[Leg]:
    times = arrays.travel.time(path[:-1], path[1:])
    times = np.where(times < math.inf, times, 0.0)
    ends = (times, *(each[path[1:]] for each in (arrays.opens, arrays.closes, arrays.service_time)))
    ready = arrays.ready[arrays.depot_count :]
    loaded = (float(ready[list(trip.retailers[span])].max()) for span in trip.spans())
    reload_time, served = float(arrays.fleet.reload_time[trip.vehicle_type]), 0
    for origin, *figures in zip(path[:-1].tolist(), *(e.tolist() for e in ends), strict=True):
        if origin < arrays.depot_count:
            yield Leg(served, reload_time if served else 0.0, next(loaded), *figures)
        else:
            served += 1
            yield Leg(served, 0.0, 0.0, *figures)


def _trips(arrays: InstanceArrays, trip: IndexedRoute, table: Timetable) -> Iterator[ScheduledTrip]:
    deliveries = deliveries_of(arrays, trip)
    sizes = sizes_of(arrays, trip.retailers, deliveries)
    for reloads, span in enumerate(trip.spans()):
        is_last = span.stop == len(trip.retailers)
        yield ScheduledTrip(
            stop_count=span.stop - span.start,
            load=math.fsum(deliveries[span].ravel()),
            size=dict(zip(arrays.measures, sizes[span].sum(axis=0).tolist(), strict=True)),
            departure=table.leaves[span.start + reloads],
            finish=table.finish if is_last else table.arrivals[span.stop + reloads],
        )
