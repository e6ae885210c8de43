"""Local search over the leader's choices that needs only their ranking."""

import numpy as np

from stackelberg.games.methods.nested.ledger import GAIN, ChoiceArchive
from stackelberg.games.methods.nested.proposals import refine
from stackelberg.games.methods.nested.workers import Response
from stackelberg.games.replies.boxes import Box
from stackelberg.solvers.local.cma import CovarianceAdaptation

MOST_CLIMBS = 200
FINEST_SPREAD = 1e-8  # in widths: the evolution strategy has converged
SHORTEST_PROBE = 1e-5  # in widths
CLOSE_IN = 3e-3  # in widths: a spread, or a distance, within one optimum's surroundings
CLEAR_GAIN = 1e-4  # the share of the cost by which the incumbent is plainly ahead


def best_of(*responses: Response) -> Response:
    return min(responses, key=lambda response: response.rank)


def probe(archive: ChoiceArchive, start: Response, *, slide: bool = True) -> Response:
    """Whether any step, long or short, still helps: the best of a few."""
    box = Box(archive.scaled.frame, archive.above.reals)
    points = box.steps(start.point, 8 + 3 * min(box.size, 12), archive.rng, SHORTEST_PROBE, 0.1)
    return best_of(start, *archive.attempt(points, repair=_needs_repair(archive), slide=slide))


def evolve(archive: ChoiceArchive, start: Response, step: float) -> Response:
    """CMA-ES from ``start``, which follows a ridge, a kink or an edge that lies near."""
    box = Box(archive.scaled.frame, archive.above.reals)
    strategy = CovarianceAdaptation(box.unit(start.point), step, archive.rng)
    best, latest, idle = start, start, 0
    for _ in range(60 + 40 * box.size):
        points = box.place(latest.point, box.lower + strategy.ask() * box.width)
        found = archive.attempt(points, repair=_needs_repair(archive))
        found.sort(key=lambda response: response.rank)
        if len(found) < strategy.population:
            break
        latest, middle = found[0], found[len(found) // 2]
        idle = 0 if archive.gains(latest, best) else idle + 1
        # Ranking the best so far with the draws keeps the mean beside an edge that most overstep.
        ranked = [best, *found] if best.rank < latest.rank else found
        best = best_of(best, latest)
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
                found.sort(key=lambda response: response.rank)
                cases = [(archive.settings, each, 10.0) for each in found[: 8 if not first else 2]]
                for refinement in archive.workers.map(refine, cases, archive.rng):
                    found += map(archive.add, refinement.responses)
            best = best_of(best, *found)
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
