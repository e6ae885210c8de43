"""From an earlier plan and the analyst's locks to a start for the search, and back."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.common.models import FilePath
from stackelberg.planning.audit.figures import Figures
from stackelberg.planning.audit.route_checks import route_faults
from stackelberg.planning.audit.schedule import schedule
from stackelberg.planning.job import Replanning
from stackelberg.planning.methods.pricing import trip_cost
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.loads import oversized
from stackelberg.planning.model.routes import Route
from stackelberg.planning.model.trips import only_stops, trips_of, with_deliveries


def check_locks(routes: Sequence[Route], numbers: Collection[int], stops: Collection[str]) -> None:
    visited = {stop for route in routes for stop in route.stops}
    faults = [
        f"lock_routes: the start has routes 1 to {len(routes)}, and no route {number}"
        for number in numbers
        if not 1 <= number <= len(routes)
    ]
    faults += [
        f"lock_stops: no route of the start visits {stop!r}{did_you_mean(stop, visited)}"
        for stop in stops
        if stop not in visited
    ]
    if faults:
        raise InputError(faults)


def starting_trips(
    figures: Figures,
    routes: Sequence[Route],
    locked: Collection[int],
    source: FilePath | None,
    *,
    split: bool,
) -> dict[int, IndexedRoute]:
    """What still fits of an earlier plan, by route number: the instance may have changed since.

    Where vehicles have become short, the ``locked`` routes get them first.
    """
    instance, arrays = figures.instance, figures.arrays
    trips, _ = trips_of(instance, arrays, routes)
    if not trips and any(route.stops for route in routes):
        raise InputError("start: no route of it has a depot and a stop of this instance", source)
    if split:
        trips, _ = with_deliveries(instance, arrays, routes, trips)
    repeatable, kept = oversized(arrays) & split, {}
    seen, used = set[int](), Counter[int]()
    for number in sorted(trips, key=lambda number: number not in locked):
        kind, stops = trips[number]
        if used[kind] >= arrays.fleet.vehicles[kind]:
            continue
        fresh = []
        for stop in stops:
            fresh.append(repeatable[stop] or stop not in seen)
            seen.add(stop)
        if any(fresh):
            kept[number] = only_stops(trips[number], fresh)
            used[kind] += 1
    return dict(sorted(kept.items()))


def lock_obstacles(
    figures: Figures,
    routes: Sequence[Route],
    start: Mapping[int, IndexedRoute],
    numbers: Collection[int],
    stops: Collection[str],
) -> Iterator[str]:
    """Locks that no plan can keep. A stop that the instance no longer has is simply dropped."""
    instance, arrays = figures.instance, figures.arrays
    places = {each.id: place for place, each in enumerate(instance.retailers, arrays.depot_count)}
    for number, route in enumerate(routes, 1):
        held = [s for s in route.stops if s in places and (number in numbers or s in stops)]
        if held and number not in start:
            yield f"route {number} holds locked stops, but {route.depot} has no such vehicle left"
        elif held and number in numbers:
            trip = untimed(start[number])
            faults = route_faults(figures, trip, schedule(instance, arrays, trip))
            yield from (f"the locked route {number} {fault}" for fault in faults)
        else:
            for stop in held:
                if not arrays.allowed[places[stop], start[number].vehicle_type]:
                    yield f"{stop} is locked to route {number}, whose vehicle may not serve it"


def untimed(trip: IndexedRoute) -> IndexedRoute:
    return trip._replace(departure=None, break_after=None)


def replanning_of(
    start: Sequence[IndexedRoute], frozen: Sequence[bool], tied: Sequence[bool], change_cost: float
) -> Replanning:
    route, is_frozen = np.full(len(tied), -1), np.array(frozen, bool)
    for number, trip in enumerate(start):
        route[list(trip.retailers)] = number
    held = (route >= 0) & (np.array(tied, bool) | np.append(is_frozen, False)[route])
    return Replanning(route, held, is_frozen, change_cost)


def in_earlier_order(
    instance: Instance, arrays: InstanceArrays, earlier: IndexedRoute, trip: IndexedRoute
) -> IndexedRoute:
    """The stops that stayed, as they were, and each new one where it is cheapest; if that works."""
    stayed = only_stops(untimed(earlier), [stop in trip.retailers for stop in earlier.retailers])
    newcomers = [stop for stop in trip.retailers if stop not in earlier.retailers]

    def cost(candidate: IndexedRoute) -> float:
        return trip_cost(instance, arrays, candidate)

    for stop in newcomers:
        stayed = min(_insertions(stayed, stop), key=cost)
        if cost(stayed) == math.inf:
            return trip
    return stayed if cost(stayed) < math.inf else trip


def _insertions(trip: IndexedRoute, stop: int) -> Iterator[IndexedRoute]:
    for loading, span in enumerate(trip.spans()):
        reloads = [done + (number >= loading) for number, done in enumerate(trip.reloads)]
        for position in range(span.start, span.stop + 1):
            stops = (*trip.retailers[:position], stop, *trip.retailers[position:])
            yield IndexedRoute(trip.vehicle_type, stops, reloads)
