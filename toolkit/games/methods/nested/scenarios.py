"""Min-max by exchange: guard against the worst cases met so far, then look for a worse one."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import ChoiceArchive
from stackelberg.games.methods.nested.workers import Response
from stackelberg.games.model.expressions.tree import names_in
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.boxes import SAME_POINT
from stackelberg.games.replies.programs import with_values
from stackelberg.solvers.local.descent import Program, descend

MOST_EXCHANGES = 40
CLOSED_GAP = 1e-8  # of the bound: the exchange has converged


def can_exchange(scaled: ScaledGame) -> bool:
    """Whether the problem is min-max, and a scenario stays open whatever the leader chooses."""
    if not scaled.min_max:
        return False
    follower = scaled.followers[0].indexed
    return all(tree is None or names_in(tree) <= set(follower.names) for tree in follower.trees[1:])


def exchange(archive: ChoiceArchive, start: Response) -> Response:
    """The best response met. This converges at kinks, where several worst cases tie."""
    scaled, best = archive.scaled, start
    scenarios = np.array([start.point, *archive.settings.rivals])
    for _ in range(MOST_EXCHANGES):
        candidates = scaled.below.transplant(best.point, scenarios)
        open_now = scaled.followers[0].violations(scaled.followers[0].values(candidates)) == 0
        if not open_now.any():
            break
        proposal, bound = _guard(archive, best.point, scenarios[open_now])
        [response] = archive.attempt(proposal[None])
        best = min(best, response, key=lambda each: each.rank)
        gap = min(best.cost, response.cost) - bound
        if response.violation or gap <= scaled.leader.margin(bound, CLOSED_GAP):
            break
        distances = np.abs(scaled.below.unit(scenarios) - scaled.below.unit(response.point))
        if distances.max(axis=1).min() < SAME_POINT:
            break
        scenarios = np.vstack([scenarios, response.point])
    if best is not start:
        worst = scaled.below.transplant(best.point, scenarios)
        worst = worst[np.argsort(-scaled.leader.values(worst)[:, 0])]
        archive.remember(*worst[scaled.below.basins(worst, archive.above.size + 1)])
    return best


def _guard(archive: ChoiceArchive, point: Floats, scenarios: Floats) -> tuple[Floats, float]:
    """The choice with the least cost in the worst of ``scenarios``, holding that scenario."""
    leader, below, frame = archive.scaled.leader, archive.scaled.below, archive.scaled.frame
    columns, count, scale = archive.above.reals, len(scenarios), leader.scales[0]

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
