"""The two entry points of the population engines."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.stopping import SearchProgress
from stackelberg.solvers.core.task import EngineOutcome, Outcomes, Task
from stackelberg.solvers.differential.engines import DE, DEGL, IDE
from stackelberg.solvers.genetic.real_biased import RBGA, MultisectionGA
from stackelberg.solvers.genetic.two_phase import TwoPhaseGA

Seed = int | np.random.Generator | None
Callback = Callable[[SearchProgress], Any]

_loaded: set[str] = set()


def minimize(
    task: Task,
    engine: Engine,
    *,
    seed: Seed = None,
    start: ArrayLike | None = None,
    callback: Callback | None = None,
) -> EngineOutcome:
    """Run one population. Ctrl-C returns the best point so far.

    Args:
        task: what to minimise.
        engine: an engine's settings, such as ``DE()``.
        seed: a seed or a generator.
        start: a point, or a list of points, to put in the first population.
        callback: sees every generation, and returns true to stop.
    """
    return minimize_many(task, engine, populations=1, seed=seed, start=start, callback=callback)[0]


def minimize_many(
    task: Task,
    engine: Engine,
    *,
    populations: int | None = None,
    seed: Seed = None,
    start: ArrayLike | None = None,
    callback: Callback | None = None,
) -> Outcomes:
    """Run independent populations as one array.

    Args:
        task: what to minimise.
        engine: an engine's settings, such as ``DE()``.
        populations: how many, unless ``task.parameters`` has a row for each.
        seed: a seed or a generator, for all of them.
        start: points to put in every first population, or a list of them for each.
        callback: sees every generation, and returns true to stop them all.
    """
    from stackelberg.solvers.core.search import PopulationSearch

    rows = populations if task.parameters is None else len(task.parameters)
    if rows is None or rows < 1 or populations not in (None, rows):
        raise ValueError("give populations of at least 1, or one row of parameters for each")
    load_kernels(engine)
    search = PopulationSearch(task, engine, np.random.default_rng(seed), rows)
    try:
        return search.run(start, callback)
    except KeyboardInterrupt:
        # Inside another task's `respond`, the outer search is the one to wind up.
        if not search.begun or search.nested:
            raise
        return search.finish("interrupt")


def load_kernels(engine: Engine) -> None:
    """Compile or load what the engine needs, so that no clock counts it."""
    from stackelberg.solvers.core.search import PopulationSearch

    for kind in (DE, DEGL, IDE, RBGA, MultisectionGA, TwoPhaseGA):
        if isinstance(engine, kind) and kind.label not in _loaded:
            task = Task(lambda points: points[..., 0], [0], [1])
            PopulationSearch(
                task, kind(population=4, generations=5), np.random.default_rng(0)
            ).run()
            _loaded.add(kind.label)
