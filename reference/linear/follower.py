"""The exact reply of a linear or mixed-integer linear follower, under either tie rule."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from stackelberg.reference.arrays import Flags, Floats
from stackelberg.reference.linear.branching import LinearProgram
from stackelberg.reference.linear.model import SUM_ROUNDING, ZERO, Rows, SolverError, entries, gain


def solve_linear_follower(
    cost: Floats,
    rows: Rows,
    lower: Floats,
    upper: Floats,
    integer: Flags | None = None,
    *,
    leader_cost: Floats | None = None,
    leader_rows: Rows | None = None,
    ties: Literal["optimistic", "pessimistic"] = "optimistic",
) -> Floats | None:
    """Minimise ``cost`` within ``rows`` and the bounds. None means that nothing is feasible.

    Among its optimal replies an optimistic follower keeps ``leader_rows`` if it can, and then
    minimises ``leader_cost``. A pessimistic one breaks a row if it can, or else maximises it.
    `Unbounded` is raised if the follower, or the choice among its ties, has no optimum.

    Args:
        cost: what a unit of each variable costs the follower.
        rows: the follower's constraints.
        lower: each variable's lower bound, which may be minus infinity.
        upper: each variable's upper bound, which may be infinity.
        integer: which variables must be whole; none unless given.
        leader_cost: what a unit of each variable costs the leader.
        leader_rows: the leader's constraints on the reply, which the follower does not see.
        ties: whether the follower's ties go for the leader or against it.
    """
    if ties not in ("optimistic", "pessimistic"):
        raise ValueError(f"ties should be 'optimistic' or 'pessimistic', not {ties!r}")
    program = LinearProgram(lower, upper, integer)
    program.add_rows(rows)
    program.set_cost(cost)
    reply = program.solve()
    if reply is None or (leader_cost is None and leader_rows is None):
        return reply
    preference = np.zeros(len(reply)) if leader_cost is None else np.asarray(leader_cost, float)
    tied = OptimalFace(program, reply)
    return (tied.optimistic if ties == "optimistic" else tied.pessimistic)(preference, leader_rows)


class OptimalFace:
    """The optimal points of a programme that has just been solved. It takes the programme over."""

    def __init__(self, program: LinearProgram, reply: Floats) -> None:
        self.program, self.reply = program, reply
        self.own = program.copy() if program.mixed else None
        if program.mixed:
            program.origin = program.hint = reply
            parts = program.cost * reply
            most = parts.sum() + SUM_ROUNDING * np.abs(parts).sum() * (parts % 1).any()
            program.add_rows(Rows(program.cost[None], np.array([-np.inf]), np.array([most])))
        else:
            _hold_what_has_a_price(program, reply)

    def optimistic(self, cost: Floats, rows: Rows | None) -> Floats:
        cheapest = self._least(cost)
        if rows is not None and (cheapest is None or _breaks(rows, cheapest)):
            self.program.add_rows(rows)
            within = self._least(cost, rows)
            cheapest = cheapest if within is None else within
        return self.reply if cheapest is None else cheapest

    def pessimistic(self, cost: Floats, rows: Rows | None) -> Floats:
        for push in () if rows is None else _pushes(rows):
            reply = self._least(push)
            if reply is not None and rows is not None and _breaks(rows, reply):
                return reply
        dearest = self._least(-cost)
        return self.reply if dearest is None else dearest

    def _is_tied(self, point: Floats) -> bool:
        assert self.own is not None
        return gain(self.own.cost, point, self.reply, self.own.integer) <= 0

    def _least(self, cost: Floats, rows: Rows | None = None) -> Floats | None:
        self.program.set_cost(cost)
        found = self.program.solve()
        if found is None or self.own is None or self._is_tied(found):
            return found
        # The leader has spent the solver's tolerance on the cap. Its integers may still be a tie.
        reals = self.own.relaxed(found)
        settled = reals.solve()
        if settled is None or not self._is_tied(settled):
            raise SolverError("floating point cannot tell which replies are tied")
        return OptimalFace(reals, settled).optimistic(cost, rows)


def _hold_what_has_a_price(program: LinearProgram, reply: Floats) -> None:
    """Unlike a cap on the cost, this leaves no slack for a leader with far larger costs."""
    held = program.reduced_costs != 0
    program.lower[held] = program.upper[held] = reply[held]
    low, high = program.prices > 0, program.prices < 0
    program.row_upper[low], program.row_lower[high] = (
        program.row_lower[low],
        program.row_upper[high],
    )


def _pushes(rows: Rows) -> Iterator[Floats]:
    """Costs that drive each row against each of its limits."""
    places, columns, values = entries(rows.matrix)
    for sign, limits in ((-1, rows.upper), (1, rows.lower)):
        for row in np.flatnonzero(np.isfinite(limits)):
            push = np.zeros(rows.matrix.shape[1])
            push[columns[places == row]] = sign * values[places == row]
            yield push


def _breaks(rows: Rows, reply: Floats) -> bool:
    return bool((rows.excess(reply) > 100 * ZERO * (abs(rows.matrix) @ np.abs(reply))).any())
