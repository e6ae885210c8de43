"""The undirected graph that the routing bounds work on, and its rounded capacity cuts.

Its nodes are the vehicle types, and then the retailers. No route costs less than its edges here.
They are made a block at a time, never all at once. A cut is a set of retailers that a fractional
solution enters with too few vehicles.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from stackelberg.common.arrays import Flags, Floats, Integers
from stackelberg.planning.model.arrays import InstanceArrays

BLOCK = 500_000  # edges
ROUNDING = 1 + 2e-8  # more than the audit forgives of any limit

Sets = NDArray[np.bool_]  # a row for each set, a column for each node

VIOLATED = 0.02  # a smaller shortfall of edges is not worth a row
TIE_BREAK = 1e-7  # the noise on each link, which breaks ties differently for each seed
LARGEST_SET = 300
MOST_SEEDS = 300
MOST_CUTS = 150


class Graph:
    """A node's ``radius`` is its cost from the nearest depot, and an edge's climb is its change."""

    def __init__(self, arrays: InstanceArrays) -> None:
        fleet, depots = arrays.fleet, arrays.depot_count
        usable = fleet.vehicles > 0
        retailers = depots + np.arange(arrays.retailer_count)
        self._arrays = arrays
        self._has_windows = bool(np.isfinite(arrays.closes[depots:]).any())
        self.places = np.concatenate([fleet.depot[usable], retailers])
        self.types, self.size = int(usable.sum()), len(self.places)
        self.vehicles = fleet.vehicles[usable]
        self.kinds, self.capacities = np.flatnonzero(usable), fleet.capacity[usable] * ROUNDING
        self.capacity = self.capacities.max()
        self.allowed = arrays.allowed[depots:, usable].T
        self.demand = arrays.demand[self.places]
        self.distance_costs = fleet.distance_cost[usable]
        self._distance_cost = self.distance_costs.min()
        self.home_lengths = self._lengths(self.places[: self.types, None], retailers)
        # Any length is less than that of no road, and a finite one keeps the sums defined.
        driveable = np.isfinite(self.home_lengths)
        self.home_lengths[~driveable] = 100 * self.home_lengths[driveable].max(initial=1.0)
        driving = self.distance_costs[:, None] * self.home_lengths
        self.from_depots = fleet.fixed_cost[usable, None] / 2 + driving
        self.radius = np.pad(self._distance_cost * self.home_lengths.min(axis=0), (self.types, 0))

    def routes_needed(self, demand: Floats) -> Floats:
        return np.maximum(np.ceil(demand / self.capacity), 1.0)

    def least_climb(self) -> float:
        """The least total change of ``radius`` along all routes: each ring is crossed twice by
        as many vehicles as the demand outside it needs.
        """
        inwards = self.types + np.argsort(-self.radius[self.types :])
        widths = -np.diff(self.radius[inwards], append=0.0)
        return float(2 * widths @ self.routes_needed(np.cumsum(self.demand[inwards])))

    def blocks(self) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Retailers, with the cost and the climb of their edges to every node.

        An edge that no route can use costs infinity.
        """
        height, others = max(BLOCK // self.size, 1), self.places[self.types :]
        for first in range(self.types, self.size, height):
            nodes = np.arange(first, min(first + height, self.size))
            places = self.places[nodes, None]
            between = self._lengths_between(places, others)
            between[between < np.inf] *= self._distance_cost
            costs = np.hstack([self.from_depots[:, nodes - self.types].T, between])
            yield nodes, costs, np.abs(self.radius[nodes, None] - self.radius)

    def lengths_between_retailers(self) -> Floats:
        """Infinite where no route can use the leg."""
        places = self.places[self.types :]
        return self._lengths_between(places[:, None], places)

    def route_costs(self, routes: Integers) -> Floats:
        """Of rows of nodes, each of which starts with its vehicle type and is padded with it."""
        kinds, fixed = routes[:, 0], self._arrays.fleet.fixed_cost[self.kinds]
        return fixed[kinds] + self.distance_costs[kinds] * self._route_lengths(routes)

    def may_be_in_time(self, routes: Integers) -> Flags:
        """False where the same retailers, by no shorter way, outlast the vehicle's limit."""
        arrays = self._arrays
        if arrays.travel.given_times is not None:
            return np.ones(len(routes), bool)
        least = self._route_lengths(routes) * arrays.travel.time_per_distance
        least += arrays.service_time[self.places[routes]].sum(axis=1)
        return least <= arrays.fleet.max_duration[self.kinds[routes[:, 0]]] * ROUNDING

    def _route_lengths(self, routes: Integers) -> Floats:
        rows, places = np.nonzero(routes[:, :-1] != routes[:, 1:])
        first, second = np.sort([routes[rows, places], routes[rows, places + 1]], axis=0)
        lengths, home = self._lengths(self.places[first], self.places[second]), first < self.types
        lengths[home] = self.home_lengths[first[home], second[home] - self.types]
        return np.bincount(rows, lengths, len(routes)).astype(float)

    def _lengths_between(self, first: Integers, second: Integers) -> Floats:
        return np.where(self._are_incompatible(first, second), np.inf, self._lengths(first, second))

    def _lengths(self, origins: Integers, destinations: Integers) -> Floats:
        travel = self._arrays.travel
        lengths = travel.distance(origins, destinations)
        if travel.given_distances is not None or travel.given_times is not None:
            lengths = np.minimum(lengths, travel.distance(destinations, origins))
        return lengths

    def _are_incompatible(self, first: Integers, second: Integers) -> np.ndarray:
        demand = self._arrays.demand
        never = (first == second) | (demand[first] + demand[second] > self.capacity)
        if self._has_windows:
            never |= self._is_late(first, second) & self._is_late(second, first)
        return never

    def _is_late(self, origins: Integers, destinations: Integers) -> np.ndarray:
        arrays = self._arrays
        leaves = arrays.opens[origins] + arrays.service_time[origins]
        arrives = leaves + arrays.travel.time(origins, destinations)
        return arrives > arrays.closes[destinations] * ROUNDING


def violated_sets(graph: Graph, edges: Integers, use: Floats, rng: np.random.Generator) -> Sets:
    """Grow a set from each of many seeds, and keep its worst stages and their complements'."""
    demand = graph.demand[graph.types :]
    seeds = rng.permutation(len(demand))[:MOST_SEEDS]
    links, to_depots = _links(graph, edges, use)
    order, boundary = _grow(links, seeds, rng)
    inside = np.cumsum(demand[order], axis=1)
    shortfall = 2 * graph.routes_needed(inside) - boundary
    sizes = np.arange(1, order.shape[1] + 1)
    rest_boundary = boundary + to_depots.sum() - 2 * np.cumsum(to_depots[order], axis=1)
    rest_shortfall = 2 * graph.routes_needed(demand.sum() - inside) - rest_boundary
    rest_shortfall[:, sizes == len(demand)] = 0.0

    found: dict[bytes, tuple[float, Sets]] = {}
    # Small sets make sparse rows and do not crowd each other, so they get a turn of their own.
    for lacking, weights, is_rest in (
        (shortfall, 1 / sizes, False),
        (shortfall, 1.0, False),
        (rest_shortfall, 1.0, True),
    ):
        stages = np.where(lacking > VIOLATED, lacking * weights, 0.0).argmax(axis=1)
        for seed, stage in enumerate(stages):
            if lacking[seed, stage] > VIOLATED:
                members = np.full(len(demand), is_rest)
                members[order[seed, : stage + 1]] = not is_rest
                found[members.tobytes()] = lacking[seed, stage] / np.sqrt(stage + 1), members
    ranked = sorted(found.values(), key=lambda entry: -entry[0])[:MOST_CUTS]
    sets = np.array([members for _, members in ranked], bool).reshape(-1, len(demand))
    return np.pad(sets, ((0, 0), (graph.types, 0)))


def _links(graph: Graph, edges: Integers, use: Floats) -> tuple[csr_array, Floats]:
    """How much each pair of retailers is joined, and each retailer to the depots."""
    edges, use = edges[:, use > 0], use[use > 0]
    matrix = csr_array((use, tuple(edges)), shape=(graph.size, graph.size))
    matrix = (matrix + matrix.T)[graph.types :]
    return matrix[:, graph.types :], matrix[:, : graph.types].sum(axis=1)


def _grow(links: csr_array, seeds: Integers, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """Add the most closely joined retailer each time: the order, and the edges leaving the set."""
    count, rows = links.shape[0], np.arange(len(seeds))
    order = np.empty((len(seeds), min(count, LARGEST_SET)), np.int64)
    joined = np.zeros(order.shape)
    pull = TIE_BREAK * rng.random((len(seeds), count))
    for step in range(order.shape[1]):
        order[:, step] = newest = pull.argmax(axis=1) if step else seeds
        joined[:, step], pull[rows, newest] = pull[rows, newest], -np.inf
        near = links[newest]
        pull[np.repeat(rows, np.diff(near.indptr)), near.indices] += near.data
    return order, np.cumsum(2 - 2 * joined, axis=1)
