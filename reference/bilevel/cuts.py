"""Cuts that exclude points at which a follower with integers could do better.

Value: a known reply is infeasible, or the follower does no worse (Lozano and Smith, 2017).
Interdiction: that reply less its forbidden items is still feasible (Fischetti, Ljubić, Monaci and
Sinnl, 2019). Direction: a row or a bound blocks a known improving step (Xu and Wang, 2014).
"""

import itertools
import math
from functools import cached_property

import numpy as np

from stackelberg.reference.arrays import Flags, Floats
from stackelberg.reference.bilevel.problem import LinearBilevel, LinearFollower, one_sided, span
from stackelberg.reference.bilevel.products import Products
from stackelberg.reference.linear.model import (
    TINY,
    ZERO,
    entries,
    error_shares,
)
from stackelberg.reference.linear.steps import common_step, whole_steps

MARGIN = 1e-5  # the share of its largest entry by which a row of reals must be broken
MOST_ENTRIES = 1000  # beyond this, direction cuts on rows with reals cost more than they save
MOST_STEPS = 20_000
Terms = tuple[tuple[int, float], ...]


class Cuts:
    """``exact`` stays set while no cut has had to exclude valid points too."""

    def __init__(
        self, problem: LinearBilevel, follower: LinearFollower, products: Products
    ) -> None:
        self.follower, self.integer = follower, problem.integer
        self.batch, self.program, self.exact = products.batch, products.program, True
        self.matrix, self.limits = one_sided(follower.rows)
        own = follower.columns
        self.own, self.lower, self.upper = (
            self.matrix[:, own],
            problem.lower[own],
            problem.upper[own],
        )
        self.terms: list[Terms] = [
            tuple(
                zip(self.matrix.indices[a:b].tolist(), self.matrix.data[a:b].tolist(), strict=True)
            )
            for a, b in itertools.pairwise(self.matrix.indptr)
        ]
        mine = set(own.tolist())
        self.linked = [tuple(term for term in row if term[0] not in mine) for row in self.terms]
        self.least_own = span(self.own, self.program.lower[own], self.program.upper[own])[0]
        self.cost = [*zip(own.tolist(), follower.cost.tolist(), strict=True)]
        for place, column, value in zip(*entries(follower.slopes), strict=True):
            self.cost.append((products.column(own[place], column), value))
        self.bans = self._bans()
        light = self.matrix.nnz <= MOST_ENTRIES or problem.integer[own].all()
        self.directed = light and not (self.only_bans or follower.slopes.nnz)
        self._flags: dict[tuple[Terms, float], int] = {}
        self._grids: dict[Terms, float] = {}
        self._known: set[bytes] = set()

    @property
    def only_bans(self) -> bool:
        """Whether all that others can do to this follower is to forbid items."""
        return all(row in self.bans for row, terms in enumerate(self.linked) if terms)

    def add_value(self, reply: Floats) -> bool:
        """Say whether the cut is new."""
        if not self._is_new(b"value" + reply.tobytes()):
            return False
        follower, terms, blockers = self.follower, list(self.cost), []
        terms += [
            (j, -v * reply[place]) for place, j, v in zip(*entries(follower.slopes), strict=True)
        ]
        left = self.limits - self.own @ reply
        for row, linked in enumerate(self.linked):
            if row in self.bans:
                place = self.bans[row]
                terms.append((linked[0][0], min(follower.cost[place], 0) * reply[place]))
            elif linked:
                most = self.limits[row] - self.least_own[row]
                blockers += self._above(linked, left[row], strictly=True, most=most)
        switch = self.batch.variable(0, 1, True) if blockers else -1
        self.batch.cap(terms, follower.cost * reply, self.integer[follower.columns], switch)
        if blockers:
            self._require([(switch, True), *blockers])
        self.batch.flush()
        return True

    def add_direction(self, step: Floats) -> bool:
        if not self.directed or not self._is_new(b"step" + step.tobytes()):
            return False
        rise, blockers = self.own @ step, []
        errors = error_shares(self.integer[self.follower.columns]) * np.abs(step)
        for row in np.flatnonzero(rise > abs(self.own) @ errors):
            limit = self.limits[row]
            blockers += self._above(self.terms[row], limit - rise[row], most=limit)
        for place in np.flatnonzero(step):
            sign, end = (1.0, self.upper[place]) if step[place] > 0 else (-1.0, self.lower[place])
            if math.isfinite(end):
                terms = ((int(self.follower.columns[place]), sign),)
                blockers += self._above(terms, sign * (end - step[place]))
        self._require(blockers)
        self.batch.flush()
        return True

    def open_steps(self, point: Floats) -> Floats:
        """Short improving steps that nothing blocks at the point, the hardest to block first."""
        steps, rises = self._short_steps
        moved = point[self.follower.columns] + steps
        inside = ((moved >= self.lower) & (moved <= self.upper)).all(axis=1)
        fits = (rises <= self.limits - self.matrix @ point).all(axis=1)
        return steps[inside & fits]

    @cached_property
    def _short_steps(self) -> tuple[Floats, Floats]:
        """Improving steps that move up to three integers by one, and how each moves the rows."""
        size, cost = len(self.lower), self.follower.cost
        free = np.flatnonzero(self.integer[self.follower.columns] & (self.lower < self.upper))
        found = [np.zeros((0, size))]
        for count in (1, 2, 3) if self.directed else ():
            number = math.comb(len(free), count) * 2**count
            if 0 < number <= MOST_STEPS and number * (size + len(self.limits)) < 50 * MOST_STEPS:
                places = np.repeat(list(itertools.combinations(free, count)), 2**count, axis=0)
                signs = np.tile(
                    list(itertools.product((1, -1), repeat=count)), (number >> count, 1)
                )
                found.append(np.zeros((number, size)))
                np.put_along_axis(found[-1], places, signs, axis=1)
        steps = np.vstack(found)
        steps = steps[steps @ cost < -ZERO * (np.abs(steps) @ np.abs(cost))]
        rises = (self.own @ steps.T).T
        sizes = np.maximum(abs(self.own) @ np.ones(size), TINY)
        order = np.argsort((np.maximum(rises, 0) / sizes).sum(axis=1), kind="stable")
        return steps[order], rises[order]

    def _bans(self) -> dict[int, int]:
        """The rows in which one binary forbids one item that the follower can always do without."""
        _, places, values = entries(self.own)
        optional: Flags = (self.lower == 0) & ~np.isin(
            np.arange(len(self.lower)), places[values < 0]
        )
        bans = {}
        for row, linked in enumerate(self.linked):
            if len(linked) == 1 and len(self.terms[row]) == 2 and not self.follower.slopes.nnz:
                (column, value), place = linked[0], self.own.indices[self.own.indptr[row]]
                if optional[place] and self._is_binary(column) and 0 < value == self.limits[row]:
                    bans[row] = int(place)
        return bans

    def _above(
        self, terms: Terms, limit: float, strictly: bool = False, most: float = math.inf
    ) -> list[tuple[int, bool]]:
        """A binary and the value at which it says that the terms exceed the limit, if they can."""
        if terms not in self._grids:
            columns, values = map(np.array, zip(*terms, strict=True))
            self._grids[terms] = common_step(values) if self.integer[columns].all() else 0.0
        lower, upper, grid = self.program.lower, self.program.upper, self._grids[terms]
        most = min(most, sum(v * (upper[j] if v > 0 else lower[j]) for j, v in terms))
        sizes = [abs(value) for _, value in terms]
        if grid:
            limit = grid * (whole_steps(limit, grid) + 1)
        elif strictly and most > limit:
            whole = all(self.integer[column] for column, _ in terms)
            limit += 100 * ZERO * min(sizes) if whole else MARGIN * max(*sizes, abs(limit))
            self.exact &= whole
        if most < limit - (grid / 2 or ZERO * abs(limit)):
            return []
        (column, value), alone = terms[0], len(terms) == 1
        if alone and self._is_binary(column) and limit > min(value, 0):
            return [(column, value > 0)]
        if (terms, limit) not in self._flags:
            flag = self._flags[terms, limit] = self.batch.variable(0, 1, True)
            self.batch.add([(j, -v) for j, v in terms], -np.inf, -limit, flag)
        return [(self._flags[terms, limit], True)]

    def _require(self, any_of: list[tuple[int, bool]]) -> None:
        terms = [(column, 1.0 if value else -1.0) for column, value in any_of]
        self.batch.add(terms, 1 - sum(not value for _, value in any_of), np.inf)

    def _is_binary(self, column: int) -> bool:
        lower, upper = self.program.lower[column], self.program.upper[column]
        return bool(self.integer[column] and lower >= 0 and upper <= 1)

    def _is_new(self, key: bytes) -> bool:
        new = key not in self._known
        self._known.add(key)
        return new
