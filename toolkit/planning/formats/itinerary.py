"""A route step by step: departure, deliveries, reloads, break and return.

Every view of a route is made from this.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from stackelberg.planning.model.instance import Instance, Place, Retailer
from stackelberg.planning.model.results import ScheduledRoute
from stackelberg.planning.model.values import SUM_TOLERANCE


@dataclass(frozen=True)
class Step:
    """One step. Its goods are those loaded if it is at the depot, and else those delivered."""

    kind: Literal["depart", "deliver", "reload", "break", "return"]
    place: Place | None  # None for the break, which is taken on the way
    trip: int
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    sequence: int | None = None  # of a delivery, through the whole day
    opens: float | None = None
    closes: float | None = None
    quantity: float | None = None
    orders: Mapping[str, float] = field(default_factory=dict)
    size: Mapping[str, float] = field(default_factory=dict)
    is_part: bool = False  # of an order that is split over several visits

    @property
    def node(self) -> tuple[str, str]:
        """With its kind, because a depot and a retailer may share an id."""
        assert self.place is not None
        return "retailer" if self.kind == "deliver" else "depot", self.place.id


class Itineraries:
    """Without the instance, steps hold only what the route itself records."""

    def __init__(self, instance: Instance | None) -> None:
        self._depots = {each.id: each for each in instance.depots} if instance else {}
        self._retailers = {each.id: each for each in instance.retailers} if instance else {}
        self._unit_sizes = {each.id: each.size for each in instance.products} if instance else {}

    def steps(self, route: ScheduledRoute) -> list[Step]:
        steps = list(self.visits(route))
        if route.break_start is not None:
            at = next((at for at, s in enumerate(steps) if s.sequence == route.break_after), 0)
            pause = Step("break", None, steps[at].trip, None, route.break_start, route.break_end)
            steps.insert(at + 1, pause)
        return steps

    def visits(self, route: ScheduledRoute) -> Iterator[Step]:
        """The steps that have a place."""
        known = self._depots.get(route.depot)
        depot, closes = known or Place(id=route.depot), known.closes if known else None
        cuts = [0, *route.reloads, len(route.stops)]
        for trip, (first, last) in enumerate(pairwise(cuts), 1):
            deliveries = [self._delivery(route, trip, at) for at in range(first, last)]
            reloading = trip > 1
            yield Step(
                "reload" if reloading else "depart",
                depot,
                trip,
                arrival=route.trips[trip - 2].finish if reloading else None,
                departure=route.trips[trip - 1].departure if reloading else route.departure,
                closes=closes if reloading else None,
                quantity=route.trips[trip - 1].load if route.trips else route.load,
                orders=_total(step.orders for step in deliveries),
                size=_total(step.size for step in deliveries),
            )
            yield from deliveries
        if route.returns:
            yield Step("return", depot, len(cuts) - 1, arrival=route.finish, closes=closes)

    def _delivery(self, route: ScheduledRoute, trip: int, at: int) -> Step:
        retailer = self._retailers.get(route.stops[at])
        times = route.arrivals[at], route.service_starts[at]
        end = route.service_ends[at] if route.service_ends else None
        quantity = route.quantities[at] if route.quantities else None
        orders = route.orders[at] if route.orders else {}
        if retailer is None:
            place = Place(id=route.stops[at])
            return Step("deliver", place, trip, *times, end, at + 1, None, None, quantity, orders)
        quantity = retailer.demand if quantity is None else quantity
        share = quantity / retailer.demand if retailer.demand else 1.0
        orders = orders or _scaled(retailer.orders, share)
        sizes = (_scaled(self._unit_sizes.get(name, {}), units) for name, units in orders.items())
        return Step(
            "deliver",
            retailer,
            trip,
            *times,
            departure=times[1] + retailer.service_time if end is None else end,
            sequence=at + 1,
            opens=retailer.opens,
            closes=retailer.closes,
            quantity=quantity,
            orders=orders,
            size=_total([_scaled(retailer.size, share), *sizes]),
            is_part=share < 1 - SUM_TOLERANCE,
        )


def fields_of(place: Place) -> dict[str, Any]:
    """Flat and without blanks, for GeoJSON and GraphML. The user's own columns are among them."""
    fields = place.model_dump(exclude={"vehicle_types", "details"}, exclude_defaults=True)
    flat: dict[str, Any] = {"service_time": 0.0} if isinstance(place, Retailer) else {}
    for name, value in fields.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{key}": amount for key, amount in value.items()}
        else:
            flat[name] = ", ".join(value) if isinstance(value, tuple) else value
    ours = {*type(place).model_fields, "kind", "route", "sequence", "trip", "arrival", "served"}
    own = {"own: " * (name in ours) + name: cell for name, cell in place.details.items()}
    return flat | {name: cell for name, cell in own.items() if cell is not None}


def _scaled(amounts: Mapping[str, float], factor: float) -> dict[str, float]:
    return {name: factor * amount for name, amount in amounts.items()}


def _total(parts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    total: Counter[str] = Counter()
    for part in parts:
        total.update(part)
    return dict(total)
