"""The parts of a plan's report that are about its routes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from stackelberg.common.wording import amount, counted, quantity
from stackelberg.planning.audit.schedule import exceeds
from stackelberg.planning.formats.itinerary import Itineraries, Step
from stackelberg.planning.model.arrays import kinds_of
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.places import Vehicles
from stackelberg.planning.model.results import ScheduledRoute
from stackelberg.planning.model.routes import RouteLabel
from stackelberg.reports.page import Cards, Cell, Picture, Section, Table
from stackelberg.reports.plans.charts import draw_timetable
from stackelberg.reports.plans.places import (
    Numbered,
    TimeFormat,
    listed,
    route_title,
    time_format,
    title_of,
    window_of,
    with_unit,
)

STOPS_A_CARD = 40  # a card cannot break across printed pages


def use_of(used: float, limit: float | None) -> str | Cell:
    if limit is None or limit == float("inf"):
        return quantity(used)
    text, share = (
        f"{quantity(used)} / {quantity(limit)}",
        used / limit if limit else float(used > 0),
    )
    return Cell(f"{text} over", "bad", share) if exceeds(used, limit) else Cell(text, None, share)


def routes_section(
    instance: Instance, routes: Numbered, colours: Mapping[RouteLabel, str]
) -> Section:
    if not routes:
        return Section("Routes", [])
    draw = partial(draw_timetable, instance, routes)
    timetable = Picture("timetable", "How each vehicle spends its time.", draw)
    reloading = any(route.reloads for route in routes.values())
    note = "Where a vehicle reloads, its load is that of its fullest trip." * reloading
    table = _routes_table(instance, routes, colours)
    return Section("Routes", [table, note, timetable, _fleet_table(instance, routes)])


def stops_section(instance: Instance, routes: Numbered) -> Section:
    itineraries, time = Itineraries(instance), time_format(instance)
    header = ["Stop", "Delivers", "Arrives", "Waits", "Window"]
    cards = []
    for position, (label, route) in enumerate(routes.items(), 1):
        rows = [_step_row(step, time) for step in itineraries.steps(route)]
        table = Table(header, rows, 1, route_title(label, route), position).without_empty_columns()
        for first in range(0, len(table.rows), STOPS_A_CARD):
            caption = table.caption + ", continued" * bool(first)
            cards.append(replace(table, rows=table.rows[first:][:STOPS_A_CARD], caption=caption))
    return Section("Stops", [Cards(cards)] if cards else [])


def vehicles_of(instance: Instance) -> dict[tuple[str, str | None], Vehicles]:
    """By the depot and the vehicle type that a route names."""
    return {
        (instance.depots[at].id, kind.id if instance.depots[at].vehicle_types else None): kind
        for at, kind in kinds_of(instance)
    }


def _routes_table(instance: Instance, routes: Numbered, colours: Mapping[RouteLabel, str]) -> Table:
    time, vehicles = time_format(instance), vehicles_of(instance)
    closes = {depot.id: depot.closes for depot in instance.depots}
    measures = dict.fromkeys(name for kind in vehicles.values() for name in kind.size_limit)
    timed = time is not amount or any(r.departure for r in routes.values()) or any(closes.values())
    priced = any(route.cost != route.distance for route in routes.values())
    reloading = any(route.reloads for route in routes.values())

    def row(position: int, label: RouteLabel, route: ScheduledRoute) -> list[str | Cell]:
        kind = vehicles[route.depot, route.vehicle_type]
        limits = kind.closes if route.returns or route.vehicle_type else None, closes[route.depot]
        latest = min(filter(None, limits[: 1 + route.returns]), default=None)
        sizes = {m: max((trip.size.get(m, 0) for trip in route.trips), default=0) for m in measures}
        return [
            Cell(str(label), route=position, colour=colours[label]),
            route.depot,
            route.vehicle_type or "",
            "" if route.returns else route.stops[-1],
            str(len(route.stops)),
            str(len(route.reloads) + 1) if reloading else "",
            use_of(route.peak_load, route.capacity),
            *(use_of(size, kind.size_limit.get(name)) for name, size in sizes.items()),
            use_of(route.duration, route.max_duration),
            time(route.departure) if timed else "",
            "" if route.break_start is None else time(route.break_start),
            _in_time(route.finish, latest, time) if timed else "",
            amount(route.distance),
            amount(route.cost) if priced else "",
        ]

    header = ["Route", "Depot", "Vehicle", "Ends at", "Stops", "Trips"]
    header += [with_unit("Load", "quantity", instance), *measures]
    header += [with_unit("Duration", "time", instance), "Leaves", "Break"]
    header += ["Returns" if all(route.returns for route in routes.values()) else "Ends"]
    header += [with_unit("Distance", "distance", instance), "Cost"]
    rows = [row(position, *each) for position, each in enumerate(routes.items(), 1)]
    return Table(header, rows, 4).without_empty_columns()


def _fleet_table(instance: Instance, routes: Numbered) -> Table:
    used = Counter((route.depot, route.vehicle_type) for route in routes.values())
    vehicles = vehicles_of(instance)
    priced = any(
        name or kind.fixed_cost or kind.distance_cost != 1 for (_, name), kind in vehicles.items()
    )
    rows = [
        [
            depot,
            name or "",
            _terms(kind),
            use_of(used[depot, name], kind.vehicles),
            quantity(kind.capacity),
            *(amount(cost) if priced else "" for cost in (kind.fixed_cost, kind.distance_cost)),
            amount(kind.time_cost or None),
        ]
        for (depot, name), kind in vehicles.items()
    ]
    header = ["Depot", "Vehicle", "Terms", "In use", "Capacity", "Fixed cost", "Cost per distance"]
    header.append(with_unit("Cost per time", "time", instance))
    return Table(header, rows, 3, "Fleet").without_empty_columns()


def _terms(kind: Vehicles) -> str:
    terms = {
        f"at most {listed(kind.size_limit)}": kind.size_limit,
        f"offers {', '.join(kind.offers)}": kind.offers,
        f"up to {counted(kind.trips, 'trip')}": kind.trips > 1,
        f"a break of {quantity(kind.break_time)}": kind.break_time,
        "does not return": not kind.returns,
    }
    return "; ".join(term for term, holds in terms.items() if holds)


def _step_row(step: Step, time: TimeFormat) -> Sequence[str | Cell]:
    arrival = "" if step.arrival is None else _in_time(step.arrival, step.closes, time)
    start, end = ("" if at is None else time(at) for at in (step.start, step.departure))
    if step.place is None:
        return [Cell(f"Break, {start} to {end}", "aside"), "", "", "", ""]
    if step.kind != "deliver":
        loaded = f"at {end} with {quantity(step.quantity)}"
        text = {"depart": f"Leaves {loaded}", "reload": f"Reloads, leaves {loaded}"}
        return [Cell(text.get(step.kind, f"Back at {step.place.id}"), "aside"), "", arrival, "", ""]
    assert step.start is not None and step.arrival is not None
    return [
        f"{step.sequence}. {title_of(step.place)}",
        quantity(step.quantity) + " (part)" * step.is_part,
        arrival,
        amount(step.start - step.arrival) if exceeds(step.start, step.arrival) else "",
        window_of(step, time),
    ]


def _in_time(moment: float, closes: float | None, time: TimeFormat) -> str | Cell:
    late = closes is not None and exceeds(moment, closes)
    return Cell(f"{time(moment)} late", "bad") if late else time(moment)
