"""Compiled mutation and crossover of the differential evolution engines.

Each ``*_trials`` kernel fills ``trials`` for the members from ``start`` on, in every population.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from .task import Array

RAND, BEST, TARGET_TO_BEST, TARGET_TO_RAND = range(4)


@njit(cache=True, inline="always")
def _draw(rng: Generator, size: int, a: int, b: int, c: int) -> int:
    """A position below ``size`` other than the three given."""
    while True:
        choice = int(rng.random() * size)
        if choice != a and choice != b and choice != c:
            return choice


@njit(cache=True, inline="always")
def _donors(rng: Generator, size: int, target: int) -> tuple[int, int, int]:
    first = _draw(rng, size, target, -1, -1)
    second = _draw(rng, size, target, first, -1)
    return first, second, _draw(rng, size, target, first, second)


@njit(cache=True, inline="always")
def _scale(rng: Generator, scale: float) -> float:
    """NaN asks for Segundo's Laplace draw, centred on 0 with spread 0.5."""
    if not np.isnan(scale):
        return scale
    size = 0.5 * rng.standard_exponential()
    return size if rng.random() < 0.5 else -size


@njit(cache=True, inline="always")
def _inside(rng: Generator, value: float, lower: float, upper: float, resample: bool) -> float:
    if resample and not lower <= value <= upper:
        value = lower + rng.random() * (upper - lower)
    return min(max(value, lower), upper)


@njit(cache=True, inline="always")
def _segment(rng: Generator, variables: int, rate: float, exponential: bool) -> tuple[int, int]:
    """Where the run of variables that surely come from the mutant begins, and its length."""
    if variables == 1:
        return 0, 1
    length = 1
    while exponential and length < variables and rng.random() < rate:
        length += 1
    return int(rng.random() * variables), length


@njit(cache=True, inline="always")
def _crosses(rng: Generator, offset: int, variables: int, length: int, rate: float) -> bool:
    """``offset`` counts from the start of the segment, which wraps around."""
    return (offset + variables if offset < 0 else offset) < length or rng.random() < rate


@njit(cache=True, _nrt=False)
def _best(first: Array, second: Array, row: int, start: int, count: int) -> int:
    """The best of ``count`` neighbours on the ring."""
    size = first.shape[1]
    best = member = start % size
    for _ in range(count):
        if first[row, member] < first[row, best] or (
            first[row, member] == first[row, best] and second[row, member] < second[row, best]
        ):
            best = member
        member = member + 1 if member + 1 < size else 0
    return best


@njit(cache=True, _nrt=False)
def classic_trials(
    rng: Generator,
    trials: Array,
    genes: Array,
    keys: tuple[Array, Array],
    start: int,
    box: tuple[Array, Array],
    mutation: int,
    scale: float,
    crossover: tuple[float, bool, bool],
) -> None:
    variables, rows, size = genes.shape
    (lower, upper), (rate, exponential, resample) = box, crossover
    extra_rate = 0.0 if exponential else rate
    for row in range(rows):
        best = _best(keys[0], keys[1], row, 0, size)
        for trial in range(trials.shape[2]):
            target = start + trial
            plus, minus, other = _donors(rng, size, target)
            guide = best if mutation in (BEST, TARGET_TO_BEST) else other
            base = guide if mutation in (RAND, BEST) else target
            factor = _scale(rng, scale)
            cut, length = _segment(rng, variables, rate, exponential)
            for j in range(variables):
                value = genes[j, row, target]
                if _crosses(rng, j - cut, variables, length, extra_rate):
                    pull = genes[j, row, guide] - genes[j, row, base]
                    step = pull + (genes[j, row, plus] - genes[j, row, minus])
                    value = genes[j, row, base] + factor * step
                trials[j, row, trial] = _inside(rng, value, lower[j], upper[j], resample)


@njit(cache=True, inline="always")
def _ring_pair(rng: Generator, size: int, target: int, radius: int) -> tuple[int, int]:
    first = _draw(rng, 2 * radius + 1, radius, -1, -1)
    second = _draw(rng, 2 * radius + 1, radius, first, -1)
    return (target - radius + first) % size, (target - radius + second) % size


@njit(cache=True, _nrt=False)
def ring_trials(
    rng: Generator,
    trials: Array,
    genes: Array,
    keys: tuple[Array, Array],
    start: int,
    box: tuple[Array, Array],
    weights: tuple[Array, Array],
    radius: int,
    scale: float,
    crossover: tuple[float, bool, bool],
) -> None:
    """``weights`` holds the members' weights, and room for those of the trials."""
    variables, rows, size = genes.shape
    (lower, upper), (rate, exponential, resample), (old, new) = box, crossover, weights
    extra_rate = 0.0 if exponential else rate
    for row in range(rows):
        best = _best(keys[0], keys[1], row, 0, size)
        for trial in range(trials.shape[2]):
            target = start + trial
            plus = _draw(rng, size, target, -1, -1)
            minus = _draw(rng, size, target, plus, -1)
            near_best = _best(keys[0], keys[1], row, target - radius, 2 * radius + 1)
            near_plus, near_minus = _ring_pair(rng, size, target, radius)
            factor = _scale(rng, scale)
            drift = old[row, best] - old[row, target] + old[row, plus] - old[row, minus]
            weight = new[row, trial] = min(max(old[row, target] + factor * drift, 0.05), 0.95)
            cut, length = _segment(rng, variables, rate, exponential)
            for j in range(variables):
                value = genes[j, row, target]
                if _crosses(rng, j - cut, variables, length, extra_rate):
                    far = genes[j, row, best] - value + genes[j, row, plus] - genes[j, row, minus]
                    near = genes[j, row, near_best] - value
                    near += genes[j, row, near_plus] - genes[j, row, near_minus]
                    value += factor * (weight * far + (1 - weight) * near)
                trials[j, row, trial] = _inside(rng, value, lower[j], upper[j], resample)


@njit(cache=True, _nrt=False)
def brood_trials(
    rng: Generator,
    trials: Array,
    genes: Array,
    start: int,
    offspring: int,
    box: tuple[Array, Array],
    scales: tuple[float, float],
    rates: tuple[float, float, float],
) -> None:
    """Melo's offspring, each parent's side by side. A diverse one rotates its three donors."""
    variables, rows, size = genes.shape
    (lower, upper), (standard_share, rate, diverse_rate) = box, rates
    for row in range(rows):
        for trial in range(trials.shape[2]):
            target = start + trial // offspring
            donors = _donors(rng, size, target)
            factor = scales[0] + rng.random() * (scales[1] - scales[0])
            standard = rng.random() < standard_share
            cut = int(rng.random() * variables)
            for j in range(variables):
                value, chance = genes[j, row, target], rng.random()
                if (chance < rate or j == cut) if standard else chance < 3 * diverse_rate:
                    turn = 0 if standard else int(chance / diverse_rate)
                    step = genes[j, row, donors[(turn + 1) % 3]]
                    step -= genes[j, row, donors[(turn + 2) % 3]]
                    value = genes[j, row, donors[turn % 3]] + factor * step
                trials[j, row, trial] = _inside(rng, value, lower[j], upper[j], True)
