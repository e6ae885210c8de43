"""What trips cost the leader, for the methods that compare whole plans."""

import math
from collections.abc import Iterator, Sequence

from stackelberg.planning.audit import service_checks as service
from stackelberg.planning.audit.changes import match_trips
from stackelberg.planning.audit.figures import Figures
from stackelberg.planning.audit.route_checks import route_faults
from stackelberg.planning.audit.schedule import schedule
from stackelberg.planning.job import Job
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.instance import Instance


def trip_cost(instance: Instance, arrays: InstanceArrays, trip: IndexedRoute) -> float:
    """Infinite if the trip breaks a rule of its own."""
    if not trip.retailers:
        return 0.0
    route = schedule(instance, arrays, trip)
    return math.inf if any(route_faults(Figures(instance, arrays), trip, route)) else route.cost


def routing_cost(
    instance: Instance, arrays: InstanceArrays, trips: Sequence[IndexedRoute]
) -> float:
    """All that the leader pays but its purchases; infinite unless the trips keep every rule."""
    trips, figures = [trip for trip in trips if trip.retailers], Figures(instance, arrays)
    visits = [retailer for trip in trips for retailer in trip.retailers]
    if len(set(visits)) < len(visits) or any(service.fleet_faults(figures, trips)):
        return math.inf
    if any(service.throughput_faults(figures, trips)):
        return math.inf
    skipped = arrays.skip_cost[arrays.depot_count :][service.shares_left(arrays, trips) > 0]
    driving = sum(trip_cost(instance, arrays, trip) for trip in trips)
    return driving + float(skipped.sum()) + service.opening_cost_of(arrays, trips)


def broken_locks(job: Job, trips: Sequence[IndexedRoute]) -> list[int]:
    """The starting trips that are frozen and have changed, or that have lost a tied stop."""
    return [number for number, _, broken in _losses(job, trips) if broken]


def disruption(job: Job, trips: Sequence[IndexedRoute]) -> float:
    """What the stops that left their starting trips cost; infinite if a lock is broken."""
    return sum(math.inf if broken else cost for _, cost, broken in _losses(job, trips))


def _losses(job: Job, trips: Sequence[IndexedRoute]) -> Iterator[tuple[int, float, bool]]:
    if job.replanning is None or job.start is None:
        return
    held = job.replanning
    pairs = match_trips(job.start, trips, held.tied)
    for number, earlier in enumerate(job.start):
        later = trips[pairs[number]] if number in pairs else IndexedRoute(earlier.vehicle_type, ())
        gone = list(set(earlier.retailers) - set(later.retailers))
        changed = (earlier.retailers, earlier.reloads) != (tuple(later.retailers), later.reloads)
        broken = held.tied[gone].any() or (held.frozen[number] and changed)
        yield number, held.change_cost * len(gone), bool(broken)
