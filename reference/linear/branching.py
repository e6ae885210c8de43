"""Branch and bound for a programme whose numbers are beyond SCIP.

It branches on the integers with the largest coefficients. A fixed integer leaves the rows, so a
node comes to be tame enough for SCIP, or small enough to list. No node is closed on a point that
fails when its integers are rounded.
"""

import math
from contextlib import suppress

import numpy as np

from stackelberg.reference.arrays import Floats
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear.model import (
    ROUNDING,
    STOPPED,
    SUM_ROUNDING,
    UNDECIDED,
    SolverError,
    SparseModel,
    Unbounded,
)
from stackelberg.reference.linear.presolve import WIDEST, spreads
from stackelberg.reference.linear.program import MixedProgram, may_fall

WIDEST_COST = 1e8  # as `WIDEST`; SCIP's tolerance for costs is the finer
MOST_NODES = 3000
MOST_LISTED = 2**18  # numbers in the list of a node's points and their rows
FEW_INTEGERS = 40  # with more, SCIP finds a good point sooner than a plunge does

Node = tuple[float, Floats, Floats]  # a bound on its cost, and the variables' bounds


def strain(model: SparseModel) -> Floats:
    """For each variable, a number that is above 1 if its coefficients are beyond SCIP."""
    in_rows, in_cost = spreads(model)
    return np.maximum(in_rows / WIDEST, in_cost / WIDEST_COST)


class LinearProgram(MixedProgram):
    """A programme whose integers go to SCIP if its numbers are tame, and else to `Branching`."""

    def _solve_with_integers(self, deadline: Deadline) -> Floats | None:
        if strain(self).max() <= 1:
            try:
                return self.solve_tame(deadline)
            except SolverError as error:
                # Branching can mend a point that fails its check, but cannot rule out a ray.
                if isinstance(error, Unbounded) or deadline.has_passed or may_fall(self):
                    raise
        return Branching(self, deadline).solve()


class Branching:
    def __init__(self, program: LinearProgram, deadline: Deadline) -> None:
        self.program, self.deadline, self.cutoff = program, deadline, program.cutoff
        self.best: Floats | None = None
        self.abandoned = math.inf  # the least bound of the nodes that could not be decided

    def solve(self) -> Floats | None:
        """As `LinearProgram.solve`."""
        stack: list[Node] = [(-math.inf, self.program.lower, self.program.upper)]
        for count in range(MOST_NODES):
            if not stack or (count and self.deadline.has_passed):
                break
            if count == 1 and self.program.integer.sum() > FEW_INTEGERS:
                self._guess()
            if (node := stack.pop())[0] < self.cutoff:
                stack += self._visit(*node)
        bound = min([self.abandoned, *(node[0] for node in stack)])
        if bound < self.cutoff:
            raise SolverError(STOPPED if self.deadline.has_passed else UNDECIDED, self.best, bound)
        return self.best

    def _guess(self) -> None:
        """SCIP's point is often good, though its proof is not to be trusted."""
        root = self.program.presolved(self.program.lower, self.program.upper)
        try:
            point = root.solve_tame(self.deadline.part(0.5))
        except SolverError as error:
            point = error.best
        if point is not None:
            self._offer_rounded(point)

    def _offer_rounded(self, point: Floats) -> None:
        """Its integers, with the best reals for them."""
        held = self.program.relaxed(point)
        with suppress(SolverError):
            self._offer(self.program.presolved(held.lower, held.upper).relaxed().solve())

    def _offer(self, point: Floats | None) -> None:
        cost = self.program.cost
        if point is not None and cost @ point < self.cutoff:
            self.best = point
            self.cutoff = float(cost @ point - ROUNDING * (np.abs(cost) @ np.abs(point)))

    def _visit(self, bound: float, lower: Floats, upper: Floats) -> list[Node]:
        """What is left of the node, with the most promising part last."""
        node = self.program.presolved(lower, upper)
        if node.is_plainly_infeasible():
            return []
        if can_be_listed(node):
            self._offer(least_listed(node))
            return []
        free, strains = node.integer & (node.lower < node.upper), strain(node)
        if not free.any() or strains.max() <= 1:
            node.cutoff = self.cutoff
            try:
                self._offer((node if free.any() else node.relaxed()).solve_tame(self.deadline))
                return []
            except Unbounded:
                raise
            except SolverError as error:
                self._offer(error.best)
                bound = max(bound, error.bound)
        if not free.any():
            self.abandoned = min(self.abandoned, bound)
            return []
        loose, relaxed = np.clip(0, node.lower, node.upper), node.relaxed()
        with suppress(SolverError):
            if (found := relaxed.solve(self.deadline)) is None:
                return []
            loose, bound = found, max(bound, _dual_bound(relaxed))
            if bound < self.cutoff and not (loose[free] % 1).any():
                self._offer_rounded(loose)
        if bound >= self.cutoff:
            return []
        fractional = free & (loose % 1 > 0)
        urgent = fractional & (strains > 1)
        choices = urgent if urgent.any() else free if strains[free].max() > 1 else fractional
        column = int(np.where(choices if choices.any() else free, strains, -1).argmax())
        return [(bound, *part) for part in _split(node, column, round(loose[column]))]


def _split(node: SparseModel, column: int, value: int) -> list[tuple[Floats, Floats]]:
    """The bounds with that integer below the value, above it, and at it."""
    parts = []
    for low, high in (
        (node.lower[column], value - 1),
        (value + 1, node.upper[column]),
        (value, value),
    ):
        if low <= high:
            lower, upper = node.lower.copy(), node.upper.copy()
            lower[column], upper[column] = low, high
            parts.append((lower, upper))
    return parts


def _dual_bound(solved: LinearProgram) -> float:
    """Any prices give a bound, however far off the solver was (Neumaier and Shcherbina, 2004)."""
    prices = solved.prices
    reduced = solved.cost - solved.by_column(solved.values * prices[solved.rows])
    ends = np.where(reduced > 0, solved.lower, solved.upper)
    ends[np.isinf(ends) & (solved.reduced_costs == 0)] = 0
    limits = np.where(prices > 0, solved.row_lower, solved.row_upper)
    return float(prices @ np.where(prices == 0, 0, limits) + reduced @ np.where(reduced, ends, 0))


def can_be_listed(model: SparseModel) -> bool:
    free = model.lower < model.upper
    if not model.integer[free].all():
        return False
    points = np.log2(model.upper[free] - model.lower[free] + 1).sum()
    return bool(points + math.log2(len(free) + len(model.row_lower)) <= math.log2(MOST_LISTED))


def least_listed(model: SparseModel) -> Floats | None:
    """The cheapest of all the points that keep the rows, with no tolerance but for rounding."""
    from scipy.sparse import csr_array

    free = np.flatnonzero(model.lower < model.upper)
    counts = (model.upper[free] - model.lower[free] + 1).astype(int)
    points = np.repeat(model.lower[:, None], counts.prod(), axis=1)
    if len(free):
        points[free] += np.unravel_index(np.arange(counts.prod()), counts)
    shape = len(model.row_lower), len(model.lower)
    matrix = csr_array((model.values, (model.rows, model.columns)), shape=shape)
    values, error = matrix @ points, 10 * SUM_ROUNDING * (abs(matrix) @ np.abs(points))
    excess = np.maximum(values - model.row_upper[:, None], model.row_lower[:, None] - values)
    is_off = (model.switch >= 0)[:, None] & (points[model.switch] == 0)
    points = points[:, ((excess <= error) | is_off).all(axis=0)]
    return points[:, (model.cost[free] @ points[free]).argmin()] + 0.0 if points.size else None
