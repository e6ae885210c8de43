"""Local searches over the leader's choices for where first-order conditions fail:
at kinks, among integers, and between the worst cases of a min-max problem.
"""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.archive import ChoiceArchive
from stackelberg.games.methods.nested.proposals import refine
from stackelberg.games.methods.nested.responses import GAIN, Response
from stackelberg.games.model.expressions.tree import names_in
from stackelberg.games.replies.best import by_rank
from stackelberg.games.replies.boxes import SAME_POINT, Box
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.scaled import ScaledGame
from stackelberg.solvers.local.cma import CovarianceAdaptation
from stackelberg.solvers.local.descent import Program, descend

MOST_CLIMBS = 200
FINEST_SPREAD = 1e-8  # in widths: the evolution strategy has converged
SHORTEST_PROBE = 1e-5  # in widths
CLOSE_IN = 3e-3  # in widths: a spread, or a distance, within one optimum's surroundings
CLEAR_GAIN = 1e-4  # the share of the cost by which the incumbent is plainly ahead
MOST_EXCHANGES = 40
CLOSED_GAP = 1e-8  # of the bound: the exchange has converged


def probe(archive: ChoiceArchive, start: Response, *, slide: bool = True) -> Response:
    """Whether any step, long or short, still helps: the best of a few."""
    box = Box(archive.scaled.frame, archive.above.reals)
    points = box.steps(start.point, 8 + 3 * min(box.size, 12), archive.rng, SHORTEST_PROBE, 0.1)
    return min(
        [start, *archive.attempt(points, repair=_needs_repair(archive), slide=slide)], key=by_rank
    )


def evolve(archive: ChoiceArchive, start: Response, step: float) -> Response:
    """CMA-ES from ``start``, which follows a ridge, a kink or an edge that lies near."""
    box = Box(archive.scaled.frame, archive.above.reals)
    strategy = CovarianceAdaptation(box.unit(start.point), step, archive.rng)
    best, latest, idle = start, start, 0
    for _ in range(60 + 40 * box.size):
        points = box.place(latest.point, box.lower + strategy.ask() * box.width)
        found = archive.attempt(points, repair=_needs_repair(archive))
        found.sort(key=by_rank)
        if len(found) < strategy.population:
            break
        latest, middle = found[0], found[len(found) // 2]
        idle = 0 if archive.gains(latest, best) else idle + 1
        # Ranking the best so far with the draws keeps the mean beside an edge that most overstep.
        ranked = [best, *found] if best.rank < latest.rank else found
        best = min(best, latest, key=by_rank)
        strategy.tell(box.unit(np.array([response.point for response in ranked])))
        archive.report()
        level = not archive.gains(best, middle) and not archive.gains(best, found[-2], 10 * GAIN)
        if archive.scaled.frame.is_outgrown(best.point):
            break
        if level or strategy.spread < FINEST_SPREAD or idle > 12 + 3 * box.size:
            break
        if strategy.spread < CLOSE_IN and _is_outclassed(archive, start, best, middle):
            break
    return best


def climb(archive: ChoiceArchive, start: Response) -> Response:
    """Change one or two of the leader's integers at a time, for as long as that helps."""
    box, best, seen = archive.above, start, {start.point[archive.above.wholes].tobytes()}
    for _ in range(MOST_CLIMBS):
        moves = box.integer_moves(best.point, 24 + 8 * len(box.wholes), archive.rng)
        moves = moves[[move[box.wholes].tobytes() not in seen for move in moves]]
        before, batch = best, max(8, 2 * len(box.wholes))
        for first in range(0, len(moves), batch):
            points = moves[first : first + batch]
            seen.update(point[box.wholes].tobytes() for point in points)
            found = archive.attempt(points, repair=bool(len(box.reals)))
            if len(box.reals):
                found.sort(key=by_rank)
                cases = [(archive.settings, each, 10.0) for each in found[: 8 if not first else 2]]
                for refinement in archive.workers.map(refine, cases, archive.rng):
                    found += map(archive.add, refinement.responses)
            best = min([best, *found], key=by_rank)
            if archive.gains(best, before):
                best = _stride(archive, before, best, seen)
                break
        else:
            break
        archive.report()
    return best


def _stride(archive: ChoiceArchive, start: Response, end: Response, seen: set[bytes]) -> Response:
    """Double a move that helped for as long as it does, to cross a wide range quickly."""
    box = archive.above
    while True:
        [point] = box.transplant(end.point, (2 * end.point - start.point)[None])
        if (key := point[box.wholes].tobytes()) in seen:
            return end
        seen.add(key)
        [further] = archive.attempt(point[None], repair=bool(len(box.reals)))
        if not archive.gains(further, end):
            return end
        end = further


def _needs_repair(archive: ChoiceArchive) -> bool:
    """Random steps never land on an equality."""
    return bool(archive.scaled.leader.equal.any())


def _is_outclassed(
    archive: ChoiceArchive, start: Response, best: Response, middle: Response
) -> bool:
    """Whether what is left to gain here is too little, or is the incumbent over again."""
    incumbent = archive.incumbent
    if incumbent is None or incumbent.violation or middle.violation:
        return False
    distance = np.abs(archive.above.unit(best.point) - archive.above.unit(incumbent.point)).max()
    if (
        distance < CLOSE_IN
        and incumbent.cost < best.cost
        and archive.gains(incumbent, start, CLEAR_GAIN)
    ):
        return True
    return best.cost - incumbent.cost > 20 * (middle.cost - best.cost)


def can_exchange(scaled: ScaledGame) -> bool:
    """Whether the problem is min-max, and a scenario stays open whatever the leader chooses."""
    if not scaled.min_max:
        return False
    follower = scaled.followers[0].indexed
    return all(tree is None or names_in(tree) <= set(follower.names) for tree in follower.trees[1:])


def exchange(archive: ChoiceArchive, start: Response) -> Response:
    """Min-max by exchange: guard against the worst cases met so far, then look for a worse one.

    Returns the best response met. This converges at kinks, where several worst cases tie.
    """
    scaled, best = archive.scaled, start
    scenarios = np.array([start.point, *archive.settings.rivals])
    for _ in range(MOST_EXCHANGES):
        candidates = scaled.below.transplant(best.point, scenarios)
        open_now = scaled.followers[0].violations(scaled.followers[0].values(candidates)) == 0
        if not open_now.any():
            break
        proposal, bound = _guard(archive, best.point, scenarios[open_now])
        [response] = archive.attempt(proposal[None])
        best = min(best, response, key=by_rank)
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
