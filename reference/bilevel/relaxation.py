"""Every player's rows, and what is known of the followers' optimality, in one programme."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.bilevel.conditions import (
    Limit,
    NetworkStructure,
    OptimalityConditions,
    network_of,
)
from stackelberg.reference.bilevel.cuts import Cuts
from stackelberg.reference.bilevel.problem import (
    LinearBilevel,
    LinearFollower,
    one_sided,
    span,
    table,
)
from stackelberg.reference.bilevel.products import Products
from stackelberg.reference.bilevel.state import ProofState
from stackelberg.reference.linear import LinearProgram, Rows
from stackelberg.reference.linear.model import ZERO, entries, gain
from stackelberg.reference.linear.presolve import tighten_bounds, with_small_coefficients

MOST_REMEMBERED = 5000
# For programmes that are solved many times, SCIP's slower devices cost more than they save.
LIGHT_SETTINGS = """
separating/maxrounds = 0
separating/maxroundsroot = 0
presolving/maxrestarts = 0
conflict/enable = FALSE
heuristics/alns/freq = -1
"""

MOST_PRODUCTS = 20_000
PRICE_NOISE = 1e-12  # a smaller share of the largest price is no price


class FollowerProgram:
    def __init__(self, state: ProofState, follower: LinearFollower, continuous: bool) -> None:
        problem, own = state.problem, follower.columns
        self.state, self.follower = state, follower
        integer = None if continuous else problem.integer[own]
        self.program = LinearProgram(problem.lower[own], problem.upper[own], integer)
        self.program.add_rows(Rows(follower.own, follower.rows.lower, follower.rows.upper))
        self.program.set_cost(follower.cost)
        self.program.scip_settings = LIGHT_SETTINGS
        self._exact = problem.integer[own] & (abs(follower.slopes) @ ~problem.integer == 0)
        self._known: dict[bytes, Floats | None] = {}

    def best(self, point: Floats) -> Floats | None:
        """An optimal reply, or None if no reply is feasible."""
        key, program = point[self.follower.reads].tobytes(), self.program
        if key in self._known:
            return self._known[key]
        program.row_lower, program.row_upper = self.follower.limits_at(point)
        program.set_cost(self.follower.cost_at(point))
        self.state.follower_solves += 1
        reply = self.state.solve(program)
        if program.mixed and len(self._known) < MOST_REMEMBERED:
            self._known[key] = reply
        return reply

    def is_optimal(self, point: Floats) -> bool:
        """For a point that keeps the follower's rows."""
        reply, own = self.best(point), point[self.follower.columns]
        return (
            reply is not None and gain(self.follower.cost_at(point), own, reply, self._exact) <= 0
        )


class BilevelRelaxation:
    """Continuous followers are held by ``conditions``, and the others by ``cuts``.

    Where the conditions are exact, the integers are left to the solver. Otherwise the search must
    branch anyway, and takes them on too: ``integer`` marks them, and the programme is linear.
    """

    def __init__(self, state: ProofState) -> None:
        self.state, self.problem = state, state.problem
        problem, self.program = state.problem, state.problem.joint_program()
        self.program.set_cost(problem.cost)
        tighten_bounds(self.program)
        self.products = Products(self.program, problem.products, problem.size)
        self.conditions: list[tuple[OptimalityConditions, FollowerProgram]] = []
        self.cuts: list[tuple[Cuts, FollowerProgram]] = []
        self._steps = dict.fromkeys(np.flatnonzero(problem.integer).tolist(), 1.0)
        first_row, self.closed = len(problem.rows.lower), True
        for follower in problem.followers:
            self._add_follower(follower, first_row)
            first_row += len(follower.rows.lower)
        self.products.link(self._steps)
        self.closed &= not len(self.products.loose)
        self.integer = np.flatnonzero(self.program.integer)
        if not (self.closed or self.cuts or (self.program.switch >= 0).any()):
            self.program.integer[:] = False
        self._uncut = self.program.copy()
        self.program.scip_settings = LIGHT_SETTINGS if problem.followers else ""

    @property
    def exact(self) -> bool:
        """Whether every valid point is still in it, so that it gives bounds."""
        return all(cuts.exact for cuts, _ in self.cuts)

    @contextmanager
    def within(self, limits: Iterable[Limit]) -> Iterator[LinearProgram]:
        """The programme, narrowed for a while."""
        program, loose = self.program, self.products.loose
        saved = program.lower, program.upper, program.row_lower, program.row_upper
        ends = [array.copy() for array in saved]
        for is_row, index, low, high in limits:
            lower, upper = ends[2 * is_row : 2 * is_row + 2]
            lower[index], upper[index] = max(lower[index], low), min(upper[index], high)
        program.lower, program.upper, program.row_lower, program.row_upper = ends
        try:
            narrowed = ((ends[0] != saved[0]) | (ends[1] != saved[1]))[loose[:, 1:]].any(axis=1)
            yield self._enveloped(loose[narrowed]) if narrowed.any() else program
        finally:
            program.lower, program.upper, program.row_lower, program.row_upper = saved

    def uncut(self, narrowed: LinearProgram) -> LinearProgram:
        """The programme as it was before any cut, within the limits of ``narrowed``."""
        program = self._uncut.copy()
        for name in ("lower", "upper", "row_lower", "row_upper"):
            getattr(program, name)[:] = getattr(narrowed, name)[: len(getattr(program, name))]
        self.products.envelop(program, self.products.loose)
        program.scip_settings = LIGHT_SETTINGS
        return program

    def offer(self, values: Floats) -> None:
        """Make a solution of the programme the incumbent, if it is better and valid."""
        point, integer = values[: self.problem.size].copy(), self.problem.integer
        if (np.abs(point - point.round())[integer] > ZERO).any():
            return
        point[integer] = point[integer].round() + 0.0
        if not self.state.is_worth_checking(point):
            return
        for conditions, _ in self.conditions:
            prices = np.abs(values[conditions.prices])
            wrong = (conditions.losses(values) > 0) & (prices > PRICE_NOISE * prices.max(initial=0))
            if conditions.follower.prices and wrong.any():
                return
        if all(replies.is_optimal(point) for _, replies in (*self.conditions, *self.cuts)):
            self.state.accept(point)

    def _enveloped(self, triples: Integers) -> LinearProgram:
        program = self.program.copy()
        self.products.envelop(program, triples)
        return program

    def _add_follower(self, follower: LinearFollower, first_row: int) -> None:
        problem, program = self.problem, self.program
        network, whole = network_of(problem, follower), problem.integer[follower.columns].any()
        # On a network with whole limits, the integers make no difference to the follower's cost.
        if whole and not (follower.slopes.nnz and network and network.step % 1 == 0 < network.step):
            cuts = Cuts(problem, follower, self.products)
            self.cuts.append((cuts, FollowerProgram(self.state, follower, continuous=False)))
            return
        conditions = OptimalityConditions(problem, follower, first_row, program)
        self.conditions.append((conditions, FollowerProgram(self.state, follower, continuous=True)))
        links, prices = follower.links, [column for column, _, _ in follower.prices]
        binary = (problem.integer[links] & (program.upper[links] <= program.lower[links] + 1)).all()
        if network and network.step and not self._is_constrained_by_others(follower):
            self._keep_to_corners(follower, network)
        if network and binary and len(links) and not prices:
            conditions.bound_prices(network)
        if np.isin(problem.products, prices).any():
            conditions.add_identities(self.products)
        elif (binary or follower.slopes.nnz) and follower.foreign.nnz < MOST_PRODUCTS:
            conditions.add_duality(self.products, exactly=True)
        else:
            conditions.add_duality(self.products, exactly=False)
            self.closed = False

    def _is_constrained_by_others(self, follower: LinearFollower) -> bool:
        problem = self.problem
        read = np.unique(problem.rows.matrix.indices)
        factors = problem.products[read[read >= problem.size] - problem.size]
        others = [other.reads for other in problem.followers]
        own_products = np.isin(problem.products, follower.columns).all(axis=1).any()
        read = np.concatenate([read, factors.ravel(), *others])
        return bool(own_products or np.isin(follower.columns, read).any())

    def _keep_to_corners(self, follower: LinearFollower, network: NetworkStructure) -> None:
        """The leader's cost is linear in the reply, so some corner of the ties is its best."""
        lower, upper, own, step = (
            self.program.lower,
            self.program.upper,
            follower.columns,
            network.step,
        )
        upper[own] = step * np.floor(np.minimum(upper[own], network.most_flow) / step + ZERO)
        lower[own] = step * np.ceil(lower[own] / step - ZERO)
        self._steps |= dict.fromkeys(own.tolist(), step)


def with_dual_fixing(problem: LinearBilevel) -> LinearBilevel:
    """A follower takes a variable to its cheaper bound if no row of its own objects."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for follower in problem.followers:
        if follower.prices:  # a price may depend on the bound that would go
            continue
        own, (matrix, _) = follower.columns, one_sided(follower.rows)
        _, columns, values = entries(matrix)
        least, most = (follower.cost + end for end in span(follower.slopes, lower, upper))
        falls = own[(least > 0) & ~np.isin(own, columns[values < 0]) & np.isfinite(lower[own])]
        rises = own[(most < 0) & ~np.isin(own, columns[values > 0]) & np.isfinite(upper[own])]
        upper[falls], lower[rises] = lower[falls], upper[rises]
    return replace(problem, lower=lower, upper=upper)


def with_small_big_ms(problem: LinearBilevel) -> LinearBilevel:
    """Each follower's rows, tightened from its own rows and the bounds alone: it sees no others."""
    lower, upper, followers = problem.lower.copy(), problem.upper.copy(), []
    for follower in problem.followers:
        program, own = (
            LinearProgram(problem.lower, problem.upper, problem.integer),
            follower.columns,
        )
        program.add_rows(follower.rows)
        if not follower.prices:  # a price may depend on a new bound
            tighten_bounds(program)
        others = np.setdiff1d(np.arange(problem.size), own)
        program.lower[others], program.upper[others] = problem.lower[others], problem.upper[others]
        tight = with_small_coefficients(program)
        if (program.lower <= program.upper).all() and (tight.values != program.values).any():
            lower[own], upper[own] = program.lower[own], program.upper[own]
            matrix = table(tight.rows, tight.columns, tight.values, follower.rows.matrix.shape)
            followers.append(replace(follower, rows=Rows(matrix, tight.row_lower, tight.row_upper)))
        else:
            followers.append(follower)
    return replace(problem, lower=lower, upper=upper, followers=followers)
