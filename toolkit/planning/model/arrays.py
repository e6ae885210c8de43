"""An instance as arrays. Places are numbered depots first, then retailers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.model.features import features_of
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.places import Depot, Retailer, Vehicles
from stackelberg.planning.model.travel import Travel
from stackelberg.planning.model.trip import IndexedRoute

__all__ = ["Fleet", "IndexedRoute", "InstanceArrays", "arrays_of", "features_of", "kinds_of"]


@dataclass(frozen=True)
class Fleet:
    """One entry for each vehicle type of each depot. An absent limit is infinite."""

    ids: tuple[str | None, ...]
    depot: Integers
    vehicles: Floats
    capacity: Floats
    max_duration: Floats
    fixed_cost: Floats
    distance_cost: Floats
    time_cost: Floats
    size_limit: Floats  # a column for each of the instance's measures
    trips: Integers
    reload_time: Floats
    returns: NDArray[np.bool_]
    opens: Floats  # the earliest departure, by the shift and the depot's hours
    closes: Floats  # the latest end; each return to the depot is held to the depot's hours too
    break_time: Floats  # zero without a break
    break_opens: Floats
    break_closes: Floats


@dataclass(frozen=True)
class InstanceArrays:
    """The producers face one transportation problem, whose destinations are each depot for one
    product after another. An instance without products has one, from one producer."""

    depot_count: int
    retailer_count: int
    demand: Floats  # by place, as are the next three
    service_time: Floats
    opens: Floats
    closes: Floats
    fleet: Fleet
    travel: Travel
    supply: Floats
    production_cost: Floats  # by plant and destination; infinite on a closed lane
    acquisition_cost: Floats  # zero on a closed lane
    ready: Floats  # by place, as are the next four
    skip_cost: Floats  # infinite where it must be served
    orders: Floats  # a column for each product
    size: Floats  # a column for each measure, with the sizes of the products ordered
    allowed: NDArray[np.bool_]  # a column for each vehicle type, by `needs` and `depot`
    measures: tuple[str, ...]  # those that some vehicle limits
    unit_size: Floats  # by product and measure
    throughput: Floats  # by depot, as is the next
    opening_cost: Floats
    producers: tuple[str | None, ...]
    product_producer: Integers
    plant_producer: Integers  # -1 for a plant with no open lane

    @property
    def product_count(self) -> int:
        return self.orders.shape[1]


def kinds_of(instance: Instance) -> list[tuple[int, Vehicles]]:
    """Each entry of the fleet, with the number of its depot."""
    return [
        (number, kind)
        for number, depot in enumerate(instance.depots)
        for kind in depot.vehicle_types or (depot,)
    ]


def arrays_of(instance: Instance) -> InstanceArrays:
    depots, retailers, products = instance.depots, instance.retailers, instance.products
    places: tuple[Depot | Retailer, ...] = (*depots, *retailers)

    def by_place(values: Iterable[float], at_depots: float = 0.0) -> Floats:
        return np.array([at_depots] * len(depots) + list(values), dtype=float)

    kinds = kinds_of(instance)
    measures = tuple(dict.fromkeys(name for _, kind in kinds for name in kind.size_limit))
    nothing: list[Mapping[str, float]] = [{}] * len(depots)
    demand = by_place(retailer.demand for retailer in retailers)
    orders = demand[:, None].copy()
    if products:
        orders = _table(nothing + [r.orders for r in retailers], [each.id for each in products])
    unit_size = _table([product.size for product in products] or [{}], measures)
    production, acquisition = (
        _lanes(instance, "production_cost"),
        _lanes(instance, "acquisition_cost"),
    )
    closed = np.isnan(production) | np.isnan(acquisition)
    makers = [product.producer for product in products] or [None]
    producers = tuple(dict.fromkeys(makers))
    product_producer = np.array([producers.index(name) for name in makers], dtype=np.int64)
    lane_producer = np.where(closed, -1, np.repeat(product_producer, len(depots)))
    return InstanceArrays(
        depot_count=len(depots),
        retailer_count=len(retailers),
        demand=demand,
        service_time=by_place(retailer.service_time for retailer in retailers),
        opens=np.array([place.opens or 0.0 for place in places]),
        closes=np.array([_limit(place.closes) for place in places]),
        fleet=_fleet_of(instance, measures),
        travel=Travel(instance),
        supply=np.array([plant.supply for plant in instance.plants], dtype=float),
        production_cost=np.where(closed, np.inf, production),
        acquisition_cost=np.where(closed, 0.0, acquisition),
        ready=by_place(retailer.ready or 0.0 for retailer in retailers),
        skip_cost=by_place((_limit(retailer.skip_cost) for retailer in retailers), np.inf),
        orders=orders,
        size=_table(nothing + [each.size for each in retailers], measures) + orders @ unit_size,
        allowed=_allowed(instance),
        measures=measures,
        unit_size=unit_size,
        throughput=np.array([_limit(depot.throughput) for depot in depots]),
        opening_cost=np.array([depot.opening_cost for depot in depots]),
        producers=producers,
        product_producer=product_producer,
        plant_producer=lane_producer.max(axis=1),
    )


def _limit(value: float | None) -> float:
    return np.inf if value is None else float(value)


def _table(rows: Sequence[Mapping[str, float]], names: Sequence[str], absent: float = 0) -> Floats:
    cells = [row.get(name, absent) for row in rows for name in names]
    return np.array(cells, dtype=float).reshape(len(rows), len(names))


def _lanes(instance: Instance, name: str) -> Floats:
    shape = len(instance.plants), len(instance.depots)
    priced = instance.products or (instance,)
    return np.hstack([np.array(getattr(each, name), dtype=float).reshape(shape) for each in priced])


def _allowed(instance: Instance) -> NDArray[np.bool_]:
    kinds = [(instance.depots[depot].id, set(kind.offers)) for depot, kind in kinds_of(instance)]
    allowed = np.ones((len(instance.depots) + len(instance.retailers), len(kinds)), bool)
    for place, retailer in enumerate(instance.retailers, len(instance.depots)):
        if retailer.needs or retailer.depot is not None:
            allowed[place] = [
                retailer.depot in (None, depot) and offers.issuperset(retailer.needs)
                for depot, offers in kinds
            ]
    return allowed


def _fleet_of(instance: Instance, measures: Sequence[str]) -> Fleet:
    numbers, kinds = zip(*kinds_of(instance), strict=True)
    depots = [instance.depots[number] for number in numbers]

    def column(name: str, absent: float = np.inf, of: Sequence[Vehicles] = kinds) -> Floats:
        values = (getattr(kind, name) for kind in of)
        return np.array([absent if value is None else value for value in values], dtype=float)

    returns = column("returns") > 0
    return Fleet(
        ids=tuple(None if isinstance(kind, Depot) else kind.id for kind in kinds),
        depot=np.array(numbers, dtype=np.int64),
        vehicles=column("vehicles"),
        capacity=column("capacity"),
        max_duration=np.minimum(column("max_duration"), column("max_duration", of=depots)),
        fixed_cost=column("fixed_cost"),
        distance_cost=column("distance_cost"),
        time_cost=column("time_cost"),
        size_limit=_table([kind.size_limit for kind in kinds], measures, np.inf),
        trips=column("trips").astype(np.int64),
        reload_time=column("reload_time"),
        returns=returns,
        opens=np.maximum(column("opens", 0), column("opens", 0, depots)),
        closes=np.minimum(column("closes"), np.where(returns, column("closes", of=depots), np.inf)),
        break_time=column("break_time"),
        break_opens=column("break_opens", 0),
        break_closes=column("break_closes"),
    )
