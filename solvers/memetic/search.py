"""Independent cycles of growing size, until they agree."""

import itertools
import math
from contextlib import suppress

import numpy as np

from stackelberg.solvers.memetic.evolution import evolve
from stackelberg.solvers.memetic.hopping import hop
from stackelberg.solvers.memetic.landscape import Candidate, Landscape, Stopped, best_of
from stackelberg.solvers.memetic.local import local_solve, polish
from stackelberg.solvers.memetic.rough import is_rough, polish_with_cuts, polish_without_slopes
from stackelberg.solvers.memetic.starts import SAME_VALUE, all_agree, solve_from_samples

_GROWTH = 1.5
_MOST_CYCLES = 12
_CHEAP_POINTS = 2**20
_BATCH = 4096
_CYCLES_TO_GIVE_UP = 4


def search(land: Landscape, rng: np.random.Generator, effort: float = 1.0) -> Candidate:
    """The best point found. ``effort`` scales every cycle, and the allowance for them all."""
    with suppress(Stopped), np.errstate(all="ignore"):
        centre = land.snap((land.lower + land.upper)[None] / 2)
        land.best = Candidate(centre[0], math.inf, math.inf)
        if _few_enough_to_list(land, effort):
            _try_every_point(land)
        else:
            _run_cycles(land, rng, effort)
    return land.best


def _first_budget(land: Landscape, effort: float) -> float:
    size = int(land.free.sum())
    return effort * min(500 * size + 120 * size**2, 3000 * size)


def _few_enough_to_list(land: Landscape, effort: float) -> bool:
    """Whether trying every point costs no more than a search, or next to nothing."""
    affordable = max(3 * _first_budget(land, effort), effort * _CHEAP_POINTS * land.cheap, 1)
    points = np.prod(land.width + 1)
    return not land.continuous.any() and bool(points <= min(affordable, land.limit))


def _try_every_point(land: Landscape) -> None:
    counts = (land.width + 1).astype(np.int64)
    total, strides = int(counts.prod()), np.cumprod(counts) // counts
    for start in range(0, total, _BATCH):
        indices = np.arange(start, min(start + _BATCH, total))[:, None]
        points = land.lower + indices // strides % counts
        values = land.evaluate(points)
        best = np.lexsort((values[:, 0], land.violation(values, land.tolerance)))[0]
        land.solution(points[best], values[best])
        land.exhausted = start + _BATCH >= total
        land.report()


def _run_cycles(land: Landscape, rng: np.random.Generator, effort: float) -> None:
    size, first_budget = int(land.free.sum()), _first_budget(land, effort)
    allowance = min(effort * max(10_000 * size, 150_000), land.limit)
    ends: list[Candidate] = []
    for cycle in itertools.count():
        budget = min(first_budget * _GROWTH**cycle, 0.9 * (allowance - land.evaluations))
        starts = solve_from_samples(land, 0.25 * budget, rng)
        found = best_of(*starts)
        if all_agree(land, starts) and _withstands(land, found, budget, rng):
            return
        ends.append(_cycle(land, found, budget, rng))
        spent = allowance - land.evaluations < 0.1 * allowance
        if spent or _settled(land, ends) or len(ends) == _MOST_CYCLES:
            return


def _withstands(land: Landscape, found: Candidate, budget: float, rng: np.random.Generator) -> bool:
    """A short challenge to what looks like the only minimum."""
    if len(land.whole) or is_rough(land, found.point, rng):
        return False
    found = polish(land, found)
    challenger = local_solve(land, evolve(land, min(0.5 * budget, 8000), rng).point)
    return not land.improves(best_of(challenger, land.best), found)


def _cycle(land: Landscape, found: Candidate, budget: float, rng: np.random.Generator) -> Candidate:
    evolved = evolve(land, 0.5 * budget, rng)
    found = best_of(found, evolved, local_solve(land, evolved.point, 0.1))
    found = polish(land, hop(land, found, 0.25 * budget, rng))
    if land.continuous.any() and found.cost < math.inf and is_rough(land, found.point, rng):
        found = polish_with_cuts(land, found, 0.25 * budget, rng)
        found = polish_without_slopes(land, found, 0.25 * budget, rng)
    return found


def _settled(land: Landscape, ends: list[Candidate]) -> bool:
    """Two cycles must reach the best value, and one more once any has missed it."""
    hits = sum(not land.improves(land.best, end, SAME_VALUE) for end in ends)
    if land.best.violation > 0:
        return hits >= _CYCLES_TO_GIVE_UP and land.best.violation < math.inf
    return hits >= (2 if hits == len(ends) else 3)
