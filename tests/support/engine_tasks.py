"""Small tasks for the population engines."""

import numpy as np

from stackelberg.solvers import DE, DEGL, IDE, RBGA, MultisectionGA, Task, TwoPhaseGA
from stackelberg.solvers.core.search import PopulationSearch

KINDS = [DE, DEGL, IDE, TwoPhaseGA, RBGA, MultisectionGA]


def sphere(points):
    return (points**2).sum(axis=-1)


def two_circles():
    """The nearest point to the origin where two circles cross, which costs 40.8188."""

    def circles(points):
        return np.stack([sphere(points - [2, 8]) - 4, sphere(points - [5, 5]) - 9], axis=-1)

    return Task(sphere, [-10, -10], [10, 10], constraints=circles, equalities=[0, 1])


def population_of(rows, **settings):
    """One population whose members have these costs (first column) and residuals."""
    rows = np.array(rows, dtype=float)
    task = Task(
        lambda _: rows[None, :, 0], [0], [1], constraints=lambda _: rows[None, :, 1:], **settings
    )
    return PopulationSearch(task, DE(), np.random.default_rng(0)).evaluate(
        np.zeros((1, 1, len(rows)))
    )


def batches_of(engine, dimension, start=None, bound=1e6, cost=sphere):
    """Every batch of points that the engine evaluates in one population."""
    seen = []

    def remember(points):
        seen.append(points[0].copy())
        return np.zeros(points.shape[:2])

    task = Task(cost, [-bound] * dimension, [bound] * dimension, constraints=remember)
    PopulationSearch(task, engine, np.random.default_rng(1)).run(start)
    return seen
