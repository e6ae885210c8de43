"""Local solves from well-spread promising points."""

import numpy as np
from scipy.spatial.distance import cdist

from stackelberg.solvers.arrays import Floats
from stackelberg.solvers.memetic.landscape import Candidate, Landscape, best_of
from stackelberg.solvers.memetic.local import dive, local_solve

_MOST_SAMPLES = 1500
_FEWEST_STARTS = 3
UNANIMOUS = 12
SAME_VALUE = 1e-5  # the share within which two descents have found one minimum


def solve_from_samples(land: Landscape, budget: float, rng: np.random.Generator) -> list[Candidate]:
    """Where each descent ended. They stop early if the first several all end at one value."""
    end = land.evaluations + budget
    points = land.sample(int(np.clip(budget / 3, 8, _MOST_SAMPLES)), rng)
    values = land.evaluate(points)
    costs = values[np.isfinite(values[:, 0]), 0]
    if len(costs) and (spread := float(np.median(costs) - costs.min())) > 0:
        land.cost_scale = min(land.cost_scale, spread)
    land.report()
    ends: list[Candidate] = []
    for index, start in enumerate(_promising(land, points, values)):
        if land.relaxable and len(land.whole) and index % 3 < 2:
            ends.append(dive(land, start, rng))
        else:
            ends.append(_descend_fully(land, start))
        if land.evaluations >= end and len(ends) >= _FEWEST_STARTS:
            break
        if len(ends) == UNANIMOUS and all_agree(land, ends):
            break
    return ends


def _descend_fully(land: Landscape, start: Floats) -> Candidate:
    """A descent from a steep start can stop short, and would pass for another minimum."""
    record = land.best
    end = local_solve(land, start)
    differs = land.improves(record, end) or land.improves(end, record)
    if differs and end.cost < np.inf and land.continuous.any():
        end = best_of(local_solve(land, end.point), end)
    return end


def all_agree(land: Landscape, ends: list[Candidate]) -> bool:
    """Whether all that ended feasible, and most did, ended at one value."""
    feasible = sorted((end for end in ends if not end.violation), key=lambda end: end.cost)
    return len(feasible) > 0.7 * len(ends) and not land.improves(
        feasible[0], feasible[-1], SAME_VALUE
    )


def _promising(land: Landscape, points: Floats, values: Floats) -> Floats:
    """Good points that lie far from any better one, and so probably in a basin of their own."""
    order = np.lexsort((values[:, 0], land.violation(values, land.aim)))
    points = points[order[: max(2 * UNANIMOUS, len(order) // 3)]]
    shares = points[:, land.free] / land.width[land.free]
    distances = cdist(shares, shares)
    distances[np.triu_indices(len(points))] = np.inf
    return points[np.argsort(-distances.min(axis=1), kind="stable")]
