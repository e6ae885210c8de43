"""A lower bound on the routes' cost, from a linear programme with rounded capacity cuts.

The programme holds only some of the edges. The bound is not its objective but the Lagrangian value
of its prices over all edges, which is valid whatever was left out and however it was solved.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.bound.graph import Graph, Sets, violated_sets
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear import LinearProgram, Rows
from stackelberg.reference.linear.engines import solve_with_highs

NEIGHBOURS = 4  # edges that a retailer brings into the programme at a time
CLIMB_PRICES = (0.0, 0.5, 0.8, 0.9, 1.0)
IDLE_ROUNDS = 3  # a cut without a price for this long is dropped
STALLED = 2e-4  # less progress than this share, over as many rounds as follows, ends the search
STALLED_ROUNDS = 5
EXTRA_VEHICLE = 1e3  # in typical edges; keeps the programme feasible on few edges


@dataclass(frozen=True)
class _LegPrices:
    """Of each node's degree, of each cut, and of the routes' total climb."""

    nodes: Floats
    cuts: Floats
    climb: float


def least_routing_cost(graph: Graph, deadline: Deadline) -> float:
    rng = np.random.default_rng(0)
    best, edges, costs = _bound_by_nearest_edges(graph)
    programme = _Programme(graph, edges, costs)
    values: list[float] = []
    while not deadline.has_passed and (solved := programme.solve(deadline)):
        use, prices = solved
        value, new_edges, new_costs = _lagrangian(graph, programme.sets, prices)
        best = max(best, value)
        values.append(float(programme.costs @ use))
        recent = values[-STALLED_ROUNDS:]
        if len(values) > STALLED_ROUNDS and max(recent) - min(recent) <= STALLED * best:
            break
        sets = violated_sets(graph, programme.edges, use, rng)
        programme.renew_cuts(prices.cuts, sets)
        if not programme.add_edges(new_edges, new_costs) and not len(sets):
            break
    return best


def _bound_by_nearest_edges(graph: Graph) -> tuple[float, Integers, Floats]:
    """Each retailer pays for its two cheapest edges, net of their climb. Also the first edges."""
    totals = np.array(CLIMB_PRICES) * graph.least_climb()
    edges, edge_costs = [], []
    for nodes, costs, climbs in graph.blocks():
        for number, price in enumerate(CLIMB_PRICES):
            net = costs - price * climbs
            home = net[:, : graph.types].min(axis=1, keepdims=True)
            shared = np.hstack([home, home, net[:, graph.types :] / 2])
            totals[number] += np.partition(shared, 1, axis=1)[:, :2].sum()
        net = costs - 0.8 * climbs
        homes = costs[:, : graph.types].argmin(axis=1)[:, None]
        ends = np.hstack([homes, _least(costs, NEIGHBOURS + 2), _least(net, NEIGHBOURS)])
        edges.append([np.repeat(nodes, ends.shape[1]), ends.ravel()])
        edge_costs.append(np.take_along_axis(costs, ends, axis=1).ravel())
    return float(totals.max()), np.hstack(edges), np.concatenate(edge_costs)


def _lagrangian(graph: Graph, sets: Sets, prices: _LegPrices) -> tuple[float, Integers, Floats]:
    """The bound that ``prices`` prove, and the edges that hold it down most."""
    sets, cut_prices = sets[prices.cuts > 0], prices.cuts[prices.cuts > 0]
    members = sets.astype(float)
    limited = np.isfinite(graph.vehicles)
    value = prices.climb * graph.least_climb() + 2 * (
        prices.nodes[graph.types :].sum()
        + prices.nodes[: graph.types][limited] @ graph.vehicles[limited]
        + cut_prices @ graph.routes_needed(members @ graph.demand)
    )
    at_nodes = prices.nodes + cut_prices @ members
    edges, edge_costs = [], []
    for nodes, costs, climbs in graph.blocks():
        within = (members[:, nodes].T * cut_prices) @ members
        reduced = costs - prices.climb * climbs - at_nodes[nodes, None] - at_nodes + 2 * within
        gains = np.minimum(reduced, 0.0)
        # A depot's edge may be driven twice; an edge between retailers is met from both ends.
        value += 2 * gains[:, : graph.types].sum() + gains[:, graph.types :].sum() / 2
        ends = _least(reduced, NEIGHBOURS)
        rows, ranks = np.nonzero(np.take_along_axis(reduced, ends, axis=1) < 0)
        edges.append([nodes[rows], ends[rows, ranks]])
        edge_costs.append(costs[rows, ends[rows, ranks]])
    return float(value), np.hstack(edges), np.concatenate(edge_costs)


def _least(matrix: Floats, count: int) -> Integers:
    count = min(count, matrix.shape[1])
    return np.argpartition(matrix, count - 1, axis=1)[:, :count]


class _Programme:
    def __init__(self, graph: Graph, edges: Integers, costs: Floats) -> None:
        self.graph = graph
        self.edges, self.costs = np.empty((2, 0), np.int64), np.empty(0)
        self.add_edges(edges, costs)
        self.unit = float(self.costs.mean()) or 1.0
        self.sets: Sets = np.arange(graph.size)[None] >= graph.types
        self.idle = np.zeros(1, np.int64)

    def add_edges(self, edges: Integers, costs: Floats) -> bool:
        """Whether any of them was new."""
        before, usable = len(self.costs), costs < np.inf
        edges = np.hstack([self.edges, np.sort(edges[:, usable], axis=0)])
        _, kept = np.unique(edges[0] * self.graph.size + edges[1], return_index=True)
        self.edges, self.costs = edges[:, kept], np.append(self.costs, costs[usable])[kept]
        return len(kept) > before

    def renew_cuts(self, prices: Floats, sets: Sets) -> None:
        idle = np.where(prices > 0, 0, self.idle + 1)
        self.sets = np.vstack([self.sets[idle < IDLE_ROUNDS], sets])
        self.idle = np.pad(idle[idle < IDLE_ROUNDS], (0, len(sets)))

    def solve(self, deadline: Deadline) -> tuple[Floats, _LegPrices] | None:
        """How much each edge is used, and the prices; None if time ran out."""
        graph, (first, second), count = self.graph, self.edges, len(self.costs)
        limited = np.flatnonzero(np.isfinite(graph.vehicles))
        program = LinearProgram(np.zeros(count), np.where(first < graph.types, 2.0, 1.0))
        program.add_variables(0, np.full(len(limited), np.inf))  # vehicles beyond each fleet
        program.set_cost(np.append(self.costs / self.unit, np.full(len(limited), EXTRA_VEHICLE)))
        columns = np.tile(np.arange(count), 2)
        degrees = csr_array(
            (np.ones(2 * count), (self.edges.ravel(), columns)), (graph.size, count)
        )
        twice = np.full(graph.size - graph.types, 2.0)
        visits = program.add_rows(Rows(degrees[graph.types :], twice, twice))
        used = hstack([degrees[limited], -eye_array(len(limited))])
        most = 2 * graph.vehicles[limited]
        fleets = program.add_rows(Rows(used, np.full(len(most), -np.inf), most))
        crossings = csr_array(self.sets[:, first] != self.sets[:, second], dtype=float)
        climbs = csr_array(np.abs(graph.radius[first] - graph.radius[second])[None] / self.unit)
        needed = 2 * graph.routes_needed(self.sets @ graph.demand)
        least = np.append(graph.least_climb() / self.unit, needed)
        cuts = program.add_rows(
            Rows(vstack([climbs, crossings]), least, np.full(len(least), np.inf))
        )
        answer = solve_with_highs(program, deadline)
        if answer.point is None:
            return None
        nodes = np.pad(answer.prices[visits], (graph.types, 0))
        nodes[limited] = np.minimum(answer.prices[fleets], 0.0)
        prices = np.maximum(answer.prices[cuts], 0.0)
        return answer.point[:count], _LegPrices(
            nodes * self.unit, prices[1:] * self.unit, prices[0]
        )
