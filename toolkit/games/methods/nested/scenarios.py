"""Min-max by exchange: guard against the worst cases met so far, then look for a worse one."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import Ledger
from stackelberg.games.methods.nested.workers import Response
from stackelberg.games.model.expressions.tree import names_in
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.boxes import SAME_POINT
from stackelberg.games.replies.programs import with_values
from stackelberg.solvers.local.descent import Program, descend

MOST_EXCHANGES = 40
CLOSED_GAP = 1e-8  # of the bound: the exchange has converged


def can_exchange(arena: Arena) -> bool:
    """Whether the problem is min-max, and a scenario stays open whatever the leader chooses."""
    if not arena.min_max:
        return False
    follower = arena.followers[0].agent
    return all(tree is None or names_in(tree) <= set(follower.names) for tree in follower.trees[1:])


def exchange(ledger: Ledger, start: Response) -> Response:
    """The best response met. This converges at kinks, where several worst cases tie."""
    arena, best = ledger.arena, start
    scenarios = np.array([start.point, *ledger.lessons.rivals])
    for _ in range(MOST_EXCHANGES):
        candidates = arena.below.transplant(best.point, scenarios)
        open_now = arena.followers[0].violations(arena.followers[0].values(candidates)) == 0
        if not open_now.any():
            break
        proposal, bound = _guard(ledger, best.point, scenarios[open_now])
        [response] = ledger.attempt(proposal[None])
        best = min(best, response, key=lambda each: each.rank)
        gap = min(best.cost, response.cost) - bound
        if response.violation or gap <= arena.leader.margin(bound, CLOSED_GAP):
            break
        distances = np.abs(arena.below.unit(scenarios) - arena.below.unit(response.point))
        if distances.max(axis=1).min() < SAME_POINT:
            break
        scenarios = np.vstack([scenarios, response.point])
    if best is not start:
        worst = arena.below.transplant(best.point, scenarios)
        worst = worst[np.argsort(-arena.leader.values(worst)[:, 0])]
        ledger.remember(*worst[arena.below.basins(worst, ledger.above.size + 1)])
    return best


def _guard(ledger: Ledger, point: Floats, scenarios: Floats) -> tuple[Floats, float]:
    """The choice with the least cost in the worst of ``scenarios``, holding that scenario."""
    leader, below, frame = ledger.arena.leader, ledger.arena.below, ledger.arena.frame
    columns, count, scale = ledger.above.reals, len(scenarios), leader.scales[0]

    def cases(unknowns: Floats) -> Floats:
        return below.transplant(with_values(point, columns, unknowns[:-1]), scenarios)

    # The last unknown is a ceiling on the costs. The leader's constraints see the first scenario.
    def values(unknowns: Floats) -> Floats:
        found = leader.values(cases(unknowns))
        return np.r_[unknowns[-1], found[:, 0] - unknowns[-1], found[0, 1:]]

    def jacobian(unknowns: Floats) -> Floats:
        found = leader.jacobians(cases(unknowns), columns)
        by_ceiling = np.r_[1.0, -np.ones(count), np.zeros(len(leader.equal))]
        return np.c_[np.vstack([np.zeros(len(columns)), found[:, 0], found[0, 1:]]), by_ceiling]

    ceiling = leader.values(below.transplant(point, scenarios))[:, 0].max()
    program = Program(
        values,
        jacobian,
        np.r_[frame.limits[0][columns], ceiling - 1e3 * scale],
        np.r_[frame.limits[1][columns], ceiling + 1e3 * scale],
        np.r_[np.zeros(count, bool), leader.equal],
        np.r_[frame.width[columns], scale],
    )
    unknowns, _ = descend(program, np.r_[point[columns], ceiling])
    costs = leader.values(cases(unknowns))[:, 0]
    return cases(unknowns)[costs.argmax()], float(costs.max())
