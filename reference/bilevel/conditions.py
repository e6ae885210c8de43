"""A continuous follower as its optimality conditions (Bard and Moore, 1990).

Each limit gets a price, and the prices offset the cost. That a price or its slack is zero is left
to the search, so no bound on a price is guessed. Strong duality says the same in one row of
products, which is exact where those are, and makes a leader's revenue linear.

Where the rows are those of a network (paths, flows, transport and assignment), the matrix is
totally unimodular. Its corners then lie on the grid of its limits, and its prices are bounded.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackelberg.reference.arrays import Flags, Floats, Integers
from stackelberg.reference.bilevel.problem import LinearBilevel, LinearFollower, span, table
from stackelberg.reference.bilevel.products import Products
from stackelberg.reference.linear import LinearProgram, Rows
from stackelberg.reference.linear.model import ZERO, entries
from stackelberg.reference.linear.steps import common_step

SLACK_NOISE = ZERO / 100  # a smaller share of a side's terms is no slack
NEAR_LIMIT = 1e-6  # a row that can come within this share of a limit may bind there
REACH_ROUNDING = 1e-12  # what the most that a row can be may be out by, as a share

# Narrows a row, if the flag is set, or a variable: its index, and its new lower and upper limits.
Limit = tuple[bool, int, float, float]


@dataclass(frozen=True)
class NetworkStructure:
    """``row_units`` make each row's entries 1 or -1. Every corner is a multiple of ``step``, if
    that is not zero, and no optimal flow is above ``most_flow``."""

    row_units: Floats
    step: float
    most_flow: float
    most_price: float


def network_of(problem: LinearBilevel, follower: LinearFollower) -> NetworkStructure | None:
    rows, columns, values = entries(follower.own)
    units = np.ones(len(follower.rows.lower))
    units[rows] = np.abs(values)
    if (np.abs(values) != units[rows]).any():
        return None
    node = np.bincount(rows, minlength=len(units)) > 1  # the other rows are only bounds
    if not _has_an_orientation(
        rows[node[rows]], columns[node[rows]], values[node[rows]], len(units)
    ):
        return None
    lower, upper = problem.lower[follower.columns], problem.upper[follower.columns]
    low, high = follower.rows.lower / units, follower.rows.upper / units
    places, _, linked = entries(follower.foreign)
    limits = np.concatenate([low, high, lower, upper, linked / units[places]])
    on_grid = problem.integer[follower.links].all()
    least, most = (
        follower.cost + end for end in span(follower.slopes, problem.lower, problem.upper)
    )
    # With positive costs no flow goes in a circle, so none exceeds all that is supplied.
    plain = (least > 0).all() and not (lower.any() or len(follower.links)) and (low == high).all()
    return NetworkStructure(
        units,
        common_step(limits[np.isfinite(limits)]) if on_grid else 0.0,
        _supply(columns, values, low) if plain else np.inf,
        float(np.maximum(np.abs(least), np.abs(most)).sum()),
    )


def _supply(columns: Integers, values: Floats, balances: Floats) -> float:
    """Half of all balances, if each arc plainly leaves one row and enters another."""
    if np.bincount(2 * columns + (values > 0)).max(initial=0) > 1:
        return float(np.abs(balances).sum())
    return float(max(balances[balances > 0].sum(), -balances[balances < 0].sum()))


def _has_an_orientation(rows: Integers, columns: Integers, values: Floats, count: int) -> bool:
    """Whether rows can be negated so that no column has two entries of one sign."""
    if np.bincount(columns).max(initial=0) > 2:
        return False
    order = np.argsort(columns, kind="stable")
    twice = np.flatnonzero(np.diff(columns[order]) == 0)
    tails, heads = order[twice], order[twice + 1]
    # Each row stands twice, as written and negated. No row may be tied to its own negation.
    flip = count * (values[tails] * values[heads] > 0)
    starts = np.append(rows[tails], rows[tails] + count)
    ends = np.append(rows[heads] + flip, rows[heads] + count - flip)
    ties = table(starts, ends, np.ones(len(starts)), (2 * count, 2 * count))
    part = connected_components(ties, directed=False)[1]
    return bool((part[:count] != part[count:]).all())


class OptimalityConditions:
    """Side k reads ``matrix[k] @ point <= limits[k]``, and its price is at ``prices[k]``.

    It comes from the follower's row or, past those, the bound at ``source[k]``, times ``signs[k]``.
    """

    def __init__(
        self,
        problem: LinearBilevel,
        follower: LinearFollower,
        first_row: int,
        program: LinearProgram,
    ) -> None:
        self.follower, self.program, self.first_row = follower, program, first_row
        own, rows = follower.columns, follower.rows
        unit = table(np.arange(len(own)), own, np.ones(len(own)), (len(own), problem.size))
        matrix = sparse.vstack([rows.matrix, unit], format="csr")
        lower = np.append(rows.lower, problem.lower[own])
        upper = np.append(rows.upper, problem.upper[own])
        least, most = span(matrix, program.lower, program.upper)
        moved = np.diff(matrix[:, own].indptr) > 0
        moved[[row for _, row, _ in follower.prices]] = True
        high = np.flatnonzero(moved & _can_bind(most, upper))
        low = np.flatnonzero(moved & _can_bind(-least, -lower) & (lower < upper))
        self.source, self.signs = (
            np.append(high, low),
            np.repeat([1.0, -1.0], [len(high), len(low)]),
        )
        self.matrix = sparse.vstack([matrix[high], -matrix[low]], format="csr")
        self.sizes, self.limits = abs(self.matrix), np.append(upper[high], -lower[low])
        self.equal = (lower == upper)[self.source]
        floor = np.where(self.equal, -np.inf, 0)
        self.prices = program.add_variables(floor, np.full(len(floor), np.inf), False)
        self._offset_the_cost()

    def bound_prices(self, network: NetworkStructure) -> None:
        """Some optimal prices are a corner, and each of those is a sum of costs, signs aside."""
        units = np.append(network.row_units, np.ones(len(self.follower.columns)))[self.source]
        self.program.upper[self.prices] = network.most_price / units
        self.program.lower[self.prices[self.equal]] = -network.most_price / units[self.equal]

    def add_duality(self, products: Products, exactly: bool) -> None:
        """The cost equals the prices' bill. Unless ``exactly``, the others' part in the limits is
        taken at its most, which needs no products (Kleinert, Labbé, Plein and Schmidt, 2021)."""
        follower, limits, (sides, columns, values) = (
            self.follower,
            self.limits,
            entries(self.matrix),
        )
        foreign = ~np.isin(columns, follower.columns)
        sides, columns, values = sides[foreign], columns[foreign], values[foreign]
        terms = [term for own in self._cost_terms(products) for term in own]
        if exactly:
            for side, column, value in zip(sides, columns, values, strict=True):
                terms.append((products.column(self.prices[side], column), -value))
        else:
            others = table(sides, columns, values, self.matrix.shape)
            limits = limits - span(others, self.program.lower, self.program.upper)[1]
            if self.equal[sides].any() or not np.isfinite(limits).all():
                return
        terms += zip(self.prices, limits, strict=True)
        products.batch.add(terms, 0 if exactly else -np.inf, 0)

    def add_identities(self, products: Products) -> None:
        """Duality side by side and variable by variable. A price times a quantity follows."""
        own = self.follower.columns.tolist()
        of_column = dict(zip(own, self._cost_terms(products), strict=True))
        of_side = [[(price, -limit)] for price, limit in zip(self.prices, self.limits, strict=True)]
        for side, column, value in zip(*entries(self.matrix), strict=True):
            term = products.column(self.prices[side], column), value
            of_side[side].append(term)
            of_column.get(column, []).append(term)
        for terms in of_side + list(of_column.values()):
            products.batch.add(terms, 0, 0)
        for pair, product in list(products.column_of.items()):
            for column, row, sign in self.follower.prices:
                if column in pair:
                    other, sides = sum(pair) - column, np.flatnonzero(self.source == row)
                    parts = [
                        (products.column(self.prices[k], other), sign * self.signs[k])
                        for k in sides
                    ]
                    products.batch.add([(product, 1.0), *parts], 0, 0)

    def slacks(self, values: Floats) -> Floats:
        """Each side's slack, with zero for what is only rounding."""
        point = values[: self.matrix.shape[1]]
        slacks = self.limits - self.matrix @ point
        return np.where(
            ~self.equal & (slacks > SLACK_NOISE * (self.sizes @ np.abs(point))), slacks, 0
        )

    def losses(self, values: Floats) -> Floats:
        """What the follower loses by each side that has both a price and slack."""
        return self.slacks(values) * np.maximum(values[self.prices], 0)

    def priced(self, reply: LinearProgram) -> Floats:
        """Each side's price in the follower's own programme, just solved."""
        prices = np.append(reply.prices, reply.reduced_costs)[self.source]
        return np.where(self.equal, 0, np.maximum(-self.signs * prices, 0))

    def choice(self, side: int, tight: bool) -> Limit:
        """Either the side has no slack, or it has no price."""
        if not tight:
            return False, int(self.prices[side]), 0.0, 0.0
        limit, beyond = (
            self.signs[side] * self.limits[side],
            self.source[side] - len(self.follower.rows.lower),
        )
        if beyond < 0:
            return True, int(self.first_row + self.source[side]), limit, limit
        return False, int(self.follower.columns[beyond]), limit, limit

    def choices(self, tight: Flags) -> list[Limit]:
        return [self.choice(side, tight[side]) for side in np.flatnonzero(~self.equal).tolist()]

    def _cost_terms(self, products: Products) -> list[list[tuple[int, float]]]:
        """For each of the follower's variables, what it costs."""
        own = self.follower.columns.tolist()
        terms = [[pair] for pair in zip(own, self.follower.cost.tolist(), strict=True)]
        for place, column, value in zip(*entries(self.follower.slopes), strict=True):
            terms[place].append((products.column(own[place], column), value))
        return terms

    def _offset_the_cost(self) -> None:
        follower, width = self.follower, len(self.program.lower)
        sides, places, values = entries(self.matrix[:, follower.columns])
        shape = len(follower.columns), width
        balance = table(places, self.prices[sides], values, shape)
        balance += table(*entries(follower.slopes), shape)
        self.program.add_rows(Rows(balance, -follower.cost, -follower.cost))
        for column, row, sign in follower.prices:
            named = np.zeros((1, width))
            named[0, self.prices[self.source == row]] = sign * self.signs[self.source == row]
            named[0, column] = 1
            self.program.add_rows(Rows(named, np.zeros(1), np.zeros(1)))


def _can_bind(reach: Floats, limits: Floats) -> Flags:
    finite = np.where(np.isfinite(limits), limits, 0)
    return np.isfinite(limits) & (
        reach >= finite - NEAR_LIMIT * np.abs(finite) - REACH_ROUNDING * np.abs(reach)
    )
