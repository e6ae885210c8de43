"""Closes a small gap: list every route that a better plan could use, and choose among them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.bound.partition import RouteBound
from stackelberg.planning.methods.bound.pricing import Pricer, ReducedCosts, RoutePrices
from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.load_choice import Candidate

MOST_ROUTES = 200_000
TRIED = 6  # of the latest estimates, for the one that leaves the fewest routes
SLACK = 1e-6  # of the cost, added to the gap for the solver's tolerance

MOST_RETAILERS = 64  # a path's retailers are the bits of one number
MOST_PATHS = 1_000_000  # with the same number of stops


def choose_routes(
    search: RouteBound, cost: float, deadline: Deadline
) -> tuple[float, list[IndexedRoute]] | None:
    """A bound on every plan that costs at most ``cost``, and the best of them under the model."""
    graph, model, cost = search.graph, search.model, cost * (1 + SLACK)
    tried = [search.evidence[0], *search.evidence[1:][-TRIED:]]
    floors = [model.least_total(each.estimate, cost, deadline.part(0.05)) for each in tried]
    evidence = tried[int(np.argmax(floors))]
    if max(floors) == -np.inf:
        return None
    candidates: list[Candidate] = []
    for kind in range(graph.types):
        least = evidence.estimate.per_vehicle[kind] - evidence.prices.route[kind]
        blocks = routes_below(
            search.pricer, kind, evidence.prices, least + cost - max(floors), deadline
        )
        if blocks is None or len(candidates) + sum(map(len, blocks)) > MOST_ROUTES:
            return None
        candidates += (each for stops in blocks for each in _possible(search, kind, stops))
    if (chosen := model.choose_among(candidates, deadline)) is None:
        return None
    bound, routes = chosen
    return bound, [IndexedRoute(int(graph.kinds[each.kind]), each.stops) for each in routes]


def _possible(search: RouteBound, kind: int, stops: Integers) -> Iterator[Candidate]:
    graph = search.graph
    routes = np.pad(stops + graph.types, ((0, 0), (1, 1)), constant_values=kind)
    loads, costs = graph.demand[routes].sum(axis=1), graph.route_costs(routes)
    for row in np.flatnonzero((loads <= graph.capacities[kind]) & graph.may_be_in_time(routes)):
        yield Candidate(kind, tuple(stops[row].tolist()), loads[row], costs[row])


class _Paths(NamedTuple):
    visited: NDArray[np.uint64]
    last: Integers
    parent: Integers
    load: Integers
    length: Floats
    reduced: Floats

    def only(self, rows: Integers) -> "_Paths":
        return _Paths._make(each[rows] for each in self)


def routes_below(
    pricer: Pricer, kind: int, prices: RoutePrices, ceiling: float, deadline: Deadline
) -> list[Integers] | None:
    """The shortest order of each set, in blocks by number of stops; None if there are too many."""
    costs = pricer.reduced_costs(kind, prices)
    if (labels := pricer.whole_paths(costs)) is None:
        return None
    extender = _Extender(pricer, costs, _ways_home(pricer, costs, labels), ceiling)
    home = pricer.graph.home_lengths[kind]
    stages, blocks = [extender.first_stops(home)], []
    while len((paths := stages[-1]).last):
        if len(paths.last) > MOST_PATHS or deadline.has_passed:
            return None
        closed = np.flatnonzero(paths.reduced + extender.costs.home[paths.last] <= ceiling)
        lengths = paths.length[closed] + home[paths.last[closed]]
        blocks.append(_traced(stages, closed[_shortest(paths.visited[closed], lengths)]))
        extended = [extender.extend(paths, retailer) for retailer in range(len(home))]
        stages.append(_Paths(*map(np.concatenate, zip(*extended, strict=True))))
    return blocks


class _Extender:
    def __init__(
        self, pricer: Pricer, costs: ReducedCosts, ways_home: Floats, ceiling: float
    ) -> None:
        self.costs, self.ceiling, self.lengths = costs, ceiling, pricer.lengths
        self.known = pricer.known.astype(np.uint64)
        self.legs = costs.far.copy()
        self.legs[pricer.targets, pricer.near.origin] = costs.near
        self.ways_home = ways_home

    def first_stops(self, lengths: Floats) -> _Paths:
        costs, stops = self.costs, np.arange(len(lengths))
        visited, reduced = np.uint64(1) << stops.astype(np.uint64), costs.home - costs.prize
        paths = _Paths(visited, stops, stops, costs.weight, lengths, reduced)
        return paths.only(np.flatnonzero((paths.load <= costs.capacity) & (reduced < np.inf)))

    def extend(self, paths: _Paths, retailer: int) -> _Paths:
        """The shortest path through each set that ends here, of those that can still get home."""
        bit, ways_home = np.uint64(1 << retailer), self.ways_home[retailer]
        room = self.costs.capacity - paths.load
        arrived = paths.reduced + self.legs[retailer, paths.last]
        rows = np.flatnonzero(
            (arrived + ways_home[room, -1] <= self.ceiling) & (paths.visited & bit == 0)
        )
        memory = sum(
            ((paths.visited[rows] >> neighbour) & np.uint64(1)).astype(np.int64) << place
            for place, neighbour in enumerate(self.known[retailer])
        )
        rows = rows[arrived[rows] + ways_home[room[rows], ~memory] <= self.ceiling]
        longer = _Paths(
            paths.visited[rows] | bit,
            np.full(len(rows), retailer),
            rows,
            paths.load[rows] + self.costs.weight[retailer],
            paths.length[rows] + self.lengths[retailer, paths.last[rows]],
            arrived[rows] - self.costs.prize[retailer],
        )
        return longer.only(_shortest(longer.visited, longer.length))


def _ways_home(pricer: Pricer, costs: ReducedCosts, paths: NDArray[Any]) -> Floats:
    """By retailer, room and the neighbours still free: the least cost of its visit and the rest."""
    memories = 1 << pricer.known.shape[1]
    least = np.full((len(costs.home), costs.capacity + 1, memories), np.inf)
    np.minimum.at(least, (paths["retailer"], paths["load"], paths["memory"]), paths["cost"])
    np.minimum.accumulate(least, axis=1, out=least)
    for place in range(pricer.known.shape[1]):
        pairs = least.reshape(-1, 2, 1 << place)
        np.minimum(pairs[:, 0], pairs[:, 1], out=pairs[:, 1])
    return least


def _shortest(visited: NDArray[np.uint64], lengths: Floats) -> Integers:
    order = np.lexsort((lengths, visited))
    return order[np.unique(visited[order], return_index=True)[1]]


def _traced(stages: list[_Paths], rows: Integers) -> Integers:
    stops = []
    for paths in reversed(stages):
        stops.append(paths.last[rows])
        rows = paths.parent[rows]
    return np.column_stack(stops)
