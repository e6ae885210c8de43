"""From any choice of the leader to a valid answer, and from there to a better one nearby."""

from contextlib import suppress

import numpy as np

from stackelberg.reference.arrays import Flags, Floats
from stackelberg.reference.bilevel.conditions import Limit
from stackelberg.reference.bilevel.relaxation import BilevelRelaxation
from stackelberg.reference.linear import SolverError, Unbounded
from stackelberg.reference.linear.model import gain
from stackelberg.reference.linear.program import Batch

MOST_MOVES = 20
MOST_REPAIRS = 12


def complete(relaxation: BilevelRelaxation, values: Floats) -> None:
    """Offer the best point at which the followers answer as they would to ``values``.

    A continuous follower keeps the same sides tight, which leaves the leader room to move. Where
    that ends on a side with neither slack nor price, the next move takes the side's other choice.
    """
    problem = relaxation.problem
    point = values[: problem.size].copy()
    point[problem.leader_columns] = np.where(problem.integer, point.round(), point)[
        problem.leader_columns
    ]
    with suppress(SolverError):
        found, tight = _repaired(relaxation, point)
        for _ in range(MOST_MOVES):
            if found is None:
                return
            relaxation.offer(found)
            if not relaxation.conditions or relaxation.state.should_stop():
                return
            for (conditions, _), sides in zip(relaxation.conditions, tight, strict=True):
                sides ^= (conditions.slacks(found) == 0) & (found[conditions.prices] <= 0)
            before, found = found, _best_in_cell(relaxation, found[: problem.size], tight)
            cost = relaxation.program.cost[: len(problem.cost)]
            if found is not None and gain(cost, before[: len(cost)], found[: len(cost)]) <= 0:
                return


def _repaired(relaxation: BilevelRelaxation, point: Floats) -> tuple[Floats | None, list[Flags]]:
    """While the replies break the leader's rows, move to where their prices cost the followers
    least (the penalty method of Kleinert and Schmidt, 2021)."""
    size, cost, tried = len(point), relaxation.program.cost, set()
    for attempt in range(MOST_REPAIRS):
        prices = []
        for conditions, replies in relaxation.conditions:
            if replies.best(point) is None:
                return None, []
            prices.append(conditions.priced(replies.program))
        tight = [each > 0 for each in prices]
        if (key := b"".join(sides.tobytes() for sides in tight)) not in tried:
            tried.add(key)
            if (found := _best_in_cell(relaxation, point, tight)) is not None:
                return found, tight
        if not prices or relaxation.program.mixed or relaxation.state.should_stop():
            break
        loss = np.zeros(len(cost))
        for (conditions, _), each in zip(relaxation.conditions, prices, strict=True):
            loss[:size] -= each @ conditions.matrix
        if not loss.any():
            break
        with relaxation.within(_held(relaxation, point)) as program:
            program.cost = cost + loss * 3.0**attempt * np.abs(cost).max() / np.abs(loss).max()
            try:
                moved = relaxation.state.solve(program)
            finally:
                program.cost = cost
        if moved is None:
            break
        point = moved[:size]
    return None, []


def _best_in_cell(
    relaxation: BilevelRelaxation, point: Floats, tight: list[Flags]
) -> Floats | None:
    problem, state = relaxation.problem, relaxation.state
    limits, caps = _held(relaxation, point), []
    for (conditions, _), sides in zip(relaxation.conditions, tight, strict=True):
        limits += conditions.choices(sides)
    origin = np.zeros(len(relaxation.program.lower))
    for cuts, replies in relaxation.cuts:
        if (reply := replies.best(point)) is None:
            return None
        own, cost = cuts.follower.columns, cuts.follower.cost_at(point)
        limits += [(False, j, point[j], point[j]) for j in cuts.follower.reads.tolist()]
        origin[own] = reply
        caps.append((zip(own.tolist(), cost, strict=True), cost * reply, problem.integer[own]))
    with relaxation.within(limits) as program:
        if caps:
            program = relaxation.uncut(program)
            program.origin, batch = origin[: len(program.lower)], Batch(program)
            for cap in caps:
                batch.cap(*cap)
            batch.flush()
        try:
            program.cutoff = state.cutoff
            found = state.solve(program)
        except Unbounded as error:
            # Every point of the cell is valid, unless a product is only enveloped.
            if error.best is not None and not len(relaxation.products.loose):
                relaxation.offer(error.best)
                state.unbounded = state.point is not None
            raise
        finally:
            program.cutoff = np.inf
    for cuts, replies in relaxation.cuts:
        # The leader may have spent the rounding of a cap, and then gets the plain reply.
        if found is not None and not replies.is_optimal(found[: problem.size]):
            found[cuts.follower.columns] = origin[cuts.follower.columns]
    return found


def _held(relaxation: BilevelRelaxation, point: Floats) -> list[Limit]:
    """The leader's integers, fixed where they are."""
    whole = np.intersect1d(relaxation.integer, relaxation.problem.leader_columns).tolist()
    return [(False, column, round(point[column]), round(point[column])) for column in whole]
