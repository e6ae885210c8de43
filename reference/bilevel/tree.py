"""Branch and cut: each node's solution is split off, cut off, or found to be valid."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from stackelberg.reference.arrays import Floats
from stackelberg.reference.bilevel.completion import complete
from stackelberg.reference.bilevel.conditions import Limit
from stackelberg.reference.bilevel.relaxation import BilevelRelaxation
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear import LinearProgram, Rows, SolverError, Unbounded
from stackelberg.reference.linear.model import TINY, UNDECIDED, ZERO

NODES_BETWEEN_COMPLETIONS = 25
UNATTAINED = "a follower has integers and its constraints read reals, so there may be no optimum"
STEPS, MOST_OTHERS = 3, 4
MOST_UNBOUNDED_NODES = 8
OPEN_ENDED = "the leader's cost may have no limit; give the variables bounds"

Node = tuple[Limit, ...]
MOST_NARROWINGS = 1000


class Tree:
    """It can be stopped and run again. Only a tree with an empty ``root`` proves anything."""

    def __init__(self, relaxation: BilevelRelaxation, root: Node = ()) -> None:
        self.relaxation, self.state, self.proves = relaxation, relaxation.state, not root
        self.pending: list[tuple[float, int, Node]] = [(self.state.bound, 0, root)]
        self.order, self.visits = itertools.count(1), 0
        self.is_spatial = False  # whether it has branched on a product's factor, which is slow
        self.others: Sequence[Floats] = ()
        self._settled = False  # whether the last node was solved to the end
        self.unbounded_nodes = 0  # nodes without a least cost
        self.abandoned = math.inf  # the least bound of the nodes that could not be decided

    def run(self, worthwhile: Callable[[], bool] = lambda: True) -> None:
        plunge = None
        while (plunge or self.pending) and not self.state.should_stop():
            (bound, _, node), plunge = plunge or heapq.heappop(self.pending), None
            if bound < self.state.cutoff:
                bound, children = self._visit(node, bound)
                if children and self._is_worth_a_plunge(bound):
                    plunge = bound, 0, children.pop(0)
                for child in children:
                    heapq.heappush(self.pending, (bound, -next(self.order), child))
            self._prove(plunge[0] if plunge else math.inf)
            if not worthwhile():
                break
        if plunge:
            heapq.heappush(self.pending, plunge)
        if self.proves and not self.relaxation.exact:
            self.state.doubt = UNATTAINED

    def _is_worth_a_plunge(self, bound: float) -> bool:
        """Going deeper finds answers, but only the least node raises the bound."""
        least = self.state.bound
        if not self.proves or self.state.point is None or least == -math.inf:
            return True
        return bound <= least + (self.state.cost - least) / 10

    def _prove(self, in_hand: float) -> None:
        if self.proves and self.relaxation.exact:
            waiting = self.pending[0][0] if self.pending else math.inf
            self.state.raise_bound(min(in_hand, waiting, self.abandoned))

    def _visit(self, node: Node, bound: float) -> tuple[float, list[Node]]:
        """The node's new bound, and what is left of it."""
        state, values, doubt = self.state, None, UNDECIDED
        try:
            values = self._solve(node)
            if values is None or not self._may_improve(values):
                return math.inf, []
            bound = max(bound, float(state.problem.cost @ values[: len(state.problem.cost)]))
            self._prove(bound)
        except Unbounded as error:
            values, doubt = error.best, OPEN_ENDED
            self.unbounded_nodes += 1
            if self.relaxation.closed and not self.relaxation.cuts and values is not None:
                self.relaxation.offer(values)
                state.unbounded = state.point is not None
        except SolverError as error:
            values, bound = error.best, max(bound, error.bound)
            self._prove(bound)
        finally:
            state.nodes += 1
        solved = self._settled
        with suppress(SolverError):
            if values is not None:
                self._look_for_answers(values)
                if (solved and not self._may_improve(values)) or bound >= state.cutoff:
                    return math.inf, []
                if (solved or self.unbounded_nodes < MOST_UNBOUNDED_NODES) and self._cut(values):
                    return bound, [node]
        if state.should_stop():
            return bound, [node]
        if parts := self._parts(node, values):
            return bound, [(*node, part) for part in parts]
        self.abandoned = min(self.abandoned, bound)
        state.doubt = doubt if self.proves else state.doubt
        return bound, []

    def _solve(self, node: Node) -> Floats | None:
        state, self._settled = self.state, False
        with self.relaxation.within(node) as program:
            program.cutoff = state.cutoff
            try:
                values = program.solve(Deadline(state.deadline.seconds_left, state.should_stop))
            except Unbounded as error:
                raise Unbounded(str(error), _far_out(program, error.best, state.cost)) from error
            finally:
                self.others, program.cutoff = program.others, math.inf
        self._settled = True
        return values

    def _may_improve(self, values: Floats) -> bool:
        return self.state.is_beaten_by(values[: len(self.state.problem.cost)])

    def _look_for_answers(self, values: Floats) -> None:
        relaxation, self.visits = self.relaxation, self.visits + 1
        losses = (conditions.losses(values) for conditions, _ in relaxation.conditions)
        if relaxation.closed or not any(map(np.any, losses)):
            relaxation.offer(values)
        due = relaxation.program.mixed or self.visits % NODES_BETWEEN_COMPLETIONS == 1
        if not self._settled or (due and self._may_improve(values)):
            complete(relaxation, values)

    def _cut(self, values: Floats) -> bool:
        """Cut off the solution, and those met on the way to it, which would come next."""
        added = self._cut_off(values, STEPS)
        for other in self.others[:MOST_OTHERS] if self.relaxation.cuts else ():
            if self._may_improve(other) and not self.state.should_stop():
                complete(self.relaxation, other)
                self._cut_off(other, 1)
        return added

    def _cut_off(self, values: Floats, most_steps: int) -> bool:
        problem, added = self.state.problem, False
        point = values[: problem.size].copy()
        whole = np.intersect1d(self.relaxation.integer, np.flatnonzero(problem.integer))
        point[whole] = point[whole].round()
        for cuts, replies in self.relaxation.cuts:
            if (reply := replies.best(point)) is not None and not replies.is_optimal(point):
                added |= cuts.add_value(reply)
                steps = cuts.open_steps(point)[:most_steps]
                for step in steps if len(steps) else [reply - point[cuts.follower.columns]]:
                    added |= cuts.add_direction(step)
        return added

    def _parts(self, node: Node, values: Floats | None) -> list[Limit]:
        relaxation = self.relaxation
        parts = [] if values is None else by_fraction(relaxation, values, ZERO)
        parts = parts or by_side(relaxation, node, values, self._settled)
        if not parts and values is not None and self._settled:
            parts = by_factor(relaxation, node, values)
            self.is_spatial |= bool(parts)
        # Times a big M, even the least fraction may be what makes the point look good.
        return parts if parts or values is None else by_fraction(relaxation, values, 0.0)


def _far_out(program: LinearProgram, point: Floats | None, best_cost: float) -> Floats | None:
    """A point well along the way in which the cost falls, which shows what that way breaks."""
    assert point is not None
    cost = min(float(program.cost @ point), best_cost)
    capped, floor = program.copy(), cost - 10 * max(abs(cost), np.abs(program.cost).max())
    capped.add_rows(Rows(program.cost[None], np.array([floor]), np.array([np.inf])))
    with suppress(SolverError):
        farther = capped.solve(Deadline(1.0))
        return point if farther is None else farther
    return point


def by_fraction(relaxation: BilevelRelaxation, values: Floats, noise: float) -> list[Limit]:
    """Split at the most fractional integer, into two limits; or into none, as may the next two."""
    whole = values[relaxation.integer]
    if (off := np.abs(whole - whole.round())).max(initial=0) <= noise:
        return []
    column, value = int(relaxation.integer[off.argmax()]), whole[off.argmax()]
    parts = [(False, column, -np.inf, np.floor(value)), (False, column, np.ceil(value), np.inf)]
    return parts if value % 1 < 0.5 else parts[::-1]


def by_side(
    relaxation: BilevelRelaxation, node: Node, values: Floats | None, solved: bool
) -> list[Limit]:
    """No price or no slack, where a follower loses most. Unless ``solved``, any side will do."""
    taken, sides = set(node), []
    for conditions, _ in relaxation.conditions:
        losses = 0.0 * conditions.limits if values is None else conditions.losses(values)
        open_sides = np.flatnonzero(losses > 0 if solved else ~conditions.equal)
        for side in open_sides[np.argsort(-losses[open_sides])]:
            parts = [conditions.choice(side, False), conditions.choice(side, True)]
            if taken.isdisjoint(parts):
                sides.append((losses[side], parts))
                break
    return max(sides)[1] if sides else []


def by_factor(relaxation: BilevelRelaxation, node: Node, values: Floats) -> list[Limit]:
    """Split a factor of the loose product that is most wrong, the leader's own first."""
    products, root = relaxation.products, relaxation.program
    errors = products.errors(values)
    if errors.max(initial=0) < ZERO / 100 or len(node) > MOST_NARROWINGS + len(root.lower):
        return []
    is_leaders = products.loose[:, 0] < len(relaxation.problem.cost)
    factors = products.loose[np.argmax(errors + (errors > ZERO) * is_leaders), 1:]
    with relaxation.within(node) as program:
        lower, upper, at = program.lower[factors], program.upper[factors], values[factors]
    width = (root.upper - root.lower)[factors]
    width = np.where(np.isfinite(width), width, np.abs(at) + 1).clip(TINY)
    shares = np.minimum(at - lower, upper - at) / width
    if shares.max() <= ZERO / 100:
        return []
    column, value = int(factors[shares.argmax()]), float(at[shares.argmax()])
    return [(False, column, -np.inf, value), (False, column, value, np.inf)]
