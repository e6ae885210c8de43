"""Closes a small gap: list every route that a better plan could use, and choose among them."""

from collections.abc import Iterator

import numpy as np

from stackelberg.common.arrays import Integers
from stackelberg.planning.methods.bound.routes.enumeration import routes_below
from stackelberg.planning.methods.bound.routes.rounds import RouteBound
from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.reference.load_choice import Candidate
from stackelberg.reference.mixed_integer import Deadline

MOST_ROUTES = 200_000
TRIED = 6  # of the latest estimates, for the one that leaves the fewest routes
SLACK = 1e-6  # of the cost, added to the gap for the solver's tolerance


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
