"""The leader's depot loads and vehicles, against the follower and estimates of the routes.

No estimate exceeds what routes with those loads and vehicles cost, so the optimum is a lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, compress
from math import inf
from typing import NamedTuple

import numpy as np

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.follower_optimality import Market, add_follower
from stackelberg.reference.linear import Batch, LinearProgram, Rows
from stackelberg.reference.linear.engines import PLAIN_BRANCHING, Engine
from stackelberg.reference.linear.model import TYPICAL_COST


@dataclass(frozen=True)
class Depots:
    totals: Floats  # the demand for each product
    room: Floats  # by depot, as is the next
    opening_cost: Floats
    home: Integers  # by vehicle type, as are the next two
    vehicles: Floats  # finite
    capacity: Floats


class Choice(NamedTuple):
    loads: Floats  # by depot
    vehicles: Floats  # by vehicle type


class Estimate(NamedTuple):
    """A linear function of a choice."""

    constant: float
    per_load: Floats
    per_vehicle: Floats

    def at(self, choice: Choice) -> float:
        return float(
            self.constant + self.per_load @ choice.loads + self.per_vehicle @ choice.vehicles
        )


class Candidate(NamedTuple):
    kind: int
    stops: tuple[int, ...]
    load: float
    cost: float


def at_best_prices(depots: Depots, market: Market) -> float:
    """What the leader would pay if each plant sold at its lowest price, the cheapest first."""
    usable = np.isfinite(market.least_slope) & np.tile(depots.room > 0, len(depots.totals))
    cheapest = np.where(usable, market.acquisition_cost, inf).min(axis=1)
    order = cheapest.argsort()
    bought = np.diff(np.minimum(np.cumsum(market.supply[order]), depots.totals.sum()), prepend=0.0)
    return float(bought @ np.where(cheapest < inf, cheapest, 0.0)[order])


class LoadChoice:
    """``unit`` is the rough size of a plan's cost, which the solver's tolerances follow."""

    def __init__(
        self, depots: Depots, market: Market, unit: float, retailers: int, deadline: Deadline
    ) -> None:
        self.program, self.engine = LinearProgram(), Engine("SCIP", PLAIN_BRANCHING)
        program, batch = self.program, Batch(self.program)
        self.total, self.unit = float(depots.totals.sum()) or 1.0, unit / TYPICAL_COST
        self.home, self.retailers = depots.home, retailers
        self.vehicles = program.add_variables(0, depots.vehicles, True)
        self.loads = program.add_variables(0, np.minimum(depots.room / self.total, 1.0))
        self.routing = batch.variable(0, inf)
        batch.add([(count, 1) for count in self.vehicles], 0, retailers)
        shares = self._add_products(batch, depots.totals / self.total)
        costs = self._add_fleets(batch, depots)
        batch.flush()
        costs += add_follower(program, market, shares, float(depots.totals.sum()), deadline)
        self.rest = batch.variable(0, inf)  # what the leader pays beside its routes
        batch.add([(self.rest, -1), *((each, cost / self.unit) for each, cost in costs)], 0, 0)
        batch.flush()
        program.cost[[self.routing, self.rest]] = 1

    def add(self, estimate: Estimate) -> None:
        row = -self._slopes(estimate)
        row[self.routing] = 1
        self._add_row(row, estimate.constant / self.unit, inf)

    def solve(self, deadline: Deadline) -> tuple[float, Choice] | None:
        """A lower bound, and the best choice found."""
        answer = self.engine.solve(self.program, deadline)
        if (point := answer.point) is None:
            return None
        choice = Choice(self.total * point[self.loads], np.round(point[self.vehicles]))
        return answer.bound * self.unit, choice

    def least_total(self, estimate: Estimate, cost: float, deadline: Deadline) -> float:
        """The least that one estimate makes of any choice that all of them put within ``cost``."""
        program, usual = self.program, self.program.cost
        within = self._add_row(usual, -inf, cost / self.unit)
        program.cost = self._slopes(estimate)
        program.cost[self.rest] = 1
        bound = self.engine.solve(program, deadline).bound
        program.row_upper[within], program.cost = inf, usual
        return bound * self.unit + estimate.constant

    def choose_among(
        self, routes: Sequence[Candidate], deadline: Deadline
    ) -> tuple[float, list[Candidate]] | None:
        """A bound on the plans made of these routes, and the best one found."""
        program, once = self.program, np.ones(self.retailers)
        picks = program.add_variables(0, np.ones(len(routes)), True)
        stops = np.fromiter(chain.from_iterable(route.stops for route in routes), np.int64)
        visitors = np.repeat(picks, [len(route.stops) for route in routes])
        program.add_entries(stops, visitors, np.ones(len(stops)), once, once)
        # The picks make up each depot's load and each type's vehicles, and bound the routing cost.
        kinds = np.array([route.kind for route in routes], np.int64)
        loads, costs = np.array([(route.load, route.cost) for route in routes]).reshape(-1, 2).T
        for totals, rows, parts, most in (
            (self.loads, self.home[kinds], loads / self.total, 0.0),
            (self.vehicles, kinds, np.ones(len(routes)), 0.0),
            (np.array([self.routing]), 0 * kinds, costs / self.unit, inf),
        ):
            zeros = np.zeros(len(totals))
            places = np.append(np.arange(len(totals)), rows), np.append(totals, picks)
            program.add_entries(*places, np.append(zeros + 1, -parts), zeros, zeros + most)
        answer = self.engine.solve(program, deadline)
        if answer.point is None:
            return None
        return answer.bound * self.unit, [*compress(routes, answer.point[picks] > 0.5)]

    def _add_row(self, row: Floats, lower: float, upper: float) -> Integers:
        return self.program.add_rows(Rows(row[None], np.array([lower]), np.array([upper])))

    def _slopes(self, estimate: Estimate) -> Floats:
        """The estimate, less its constant, as a coefficient for each variable."""
        slopes = np.zeros(len(self.program.cost))
        slopes[self.loads] = estimate.per_load * self.total
        slopes[self.vehicles] = estimate.per_vehicle
        return slopes / self.unit

    def _add_products(self, batch: Batch, parts: Floats) -> Integers:
        """Each depot's share of all demand, for one product after another."""
        most = np.minimum.outer(parts, self.program.upper[self.loads])
        shares = self.program.add_variables(0, most.ravel()).reshape(most.shape)
        for part, own in zip(parts, shares, strict=True):
            batch.add([(share, 1) for share in own], part, part)
        for load, own in zip(self.loads, shares.T, strict=True):
            batch.add([(load, -1), *((share, 1) for share in own)], 0, 0)
        return shares.ravel()

    def _add_fleets(self, batch: Batch, depots: Depots) -> list[tuple[int, float]]:
        """Vehicles must carry each depot's load. Returns the terms of the opening costs."""
        costs = []
        for depot, opening_cost in enumerate(depots.opening_cost.tolist()):
            kinds = np.flatnonzero(depots.home == depot)
            carried = [(self.vehicles[k], min(depots.capacity[k] / self.total, 1.0)) for k in kinds]
            batch.add([(self.loads[depot], -1), *carried], 0, inf)
            if opening_cost:
                costs.append((is_open := batch.variable(0, 1, True), opening_cost))
                for kind in kinds:
                    batch.add([(is_open, depots.vehicles[kind]), (self.vehicles[kind], -1)], 0, inf)
        return costs
