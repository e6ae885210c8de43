"""The rules that each route must keep by itself."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from stackelberg.planning.audit.figures import Figures, load_hint
from stackelberg.planning.audit.schedule import missing_roads, schedule
from stackelberg.planning.audit.timetable import exceeds, leaves_rested
from stackelberg.planning.model.arrays import IndexedRoute, features_of, kinds_of
from stackelberg.planning.model.results import Check, ScheduledRoute


class Rule(NamedTuple):
    name: str
    features: set[str]  # it is checked where the instance has one of these; always, if none
    faults: Callable[[Figures, IndexedRoute, ScheduledRoute], Iterator[str]]


def check_routes(
    figures: Figures, trips: Mapping[int, IndexedRoute], routes: Mapping[int, ScheduledRoute]
) -> Iterator[Check]:
    """Both mappings are by the route's number in the plan."""
    used = features_of(figures.instance)
    if any(route.max_duration is not None for route in routes.values()):
        used.add("max_duration")
    for rule in RULES:
        faults = tuple(
            f"route {number} {fault}"
            for number, trip in trips.items()
            for fault in rule.faults(figures, trip, routes[number])
        )
        applies = bool(faults or not rule.features or rule.features & used)
        if applies or rule.faults in (_duration, _windows):
            yield Check(name=rule.name, violations=faults, applies=applies)


def route_faults(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    for rule in RULES:
        yield from rule.faults(figures, trip, route)


def _capacity(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    for number, part in enumerate(route.trips, 1):
        if exceeds(part.load, route.capacity):
            yield (
                f"from {route.depot} carries {figures.load(part.load)}{_on_trip(number, route)}, "
                f"over its capacity of {figures.load(route.capacity)}"
                + load_hint(part.load, route.capacity)
            )


def _sizes(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    limits = figures.arrays.fleet.size_limit[trip.vehicle_type]
    for number, part in enumerate(route.trips, 1):
        for (measure, size), limit in zip(part.size.items(), limits, strict=True):
            if exceeds(size, limit):
                yield (
                    f"carries {figures.load(size, measure)}{_on_trip(number, route)}, "
                    f"over its size_limit of {figures.load(limit, measure)}{load_hint(size, limit)}"
                )


def _on_trip(number: int, route: ScheduledRoute) -> str:
    return f" on trip {number}" if route.reloads else ""


def _trip_count(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    if len(route.trips) > (most := figures.arrays.fleet.trips[trip.vehicle_type]):
        yield f"makes {len(route.trips)} trips, but its vehicle may make {most}"


def _access(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    instance, arrays = figures.instance, figures.arrays
    for stop in trip.retailers:
        if arrays.allowed[arrays.depot_count + stop, trip.vehicle_type]:
            continue
        retailer, offers = instance.retailers[stop], kinds_of(instance)[trip.vehicle_type][1].offers
        if retailer.depot not in (None, route.depot):
            yield f"from {route.depot} visits {retailer.id}, which only {retailer.depot} may serve"
        if lacking := ", ".join(need for need in retailer.needs if need not in offers):
            yield f"visits {retailer.id}, which needs {lacking}: its vehicle does not offer that"


def _roads(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    for leg in missing_roads(figures.arrays, trip):
        origin, destination = map(figures.place, leg)
        yield f"drives from {origin} to {destination}, where there is no road"


def _duration(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    if route.max_duration is not None and exceeds(route.duration, route.max_duration):
        yield (
            f"from {route.depot} lasts {figures.span(route.duration)}, "
            f"over its max_duration of {figures.span(route.max_duration)}"
            + figures.time_hint(route.duration, route.max_duration)
        )


def _windows(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    arrays, depot = figures.arrays, figures.arrays.fleet.depot[trip.vehicle_type]
    if exceeds(arrays.opens[depot], route.departure):
        leaves, opens = figures.times(route.departure, arrays.opens[depot])
        yield f"leaves {figures.place(depot)} at {leaves}, before it opens at {opens}"
    stops = [arrays.depot_count + stop for stop in trip.retailers]
    returns = route.trips if route.returns else route.trips[:-1]
    visits = [*zip(stops, route.arrivals, strict=True), *((depot, t.finish) for t in returns)]
    for place, arrival in visits:
        if exceeds(arrival, closes := arrays.closes[place]):
            reached, closed = figures.times(arrival, closes)
            yield (
                f"reaches {figures.place(place)} at {reached}, after it closes at {closed}"
                + figures.time_hint(arrival, closes)
            )


def _shift(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    """What `_windows` says of the depot's hours is not said again."""
    arrays, fleet, kind = figures.arrays, figures.arrays.fleet, trip.vehicle_type
    depot, opens, closes = fleet.depot[kind], fleet.opens[kind], fleet.closes[kind]
    if opens > arrays.opens[depot] and exceeds(opens, route.departure):
        yield "leaves at {}, before its shift opens at {}".format(
            *figures.times(route.departure, opens)
        )
    if (closes < arrays.closes[depot] or not route.returns) and exceeds(route.finish, closes):
        yield "ends at {}, after its shift closes at {}".format(
            *figures.times(route.finish, closes)
        )


def _readiness(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    """Later trips wait for their orders, so only a stated departure can be too early."""
    for stop in trip.retailers[trip.spans()[0]]:
        retailer = figures.instance.retailers[stop]
        if retailer.ready and exceeds(retailer.ready, route.departure):
            leaves, ready = figures.times(route.departure, retailer.ready)
            yield f"leaves at {leaves}, before the order of {retailer.id} is ready at {ready}"


def _break(figures: Figures, trip: IndexedRoute, route: ScheduledRoute) -> Iterator[str]:
    fleet, kind = figures.arrays.fleet, trip.vehicle_type
    latest = fleet.break_closes[kind]
    if route.break_start is not None:
        if exceeds(route.break_start, latest):
            starts, closes = figures.times(route.break_start, latest)
            yield f"starts its break at {starts}, after break_closes at {closes}"
    elif fleet.break_time[kind] and exceeds(route.finish, latest):
        if leaves_rested(fleet, kind, route.departure):
            return
        untimed = trip._replace(departure=None, break_after=None)
        best = schedule(figures.instance, figures.arrays, untimed).break_after
        ends, closes = figures.times(route.finish, latest)
        hint = "" if best is None else f"; it fits best with break_after {best}"
        yield f"takes no break, but ends at {ends}, after break_closes at {closes}{hint}"


RULES = (
    Rule("Vehicle capacities", set(), _capacity),
    Rule("Size limits", {"size_limit"}, _sizes),
    Rule("Trips of each vehicle", {"trips"}, _trip_count),
    Rule("Vehicles and depots that retailers need", {"needs", "depot"}, _access),
    Rule("Every leg has a road", {"legs with no road"}, _roads),
    Rule("Route durations", {"max_duration"}, _duration),
    Rule("Time windows and depot hours", {"opens", "closes"}, _windows),
    Rule("Shifts", {"shifts"}, _shift),
    Rule("Orders are ready", {"ready"}, _readiness),
    Rule("Breaks", {"break_time"}, _break),
)
