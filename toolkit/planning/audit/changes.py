"""How routes differ from those that they started from."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.planning.model.routes import Route, RouteChange


def match_routes(
    start: Sequence[IndexedRoute],
    routes: Sequence[IndexedRoute],
    tied: NDArray[np.bool_] | None = None,
) -> dict[int, int]:
    """For each starting route that goes on, the route that continues it.

    The two have the same vehicle type, and together the pairs keep the most stops in place:
    ``tied`` ones before all others.
    """
    from scipy.optimize import linear_sum_assignment

    origin = {stop: number for number, route in enumerate(start) for stop in route.retailers}
    kept = np.zeros((len(start), len(routes)))
    for number, route in enumerate(routes):
        for stop in route.retailers:
            if stop in origin and start[origin[stop]].vehicle_type == route.vehicle_type:
                kept[origin[stop], number] += 1 + len(origin) * (tied is not None and tied[stop])
    pairs = zip(*linear_sum_assignment(kept, maximize=True), strict=True)
    return {int(before): int(after) for before, after in pairs if kept[before, after]}


def changes_of(
    before: Sequence[Route], after: Sequence[Route], origins: Sequence[int | None]
) -> Iterator[RouteChange]:
    """``origins`` has, for each route of ``after``, its number from 1 in ``before``."""
    for number, (route, origin) in enumerate(zip(after, origins, strict=True), 1):
        if origin is None:
            yield RouteChange(before=None, after=number, added=route.stops)
            continue
        earlier = before[origin - 1]
        old, new = Counter(earlier.stops), Counter(route.stops)
        change = RouteChange(
            before=origin,
            after=number,
            added=tuple((new - old).elements()),
            removed=tuple((old - new).elements()),
            reordered=_shared_trips(earlier, old, new) != _shared_trips(route, old, new),
        )
        if change.added or change.removed or change.reordered or origin != number:
            yield change
    for number, route in enumerate(before, 1):
        if route.stops and number not in origins:
            yield RouteChange(before=number, after=None, removed=route.stops)


def _shared_trips(route: Route, old: Counter[str], new: Counter[str]) -> list[list[str]]:
    ends = zip((0, *route.reloads), (*route.reloads, None), strict=True)
    trips = ([stop for stop in route.stops[a:b] if old[stop] == new[stop]] for a, b in ends)
    return [trip for trip in trips if trip]
