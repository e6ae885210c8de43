"""The bilevel optimum of a small production-distribution instance, on SCIP.

Each depot picks one subset of the retailers, at the cost of its best routes through them, and the
follower's optimal shipments to the resulting loads are part of the same model. A subset is a number
whose bit i stands for retailer i. Places are numbered depots first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.follower_optimality import Market, add_follower
from stackelberg.reference.linear import Batch, LinearProgram
from stackelberg.reference.linear.engines import PLAIN_BRANCHING, Engine
from stackelberg.reference.linear.model import TYPICAL_COST, lower_quartile

Stops = tuple[int, ...]

ROUNDING = 1 + 1e-12  # lets fractional amounts fill a limit to the brim

MOST_RETAILERS = 14
MOST_SUBSETS = 100_000  # over all depots
PROVED = 1e-7  # a plan within this share of the bound is optimal


class VehicleKind(NamedTuple):
    """An absent limit is infinite."""

    depot: int
    vehicles: float
    capacity: float
    max_duration: float
    fixed_cost: float
    distance_cost: float


@dataclass(frozen=True)
class RoutingProblem:
    """The leader's side. The arrays are by place."""

    depot_count: int
    kinds: Sequence[VehicleKind]
    distances: Floats
    times: Floats
    demand: Floats
    service_time: Floats
    opens: Floats
    closes: Floats

    def subset_loads(self) -> Floats:
        loads = np.zeros(1)
        for demand in self.demand[self.depot_count :]:
            loads = np.concatenate([loads, loads + demand])
        return loads


class _Path(NamedTuple):
    """From the depot to the start of service at the last of ``stops``."""

    distance: float
    busy: float  # travel and service, without waiting
    ready: float  # the earliest moment of that start
    latest_departure: float
    stops: Stops


class DepotRoutes:
    """``costs[subset]`` is what the depot's fleet needs to serve it; infinite if it cannot.

    Raises `TimeoutError` when the deadline passes.
    """

    def __init__(self, routing: RoutingProblem, depot: int, deadline: Deadline) -> None:
        count = len(routing.demand) - routing.depot_count
        self.costs = np.append(0.0, np.full(2**count - 1, inf))
        # For each vehicle in turn: its kind, its routes and their costs, and the costs without it.
        self._layers: list[tuple[int, dict[int, Stops], Floats, Floats]] = []
        parts, rests, starts = _splits(count)
        for number, kind in enumerate(routing.kinds):
            if kind.depot != depot or kind.vehicles == 0:
                continue
            routes, route_costs = _best_routes(routing, kind, deadline)
            for _ in range(int(min(kind.vehicles, count))):
                costs = np.minimum.reduceat(route_costs[parts] + self.costs[rests], starts)
                if (costs == self.costs).all():
                    break
                self._layers.append((number, routes, route_costs, self.costs))
                self.costs = costs

    def routes(self, subset: int) -> Iterator[tuple[int, Stops]]:
        """The kind and the retailers of each route behind ``costs[subset]``."""
        every = np.arange(len(self.costs))
        for kind, routes, route_costs, earlier in reversed(self._layers):
            parts = every[every & subset == every]
            part = int(parts[(route_costs[parts] + earlier[subset - parts]).argmin()])
            if part:
                yield kind, routes[part]
                subset -= part


@lru_cache(maxsize=1)
def _splits(count: int) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """Every way to cut a subset in two, grouped by subset; and where each group starts."""
    parts = rests = np.zeros(1, np.int32)
    for bit in (1 << retailer for retailer in range(count)):
        parts, rests = np.r_[parts, parts + bit, parts], np.r_[rests, rests, rests + bit]
    order = np.argsort(parts + rests, kind="stable")
    parts, rests = parts[order], rests[order]
    return parts, rests, np.searchsorted(parts + rests, np.arange(2**count))


def _best_routes(
    routing: RoutingProblem, kind: VehicleKind, deadline: Deadline
) -> tuple[dict[int, Stops], Floats]:
    """Held and Karp's recursion, keeping each path that no other beats on distance and time."""
    first, loads, labelling = routing.depot_count, routing.subset_loads(), _Labelling(routing, kind)
    fits = (loads <= kind.capacity * ROUNDING).tolist()
    routes, costs = {}, np.append(0.0, np.full(len(loads) - 1, inf))
    paths = {0: {kind.depot: [labelling.start]}}
    for subset in range(len(loads)):
        if deadline.has_passed:
            raise TimeoutError
        onward = [
            (first + retailer, subset | 1 << retailer)
            for retailer in range(len(routing.demand) - first)
            if not subset >> retailer & 1 and fits[subset | 1 << retailer]
        ]
        for here, front in paths.pop(subset, {}).items():
            for path in front:
                if subset and (tour := labelling.extend(path, here, kind.depot)):
                    cost = kind.fixed_cost + kind.distance_cost * tour.distance
                    if cost < costs[subset]:
                        costs[subset], routes[subset] = cost, tuple(s - first for s in path.stops)
                for there, larger in onward:
                    if longer := labelling.extend(path, here, there):
                        labelling.offer(paths.setdefault(larger, {}).setdefault(there, []), longer)
    return routes, costs


class _Labelling:
    def __init__(self, routing: RoutingProblem, kind: VehicleKind) -> None:
        self.distances = routing.distances.tolist()
        self.steps = (routing.service_time[:, None] + routing.times).tolist()
        self.opens, self.closes = routing.opens.tolist(), (routing.closes * ROUNDING).tolist()
        self.longest = kind.max_duration * ROUNDING
        self.start = _Path(0.0, 0.0, self.opens[kind.depot], inf, ())
        self.is_timed = self.longest < inf or min(self.closes) < inf

    def extend(self, path: _Path, here: int, there: int) -> _Path | None:
        step, closes = self.steps[here][there], self.closes[there]
        busy, ready = path.busy + step, max(path.ready + step, self.opens[there])
        departure = min(path.latest_departure, closes - busy)
        if ready > closes or busy > self.longest or ready - departure > self.longest:
            return None
        distance = path.distance + self.distances[here][there]
        return _Path(distance, busy, ready, departure, (*path.stops, there))

    def offer(self, front: list[_Path], path: _Path) -> None:
        for other in front:
            if self._is_no_worse(other, path):
                return
        front[:] = [other for other in front if not self._is_no_worse(path, other)] + [path]

    def _is_no_worse(self, one: _Path, other: _Path) -> bool:
        if one.distance > other.distance or (self.is_timed and one.ready > other.ready):
            return False
        return self.longest == inf or (
            one.busy <= other.busy and one.latest_departure >= other.latest_departure
        )


@dataclass(frozen=True)
class Proof:
    """No plan costs less than ``bound``. Once ``complete``, one costs that, or none exists."""

    routes: list[tuple[int, Stops]] | None  # None unless they beat the cost already known
    cost: float
    bound: float
    complete: bool


def is_small(depots: int, retailers: int) -> bool:
    return retailers <= MOST_RETAILERS and depots * 2**retailers <= MOST_SUBSETS


def prove_optimum(
    routing: RoutingProblem,
    market: Market,
    purchases: Callable[[Floats], float],
    deadline: Deadline,
    known_cost: float = inf,
) -> Iterator[Proof]:
    """Yield ever stronger proofs, until one is complete or the deadline passes.

    ``purchases(loads)`` is what the exact follower's answer costs the leader, or infinity. Every
    plan of the model is priced with it. Where the model was too hopeful, as it can be under
    non-linear costs, that division of the retailers is struck out and the model solved again.
    """
    try:
        depots = [DepotRoutes(routing, depot, deadline) for depot in range(routing.depot_count)]
    except TimeoutError:
        return
    model, loads = _SubsetModel(routing, depots, market, deadline), routing.subset_loads()
    routes, cost, bound = None, known_cost, 0.0
    while True:
        answer = model.engine.solve(model.program, deadline)
        if answer.status == "no optimum":
            yield Proof(routes, cost, cost, complete=True)
        if answer.point is None:
            return
        bound, subsets = max(bound, answer.bound * model.unit), model.subsets(answer.point)
        chosen = list(zip(depots, subsets, strict=True))
        found = sum(depot.costs[subset] for depot, subset in chosen) + purchases(loads[subsets])
        if found < cost:
            routes = [route for depot, subset in chosen for route in depot.routes(subset)]
            cost = float(found)
        complete = bound >= cost * (1 - PROVED)
        yield Proof(routes, cost, cost if complete else bound * (1 - PROVED), complete)
        if complete:
            return
        model.strike_out(subsets)


class _SubsetModel:
    """Only ``serves[depot][retailer]`` is binary: the choice of subsets follows from it."""

    def __init__(
        self, routing: RoutingProblem, depots: list[DepotRoutes], market: Market, deadline: Deadline
    ) -> None:
        self.program, self.engine = LinearProgram(), Engine("SCIP", PLAIN_BRANCHING)
        program, demand = self.program, routing.demand[routing.depot_count :]
        total, loads, batch = float(demand.sum()), routing.subset_loads(), Batch(program)
        serves = [program.add_variables(0, np.ones(len(demand)), True) for _ in depots]
        self.serves, shares = np.array(serves), []
        costs: list[tuple[int, float]] = []
        for choices in self.serves.T:
            batch.add([(served, 1) for served in choices], 1, 1)
        for depot, own in zip(depots, self.serves, strict=True):
            batch.flush()
            costs += self._add_subsets(depot, own)
            shares.append(batch.variable(0, loads[depot.costs < inf].max() / (total or 1.0)))
            batch.add([(shares[-1], -1), *zip(own, demand / (total or 1.0), strict=True)], 0, 0)
        batch.flush()
        costs += add_follower(program, market, np.array(shares), total, deadline.part(0.5))
        columns, values = map(np.array, zip(*costs, strict=True))
        self.unit = lower_quartile(values, TYPICAL_COST) / TYPICAL_COST
        program.cost[columns] = values / self.unit

    def _add_subsets(self, depot: DepotRoutes, serves: Integers) -> Iterator[tuple[int, float]]:
        """One subset is picked, and holds just the retailers served. Returns the cost's terms."""
        subsets = np.flatnonzero(depot.costs < inf)
        picks = self.program.add_variables(0, np.full(len(subsets), inf))
        retailers = np.arange(len(serves))
        members, holders = np.nonzero(subsets >> retailers[:, None] & 1)
        rows = np.concatenate([np.zeros_like(picks), 1 + members, 1 + retailers])
        columns = np.concatenate([picks, picks[holders], serves])
        values = np.repeat([1.0, -1.0], [len(rows) - len(serves), len(serves)])
        limits = np.append(1.0, np.zeros(len(serves)))
        self.program.add_entries(rows, columns, values, limits, limits)
        return zip(picks.tolist(), depot.costs[subsets].tolist(), strict=True)

    def subsets(self, point: Floats) -> list[int]:
        return ((point[self.serves] > 0.5) @ (1 << np.arange(self.serves.shape[1]))).tolist()

    def strike_out(self, subsets: list[int]) -> None:
        held = np.array(subsets)[:, None] >> np.arange(self.serves.shape[1]) & 1
        batch = Batch(self.program)
        batch.add([(served, 1) for served in self.serves[held > 0]], -inf, held.sum() - 1)
        batch.flush()
