"""Each vehicle type's cheapest routes at given prices, by labelling, over a superset of all routes.

These are ng-routes (Baldacci, Mingozzi and Roberti, 2011): a path remembers which of its current
retailer's neighbours it has visited, and may revisit only those that it has forgotten. Legs are
symmetric, so a route is two paths from the depot, of about half a load each, that meet.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.bound.graph import ROUNDING, Graph
from stackelberg.solvers.compiling import entry_point, inlined, kernel

FAR = -1  # the parent of a label that came from the depot, or by a leg that forgets everything
_FIELDS = [("cost", "f8"), ("parent", "i4"), ("retailer", "i2"), ("load", "i2"), ("memory", "i8")]
LABEL = np.dtype((np.record, _FIELDS))

MEMORY = 9  # the nearest retailers that a path remembers at each one
LARGE, LARGE_MEMORY = 4000, 6  # from this many retailers times vehicle types, it remembers fewer
REACH = 14  # the nearest retailers to which it carries that memory
LEVELS = 300  # the most steps in which the largest vehicle's load is counted
MOST_RETAILERS = 1500  # every leg is held in memory
MOST_STOPS = 60  # on a typical full route; longer ones are bounded as well by their legs
MOST_LABELS = 4_000_000
OVERLAP = 6  # how often one vehicle type's new routes visit a retailer, at most about


class NgMemory(NamedTuple):
    """The short legs into each retailer, along which a path keeps its memory."""

    first: Integers  # where each retailer's legs begin
    origin: Integers
    remembered: NDArray[np.int16]  # by leg and memory before it: the memory after, or -1 if barred


class ReducedCosts(NamedTuple):
    """One vehicle type's reduced costs. Loads are whole numbers, each at least 1."""

    near: Floats  # by short leg
    far: Floats  # between retailers; infinite on the short legs
    home: Floats
    prize: Floats
    weight: Integers
    capacity: int


class PathLabels(NamedTuple):
    paths: NDArray[Any]  # by load, then retailer, then cost
    first: Integers  # where each (load, retailer) begins
    arrival: Floats  # by load so far and retailer: the cheapest way to come with no memory
    least: Floats  # by retailer and memory: the cheapest path so far that remembers no more
    best: Floats  # by retailer: the cheapest route that meets there
    halves: Integers  # its two labels


@entry_point
def find_routes(near: NgMemory, costs: ReducedCosts, labels: PathLabels, extended: int) -> bool:
    """Fills ``best``, unless the labels run out of room. Paths grow while their load is at most
    ``extended``, which is half the capacity or more.
    """
    retailers, count = len(costs.home), 0
    for retailer in range(retailers):
        _forget(labels.least[retailer])
    for load in range(costs.capacity + 1):
        for retailer in range(retailers):
            labels.first[load * retailers + retailer] = count
            if 0 <= load - costs.weight[retailer] <= extended:
                count = _extend_to(near, costs, labels, retailer, load, count)
                if count < 0:
                    return False
        labels.first[(load + 1) * retailers] = count
        if load <= extended:
            _spread_far(costs, labels, load)
    for retailer in range(retailers):
        _join_at(costs, labels, retailer)
    return True


@inlined
def _extend_to(
    near: NgMemory, costs: ReducedCosts, labels: PathLabels, retailer: int, load: int, begin: int
) -> int:
    """Append the paths that end here with this load and that no other beats."""
    paths, least, prize = labels.paths, labels.least[retailer], costs.prize[retailer]
    before, end = load - costs.weight[retailer], begin
    if begin + len(least) * (near.first[retailer + 1] - near.first[retailer] + 1) >= len(paths):
        return -1
    cost = labels.arrival[before, retailer] - prize
    if cost < least[0]:
        end = _insert(paths, begin, end, cost, FAR, 0)
        _remember(least, 0, cost)
    for leg in range(near.first[retailer], near.first[retailer + 1]):
        cell, step = before * len(costs.home) + near.origin[leg], costs.near[leg] - prize
        for parent in range(labels.first[cell], labels.first[cell + 1]):
            cost = paths[parent].cost + step
            if cost >= least[0]:
                break
            memory = near.remembered[leg, paths[parent].memory]
            if memory >= 0 and cost < least[memory]:
                end = _insert(paths, begin, end, cost, parent, memory)
                _remember(least, memory, cost)
    kept = begin
    for index in range(begin, end):
        if paths[index].cost <= least[paths[index].memory]:
            paths[kept] = paths[index]
            paths[kept].retailer, paths[kept].load = retailer, load
            kept += 1
    return kept


@inlined
def _insert(paths: Any, begin: int, end: int, cost: float, parent: int, memory: int) -> int:
    place = end
    while place > begin and paths[place - 1].cost > cost:
        paths[place] = paths[place - 1]
        place -= 1
    paths[place].cost, paths[place].parent, paths[place].memory = cost, parent, memory
    return end + 1


@inlined
def _remember(least: Floats, memory: int, cost: float) -> None:
    wider = np.int64(memory)
    while wider < len(least):
        least[wider] = min(least[wider], cost)
        wider = (wider + 1) | memory


@inlined
def _forget(least: Floats) -> None:
    for memory in range(len(least)):
        least[memory] = np.inf


@kernel
def _spread_far(costs: ReducedCosts, labels: PathLabels, load: int) -> None:
    retailers, arrival = len(costs.home), labels.arrival[load]
    for retailer in range(retailers):
        arrival[retailer] = labels.arrival[load - 1, retailer] if load else costs.home[retailer]
    for origin in range(retailers):
        cheapest = labels.first[load * retailers + origin]
        if cheapest == labels.first[load * retailers + origin + 1]:
            continue
        cost, legs = labels.paths[cheapest].cost, costs.far[origin]
        if cost <= labels.least[origin, -1]:
            for retailer in range(retailers):
                through = cost + legs[retailer]
                arrival[retailer] = through if through < arrival[retailer] else arrival[retailer]


@kernel
def _join_at(costs: ReducedCosts, labels: PathLabels, retailer: int) -> None:
    """Pair ever heavier paths with ever lighter ones, whose memories share nothing."""
    paths, first, least = labels.paths, labels.first[retailer:], labels.least[retailer]
    retailers, weight, best = len(costs.home), costs.weight[retailer], np.inf
    _forget(least)
    for light in range(weight, min(costs.capacity // 2 + weight, costs.capacity) + 1):
        for index in range(first[light * retailers], first[light * retailers + 1]):
            _remember(least, paths[index].memory, paths[index].cost)
        heavy = costs.capacity + weight - light
        for index in range(first[heavy * retailers], first[heavy * retailers + 1]):
            cost = paths[index].cost + least[~paths[index].memory]
            if cost < best:
                best, labels.halves[retailer, 0] = cost, index
    # What is left are the paths so light that any other fits beside them.
    for load in range(weight, min(costs.capacity - costs.capacity // 2, costs.capacity + 1)):
        for index in range(first[load * retailers], first[load * retailers + 1]):
            cost = paths[index].cost + least[~paths[index].memory]
            if cost < best:
                best, labels.halves[retailer, 0] = cost, index
    labels.best[retailer] = best + costs.prize[retailer]
    if best < np.inf:
        labels.halves[retailer, 1] = _partner(costs, labels, labels.halves[retailer, 0])


@kernel
def _partner(costs: ReducedCosts, labels: PathLabels, half: int) -> int:
    paths, one, partner = labels.paths, labels.paths[half], -1
    for load in range(costs.capacity + costs.weight[one.retailer] - one.load + 1):
        cell = load * len(costs.home) + one.retailer
        for index in range(labels.first[cell], labels.first[cell + 1]):
            cheaper = partner < 0 or paths[index].cost < paths[partner].cost
            if cheaper and not paths[index].memory & one.memory:
                partner = index
    return partner


@entry_point
def trace_routes(
    costs: ReducedCosts, labels: PathLabels, meetings: Integers, routes: Integers
) -> None:
    """Write the retailers of the best route through each of ``meetings`` into its row."""
    for row, retailer in enumerate(meetings):
        route = routes[row]
        length = _trace(costs, labels, labels.halves[retailer, 0], route, 0)
        for place in range(length // 2):
            route[place], route[length - 1 - place] = route[length - 1 - place], route[place]
        _trace(costs, labels, labels.halves[retailer, 1], route, length - 1)


@kernel
def _trace(
    costs: ReducedCosts, labels: PathLabels, label: int, route: Integers, length: int
) -> int:
    while label >= 0:
        path = labels.paths[label]
        route[length], length = path.retailer, length + 1
        label = _far_parent(costs, labels, label) if path.parent == FAR else path.parent
    return length


@kernel
def _far_parent(costs: ReducedCosts, labels: PathLabels, label: int) -> int:
    retailer, retailers = labels.paths[label].retailer, len(costs.home)
    load = labels.paths[label].load - costs.weight[retailer]
    parent, least = -1, costs.home[retailer]
    for index in range(labels.first[load * retailers], labels.first[(load + 1) * retailers]):
        cost = labels.paths[index].cost + costs.far[retailer, labels.paths[index].retailer]
        if cost < least:
            parent, least = index, cost
    return parent


@dataclass(frozen=True)
class RoutePrices:
    """What a route earns: for each visit, on each leg, for each unit carried, and in itself."""

    visit: Floats  # by retailer
    leg: Floats  # between retailers
    home: Floats  # between a retailer and any depot
    load: Floats  # by vehicle type, as is the next
    route: Floats


@dataclass(frozen=True)
class Priced:
    """One vehicle type's routes worth adding, and the least that any of its routes costs."""

    routes: Integers  # nodes of the graph, each row starting and padded with the vehicle type
    least: float


def can_price(graph: Graph) -> bool:
    demand = graph.demand[graph.types :]
    if not 2 <= len(demand) <= MOST_RETAILERS:
        return False
    return len(demand) <= MOST_STOPS or graph.capacity <= MOST_STOPS * demand.mean()


class Pricer:
    """Lays the graph out for the labelling kernels, and holds their working space."""

    def __init__(self, graph: Graph) -> None:
        self.graph, count = graph, graph.size - graph.types
        self.demand = graph.demand[graph.types :]
        self.weight, self.capacity = _whole_loads(self.demand, graph.capacities)
        self.lengths = graph.lengths_between_retailers()
        nearest = _nearest(self.lengths)
        self.known = nearest[:, : MEMORY if count * graph.types < LARGE else LARGE_MEMORY]
        self.near = _ng_memory(nearest, self.known)
        self.targets = np.repeat(np.arange(count), np.diff(self.near.first))
        levels = int(self.capacity.max()) + 1
        self.longest = int(np.ceil(levels / self.weight.min()))
        self.labels = PathLabels(
            paths=np.empty(MOST_LABELS, LABEL),
            first=np.zeros(levels * count + 1, np.int64),
            arrival=np.empty((levels, count)),
            least=np.empty((count, self.near.remembered.shape[1])),
            best=np.empty(count),
            halves=np.zeros((count, 2), np.int64),
        )

    def reduced_costs(self, kind: int, prices: RoutePrices) -> ReducedCosts:
        with np.errstate(invalid="ignore"):  # a free leg that has no road is still no road
            far = self.graph.distance_costs[kind] * self.lengths - prices.leg
        far[np.isinf(self.lengths)] = np.inf
        near = far[self.targets, self.near.origin]
        far[self.targets, self.near.origin] = np.inf
        home = self.graph.from_depots[kind] - prices.home - prices.route[kind] / 2
        prize = prices.visit + prices.load[kind] * self.demand
        prize = np.where(self.graph.allowed[kind], prize, -np.inf)
        return ReducedCosts(near, far, home, prize, self.weight, int(self.capacity[kind]))

    def price(self, kind: int, prices: RoutePrices) -> Priced | None:
        """None where the routes are too many to search."""
        costs, types = self.reduced_costs(kind, prices), self.graph.types
        if not find_routes(self.near, costs, self.labels, costs.capacity // 2):
            return None
        best = np.nan_to_num(self.labels.best, nan=np.inf, posinf=np.inf)
        meetings = np.argsort(best)[: np.count_nonzero(best < 0)]
        stops = np.full((len(meetings), self.longest + 2), kind - types)
        trace_routes(costs, self.labels, meetings, stops)
        routes = np.roll(stops[_spread_out(stops, len(best))], 1, axis=1) + types
        # Where no route is possible any figure is true.
        return Priced(routes, float(best.min()) if np.isfinite(best).any() else 0.0)

    def whole_paths(self, costs: ReducedCosts) -> NDArray[Any] | None:
        """The labels of paths of any load, until the next search overwrites them."""
        if not find_routes(self.near, costs, self.labels, costs.capacity):
            return None
        return self.labels.paths[: self.labels.first[(costs.capacity + 1) * len(costs.home)]]


def _spread_out(stops: Integers, retailers: int) -> list[int]:
    """The first rows that are not mostly made of retailers that earlier ones already crowd."""
    used, chosen, seen = np.zeros(retailers), [], set()
    for row, padded in enumerate(stops):
        route = padded[padded >= 0]
        if (key := np.sort(route).tobytes()) not in seen and used[route].mean() < OVERLAP:
            seen.add(key)
            used[route] += 1
            chosen.append(row)
    return chosen


def _whole_loads(demand: Floats, capacities: Floats) -> tuple[Integers, Integers]:
    """Rounded so that whatever fits a vehicle still does."""
    capacities = np.minimum(capacities, demand.sum() * ROUNDING)
    whole = demand.any() and (demand == np.round(demand)).all()
    unit = float(np.gcd.reduce(demand.astype(np.int64))) if whole else 0.0
    if capacities.max() >= LEVELS * unit:
        unit = capacities.max() / LEVELS or 1.0
    weight = np.floor(demand / unit)
    lightest = np.cumsum(np.sort(demand[weight == 0]))
    room = np.floor(capacities * ROUNDING / unit) + np.searchsorted(lightest, capacities, "right")
    return np.maximum(weight, 1).astype(np.int64), room.astype(np.int64)


def _nearest(lengths: Floats) -> Integers:
    apart = np.minimum(lengths, np.finfo(float).max / 2)
    np.fill_diagonal(apart, np.inf)
    return np.argsort(apart, axis=1)[:, : min(REACH, len(lengths) - 1)]


def _ng_memory(nearest: Integers, known: Integers) -> NgMemory:
    count = len(nearest)
    short = np.zeros((count, count), bool)
    np.put_along_axis(short, nearest, True, axis=1)
    target, origin = np.nonzero(short | short.T)
    bits = 1 << np.arange(known.shape[1])
    held = (np.arange(1 << len(bits))[:, None] & bits) > 0
    carried = (known[origin][:, :, None] == known[target][:, None, :]) @ bits
    gained = (known[target] == origin[:, None]) @ bits
    barred = (known[origin] == target[:, None]) @ held.T
    remembered = np.where(barred, -1, carried @ held.T + gained[:, None]).astype(np.int16)
    first = np.searchsorted(target, np.arange(count + 1))
    return NgMemory(first, np.ascontiguousarray(origin), remembered)
