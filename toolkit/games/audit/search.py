"""A global search for a follower's better reply, blind to how the answer was found."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import differential_evolution

from stackelberg.common.arrays import Floats
from stackelberg.games.audit.deviations import Deviations

SAMPLES = 4096
MOST_ASSIGNMENTS = 65_536
ASSIGNMENTS_DESCENDED = 96
GENERATIONS = 40
MOST_ROUNDS = 10
LEAST_GAIN = 1e-7  # of the cost's scale: a round that gains less is the last
SHORTEST_STEP = 1e-7  # of the box, for random steps
CONVERGED = 1e-6  # the relative spread of costs at which the evolution stops


def search(deviations: Deviations, rng: Generator) -> None:
    """Sample the box, descend from many basins, evolve a population, then sample near the best."""
    box, start = deviations.box, deviations.start
    samples = _samples(deviations)
    draws = [box.spread(start, 2 * samples, rng), box.faces(start, samples // 4, rng)]
    draws.append(_surroundings(deviations, start, rng))
    if len(box.wholes) and box.assignments <= MOST_ASSIGNMENTS * (samples / SAMPLES) ** 2:
        draws.append(box.lattice(start))
    points = np.vstack(draws)
    ranked = _ranked(deviations, points)
    count = max(4, min(16, 160 // box.size))
    starts = [*ranked[:2], *ranked[box.basins(ranked, count // 2)], *points[:count]]
    if len(box.wholes) and len(box.reals):
        _, firsts = np.unique(ranked[:, box.wholes], axis=0, return_index=True)
        starts += list(ranked[np.sort(firsts)[:ASSIGNMENTS_DESCENDED]])
    for each in starts:
        deviations.descend(each)
    deviations.descend(_evolve(deviations, _ranked(deviations, draws[0][: samples // 4]), rng))
    before, scale = deviations.cost, min(1.0, deviations.scaled.scales[0])
    for _ in range(MOST_ROUNDS):
        if deviations.best is None or deviations.least >= before - LEAST_GAIN * scale:
            break
        before = deviations.least
        deviations.descend(_ranked(deviations, _surroundings(deviations, deviations.best, rng))[0])


def _samples(deviations: Deviations) -> int:
    """Under a cap on calls, sampling takes about half of what is left."""
    left = deviations.player.most_evaluations - deviations.player.evaluations
    return int(np.clip(left / 12, 20, SAMPLES))


def _surroundings(deviations: Deviations, point: Floats, rng: Generator) -> Floats:
    box, samples = deviations.box, _samples(deviations)
    draws = [
        box.scans(point, max(1, samples // 64, samples // box.size), rng),
        box.steps(point, 2 * samples, rng, shortest=SHORTEST_STEP, longest=3.0),
    ]
    if len(box.wholes):
        draws.append(box.integer_moves(point, samples, rng))
    return np.vstack(draws)


def _ranked(deviations: Deviations, points: Floats) -> Floats:
    costs, breaches = deviations.offer(points)
    return points[np.lexsort((costs, breaches))]


def _evolve(deviations: Deviations, ranked: Floats, rng: Generator) -> Floats:
    box, start = deviations.box, deviations.start

    def energies(units: Floats) -> Floats:
        costs, breaches = deviations.offer(box.place(start, box.lower + units.T * box.width))
        # Feasible costs map below 1000 and breaches above, both in their own order.
        return np.where(
            np.isfinite(costs), np.arcsinh(costs), 1e3 + np.arcsinh(breaches).clip(0, 1e3)
        )

    found = differential_evolution(
        energies,
        [(0, 1)] * box.size,
        init=box.unit(ranked[: min(60, 10 + 10 * box.size)]),
        maxiter=GENERATIONS,
        tol=CONVERGED,
        seed=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return box.place(start, (box.lower + found.x * box.width)[None])[0]
