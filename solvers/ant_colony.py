"""The ant colony system of Dorigo and Gambardella (1997), for walks on a complete graph.

`run_colony` keeps the trails and the best walk. What makes a walk valid, and what it costs, is up
to the caller, whose compiled ants use `choose`, `two_opt` and `wear`. `shortest_tour` is one such.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.compiling import entry_point

NEAREST = 1e-6  # a shorter edge, as a share of the mean, looks no more attractive than this
LEAST_GAIN = 1e-12  # of a stretch's length: a smaller gain is rounding


class ColonyRules(BaseModel):
    """An edge's appeal is its pheromone to the power ``alpha`` over its length to ``beta``."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    ants: int = Field(default=40, ge=1, le=10_000, description="The walks in each iteration.")
    alpha: float = Field(default=1.0, ge=0, le=10, description="The weight of pheromone.")
    beta: float = Field(default=2.0, ge=0, le=20, description="The weight of shortness.")
    exploitation: float = Field(
        default=0.9, ge=0, le=1, description="The chance of taking the best edge."
    )
    local_evaporation: float = Field(
        default=0.1, ge=0, le=1, description="How much each ant wears its trail."
    )
    global_evaporation: float = Field(
        default=0.1, ge=0, le=1, description="How much the best walk renews its trail."
    )


class Trails(NamedTuple):
    """Pheromone is counted in units of its initial level."""

    pheromone: Floats
    appeal: Floats
    alpha: float
    exploitation: float
    local_evaporation: float
    symmetric: bool


@dataclass(frozen=True)
class Walk:
    """The nodes in the order visited. Less violation is better, whatever the cost."""

    nodes: Integers
    cost: float
    violation: float = 0.0

    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


AnyWalk = TypeVar("AnyWalk", bound=Walk)


def run_colony(
    send_ants: Callable[[Trails, int], AnyWalk],
    distances: Floats,
    rules: ColonyRules,
    start: AnyWalk | None = None,
    *,
    visits: int | None = None,
) -> Iterator[tuple[AnyWalk, AnyWalk]]:
    """Yield the best walk of each iteration and the best so far, for as long as asked.

    ``send_ants(trails, count)`` returns the best walk of ``count`` ants. The first yield is from
    one greedy ant, whose cost sets the initial level of pheromone: 1 / (visits * cost).
    ``visits`` counts the nodes that a walk must visit: all of them, unless given.
    """
    trails = _fresh_trails(distances, rules)
    latest = greedy = send_ants(trails._replace(exploitation=1.0), 1)
    best = start or greedy
    while True:
        best = min(best, latest, key=Walk.rank)
        yield latest, best
        gain = greedy.cost / best.cost if min(greedy.cost, best.cost) > 0 else 1.0
        _blend(trails, best.nodes, (visits or len(distances)) * gain, rules.global_evaporation)
        latest = send_ants(trails, rules.ants)


def shortest_tour(
    distances: ArrayLike,
    *,
    iterations: int = 1000,
    rules: ColonyRules | None = None,
    rng: Generator | int | None = None,
) -> Walk:
    """Search for a short round trip through all nodes. Its first node is repeated at its end.

    Args:
        distances: a square matrix, with none negative.
        iterations: how often the colony is sent out.
        rules: the colony's settings.
        rng: a seed or a generator.
    """
    lengths = np.array(distances, dtype=float, order="C")
    if lengths.ndim != 2 or not 0 < len(lengths) == lengths.shape[1]:
        raise ValueError(f"distances must be a square matrix, not of shape {lengths.shape}")
    if not (np.isfinite(lengths) & (lengths >= 0)).all():
        raise ValueError("distances must be finite and not negative")
    if iterations < 0:
        raise ValueError(f"iterations must not be negative, not {iterations}")
    generator = np.random.default_rng(rng)

    def send_ants(trails: Trails, count: int) -> Walk:
        tours = np.empty((count, len(lengths) + 1), np.int64)
        _build_tours(trails, lengths, tours, generator)
        costs = lengths[tours[:, :-1], tours[:, 1:]].sum(axis=1)
        return Walk(tours[costs.argmin()], float(costs.min()))

    colony = run_colony(send_ants, lengths, rules or ColonyRules())
    return next(islice(colony, iterations, None))[1]


def _fresh_trails(distances: Floats, rules: ColonyRules) -> Trails:
    appeal = distances / (distances.mean() or 1.0)
    np.power(np.maximum(appeal, NEAREST, out=appeal), -rules.beta, out=appeal)
    symmetric = bool((distances == distances.T).all())
    settings = rules.alpha, rules.exploitation, rules.local_evaporation
    return Trails(np.ones_like(appeal), appeal, *settings, symmetric)


@entry_point
def choose(trails: Trails, here: int, candidates: Integers, greedy: bool, rng: Generator) -> int:
    """The position of the most appealing candidate, or of one drawn in proportion to appeal."""
    appeal = trails.appeal[here]
    if greedy:
        best, most = 0, -1.0
        for position in range(len(candidates)):
            if appeal[np.uint64(candidates[position])] > most:
                best, most = position, appeal[np.uint64(candidates[position])]
        return best
    total = 0.0
    for position in range(len(candidates)):
        total += appeal[candidates[position]]
    left = rng.random() * total
    for position in range(len(candidates)):
        left -= appeal[candidates[position]]
        if left < 0:
            return position
    return len(candidates) - 1


@entry_point
def wear(trails: Trails, nodes: Integers) -> None:
    """The local update: a walk's edges fade toward the initial level, so later ants try others."""
    _blend(trails, nodes, 1.0, trails.local_evaporation)


@entry_point
def two_opt(distances: Floats, nodes: Integers) -> None:
    """Reverse stretches between the two fixed ends for as long as that shortens the walk."""
    improved = True
    while improved:
        improved = False
        for first in range(1, len(nodes) - 2):
            last = _reversal_that_gains(distances, nodes, first)
            for offset in range((last - first + 1) // 2):
                left, right = first + offset, last - offset
                nodes[left], nodes[right] = nodes[right], nodes[left]
                improved = True


@entry_point
def _reversal_that_gains(distances: Floats, nodes: Integers, first: int) -> int:
    """Where such a stretch from ``first`` ends; ``first`` itself if there is none."""
    before, head = nodes[first - 1], nodes[first]
    forwards = backwards = 0.0
    for last in range(first + 1, len(nodes) - 1):
        tail, after = nodes[last], nodes[last + 1]
        forwards += distances[nodes[last - 1], tail]
        backwards += distances[tail, nodes[last - 1]]
        present = distances[before, head] + forwards + distances[tail, after]
        if distances[before, tail] + backwards + distances[head, after] < present * (
            1 - LEAST_GAIN
        ):
            return last
    return first


@entry_point
def _blend(trails: Trails, nodes: Integers, level: float, rate: float) -> None:
    for step in range(len(nodes) - 1):
        origin, destination = nodes[step], nodes[step + 1]
        old = trails.pheromone[origin, destination]
        new = old + rate * (level - old)
        growth = new / old if trails.alpha == 1 else (new / old) ** trails.alpha
        trails.pheromone[origin, destination] = new
        trails.appeal[origin, destination] *= growth
        if trails.symmetric:
            trails.pheromone[destination, origin] = new
            trails.appeal[destination, origin] = trails.appeal[origin, destination]


@entry_point
def _build_tours(trails: Trails, distances: Floats, tours: Integers, rng: Generator) -> None:
    size = len(distances)
    for ant in range(len(tours)):
        tour, start = tours[ant], int(rng.random() * size)
        for position in range(size + 1):
            tour[position] = (start + position) % size
        for step in range(1, size):
            greedy = rng.random() < trails.exploitation
            chosen = step + choose(trails, tour[step - 1], tour[step:size], greedy, rng)
            tour[step], tour[chosen] = tour[chosen], tour[step]
        two_opt(distances, tour)
        wear(trails, tour)
