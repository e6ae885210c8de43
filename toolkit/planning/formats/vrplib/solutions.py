"""VRPLIB solutions. They number places from 0, depots first, and name no depot by themselves.

A depot's number within a route is a reload. A retailer that no route names is unserved.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath, parse
from stackelberg.files import limits
from stackelberg.planning.formats.vrplib.published import with_stated_cost
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.results import Plan, Proposal, Route
from stackelberg.planning.model.routes import by_label

log = logging.getLogger("stackelberg")

_START = re.compile(r"^[ \t]*Route[ \t]*#?[ \t]*\d+[ \t]*:", re.MULTILINE | re.IGNORECASE)
_ROUTE = re.compile(r"Route ?#? ?(\d{1,9}) ?:((?: ?\d{1,9}(?!\d))*+)", re.IGNORECASE | re.ASCII)
_COST = re.compile(r"cost ?:? ?(-?\d{1,30}(\.\d{0,30})?(e[-+]?\d\d?)?)", re.IGNORECASE | re.ASCII)

DepotAndType = tuple[str, str | None]  # a depot, and one of its vehicle types


def is_solution(text: str) -> bool:
    return _START.search(text[:5000]) is not None


def parse_solution(text: str, source: FilePath, instance: Instance | None) -> Proposal:
    from vrplib.parse import parse_solution as parse_text

    if instance is None:
        raise InputError("is a VRPLIB solution, which can be read only with its instance", source)
    labels, ids, checked, cost = _checked_lines(text, source, instance)
    data = parse_text(checked)
    kinds = _vehicle_kinds(list(labels.values()), data.get("fleets"), source, instance)
    routes = [
        _route(line, kind, places, source, instance)
        for line, kind, places in zip(labels, kinds, data["routes"], strict=True)
    ]
    if ids is not None and len(ids) != len(routes):
        raise InputError(
            f"Ids: needs a number or name for each of the {len(routes)} routes", source
        )
    names: list[Any] = ids or list(labels.values())
    driven = [(name, route) for name, route in zip(names, routes, strict=True) if route["stops"]]
    names = [name for name, _ in driven]
    are_own = ids or (len(set(names)) == len(names) and names != list(range(1, len(names) + 1)))
    routes = [route | {"id": name if are_own else None} for name, route in driven]
    fields = {"routes": routes, "ties": data.get("ties")}
    # It holds no times, so the audit places any breaks.
    fields |= {"partial": data.get("partial", False), "retime": True}
    proposal = parse(Proposal, fields, source)
    return proposal if cost is None else with_stated_cost(proposal, cost, source, instance)


def _route(
    line: int, kind: DepotAndType, places: list[int], source: FilePath, instance: Instance
) -> dict[str, Any]:
    first, (depot, vehicle_type) = len(instance.depots), kind
    if strays := [n for n in places if n < first and instance.depots[n].id != depot]:
        cause = f"{strays[0]} is no retailer, and not the route's own depot {depot}"
        raise InputError(f"line {line}: {cause}", source)
    stops: list[str] = []
    reloads = []
    for is_trip, trip in groupby(places, key=lambda place: place >= first):
        if is_trip:
            reloads += [len(stops)] if stops else []
            stops += (instance.retailers[place - first].id for place in trip)
    return {"depot": depot, "vehicle_type": vehicle_type, "stops": stops, "reloads": reloads}


def write_solution(file: Path, plan: Plan, instance: Instance) -> None:
    from vrplib import write_solution as write

    numbers = {each.id: n for n, each in enumerate(instance.retailers, len(instance.depots))}
    homes = {depot.id: n for n, depot in enumerate(instance.depots)}

    def places(route: Route) -> Iterator[int]:
        for done, stop in enumerate(route.stops):
            if done in route.reloads:
                yield homes[route.depot]
            yield numbers[stop]

    labelled = {label: route for label, route in by_label(plan.routes).items() if route.stops}
    routes = list(labelled.values())
    if plan.split and any(n > 1 for n in Counter(s for r in routes for s in r.stops).values()):
        raise InputError("a .sol file cannot say how an order is split; choose .json or .xlsx")
    data: dict[str, Any] = {} if plan.leader_cost is None else {"Cost": f"{plan.leader_cost:.15g}"}
    if len(kinds := _kinds(instance)) > 1:
        # A route may leave out its vehicle type where its depot has only one.
        fleets: dict[DepotAndType, int] = {
            (depot, None): n for n, (depot, _) in enumerate(kinds, 1)
        }
        fleets |= {kind: n for n, kind in enumerate(kinds, 1)}
        data["Fleets"] = " ".join(str(fleets[route.depot, route.vehicle_type]) for route in routes)
    if list(labelled) != list(range(1, len(routes) + 1)):
        # Other readers take any line with the word "Route" for a route.
        data["Ids"] = " ".join(quote(str(label)) for label in labelled).replace("Route", "%52oute")
    if instance.plants:
        data["Ties"] = plan.ties
    if plan.partial:
        data["Partial"] = "true"
    write(file, [list(places(route)) for route in routes], data)


def _checked_lines(
    text: str, source: FilePath, instance: Instance
) -> tuple[dict[int, int], list[str] | None, str, Decimal | None]:
    """Each route's number by its line, our line of ids, the text for vrplib, and the cost."""
    limits.check_limit(text.count("\n"), limits.TABLE_ROWS, "lines", source)
    limits.check_limit(len(text), 10 * limits.MEGABYTE, "characters", source)
    known = range(len(instance.depots), len(instance.depots) + len(instance.retailers))
    labels, ids, lines, faults, cost = {}, None, [], [], None
    for number, line in enumerate((" ".join(each.split()) for each in text.split("\n")), 1):
        if route := _ROUTE.fullmatch(line):
            labels[number] = int(route[1])
            lines.append(f"Route:{route[2]}")
            faults += [
                f"line {number}: {stop} is no retailer; they are numbered {known[0]} to {known[-1]}"
                for stop in map(int, route[2].split())
                if stop > known[-1]
            ]
        elif re.match(r"route\b", line, re.IGNORECASE):
            faults.append(f"line {number}: should read like 'Route #1: 4 7 2', not {line[:40]!r}")
        elif (stated := _COST.fullmatch(line)) and cost is None:
            cost = Decimal(stated[1])
        elif re.match(r"cost\b", line, re.IGNORECASE):
            faults.append(f"line {number}: should be the one 'Cost 827.3', not {line[:40]!r}")
        elif line.lower().startswith("ids:"):
            ids = [unquote(word) for word in line[4:].split()]
        elif re.match(r"(fleets|ties|partial)\b", line, re.IGNORECASE):
            lines.append(line.lower().replace("routes", ""))
        elif line and not line.startswith("#") and number <= limits.LISTED_FAULTS:
            log.warning(f"{source}: ignored line {number}, {line[:40]!r}")
    if faults:
        raise InputError(limits.abridged(faults), source)
    return labels, ids, "\n".join(lines), cost


def _kinds(instance: Instance) -> dict[DepotAndType, int | None]:
    """How many vehicles there are of each kind."""
    return {
        (depot.id, kind.id if depot.vehicle_types else None): kind.vehicles
        for depot in instance.depots
        for kind in depot.vehicle_types or (depot,)
    }


def _vehicle_kinds(
    labels: list[int], fleets: Any, source: FilePath, instance: Instance
) -> list[DepotAndType]:
    """From our Fleets line if there is one; else route k is vehicle k, as PyVRP writes it."""
    counts = _kinds(instance)
    if fleets is not None:
        by_number = {str(number): kind for number, kind in enumerate(counts, 1)}
        words = str(fleets).split()
        if len(words) != len(labels) or not set(words) <= by_number.keys():
            raise InputError(f"Fleets: needs a number from 1 to {len(counts)} a route", source)
        return [by_number[word] for word in words]
    if len(counts) == 1:
        return list(counts) * len(labels)
    if None in counts.values():
        raise InputError("does not say which depot or vehicle drives each route", source)
    last = max(labels, default=0)
    vehicles: list[DepotAndType] = []
    for kind, count in counts.items():
        vehicles += [kind] * min(count or 0, min(last, limits.TEXT_LINES) - len(vehicles))
    if last > len(vehicles) or 0 in labels:
        raise InputError("its routes should be numbered as the vehicles are, from 1", source)
    log.warning(f"{source}: route k was given to vehicle k, counting through the depots in order")
    return [vehicles[label - 1] for label in labels]
