"""Leaves a local minimum by changing a few variables, and keeps the change if it ends better."""

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.memetic.landscape import Candidate, Landscape, best_of
from stackelberg.solvers.memetic.local import local_solve


def hop(land: Landscape, solution: Candidate, budget: float, rng: np.random.Generator) -> Candidate:
    """Alternates a wide, cheap look at the neighbours with descents from a few of them."""
    end = land.evaluations + budget
    scanning = 0
    begun = land.evaluations
    while land.evaluations < end:
        if scanning <= (land.evaluations - begun) / 4 or not land.continuous.any():
            before = land.evaluations
            found = _scan(land, solution, rng)
            scanning += land.evaluations - before
        else:
            found = local_solve(land, _kick(land, solution.point, rng), _reach(rng))
        solution = best_of(found, solution)
        land.report()
    return solution


def _reach(rng: np.random.Generator) -> float:
    """A short reach keeps a descent in the basin it starts in; a long one restores feasibility."""
    return 1.0 if rng.random() < 0.5 else 0.15


def _scan(land: Landscape, solution: Candidate, rng: np.random.Generator) -> Candidate:
    points = _neighbours(land, solution.point, 20 + 10 * int(land.free.sum()), rng)
    found = land.best_among(points, land.evaluate(points))
    return local_solve(land, found.point, 0.05) if land.improves(found, solution) else found


def _kick(land: Landscape, point: Floats, rng: np.random.Generator) -> Floats:
    if rng.random() < 0.25:
        spread = 10 ** rng.uniform(-1.7, -0.5)
        return land.snap(point + spread * land.width * rng.standard_normal(len(point)))
    points = _neighbours(land, point, 8, rng)
    distances = np.abs(points - point)[:, land.free] / land.width[land.free]
    changed = (distances > 0.03).any(axis=1)
    if len(land.whole) and rng.random() < 0.7:
        changed = (points != point)[:, land.whole].any(axis=1)
    return points[changed.argmax()]


def _neighbours(land: Landscape, point: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Points with one to three variables changed, or two of them exchanged."""
    points, rows = np.tile(point, (count, 1)), np.arange(count)
    first, second, third = rng.choice(np.flatnonzero(land.free), (3, count))
    kinds = rng.random(count)
    several = 0.7 if len(land.whole) else 0.4
    for columns, share in ((first, 1), (second, several), (third, several / 2)):
        chosen = kinds < share
        changed = _changed(land, point, columns[chosen], rng)
        points[rows[chosen], columns[chosen]] = changed
    alike = (land.lower[first] == land.lower[second]) & (land.upper[first] == land.upper[second])
    swap = alike & (point[first] != point[second]) & (rng.random(count) < 0.3)
    points[swap] = point
    points[rows[swap], first[swap]] = point[second[swap]]
    points[rows[swap], second[swap]] = point[first[swap]]
    return land.snap(points)


def _changed(land: Landscape, point: Floats, columns: Integers, rng: np.random.Generator) -> Floats:
    """New values: anywhere in the range, or a step of any size that turns back at a bound."""
    lower, upper, width = land.lower[columns], land.upper[columns], land.width[columns]
    integer, count = land.integer[columns], len(columns)
    steps = width * 10 ** rng.uniform(-2.5, -0.3, count)
    steps = np.where(integer, np.where(rng.random(count) < 0.7, 1, np.ceil(steps)), steps)
    steps *= rng.choice([-1, 1], count)
    near = point[columns] + steps
    near = np.where((near < lower) | (near > upper), point[columns] - steps, near)
    anywhere = rng.random(count) < np.where(integer, 0.2 * (width > 1), 0.5)
    return np.where(anywhere, lower + width * rng.random(count), near)
