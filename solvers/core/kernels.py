"""Compiled bookkeeping that every generation of every engine needs.

A nested run makes tens of thousands of small generations, where NumPy's cost is mostly overhead.
"""

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.compiling import entry_point
from stackelberg.solvers.core.population import BROKEN, COST, VIOLATION, Keys


@entry_point
def precedes(first: float, second: float, other_first: float, other_second: float) -> bool:
    return first < other_first or (first == other_first and second < other_second)


@entry_point
def copy_member(source: Floats, member: int, target: Floats, place: int, row: int) -> None:
    for layer in range(len(source)):
        target[layer, row, place] = source[layer, row, member]


@entry_point
def add_violation(table: Floats, layer: int, equality: bool, tolerance: float) -> None:
    for row in range(table.shape[1]):
        for member in range(table.shape[2]):
            residual = table[layer, row, member]
            excess = (abs(residual) if equality else residual) - tolerance
            table[VIOLATION, row, member] += max(excess, 0.0) if np.isfinite(residual) else np.inf
            table[BROKEN, row, member] += excess > 0


@entry_point
def measure_violations(
    table: Floats, first: int, equalities: Integers, tolerance: float, equality_tolerance: float
) -> None:
    """Add up the residual layers, which start at ``first``."""
    for layer in range(first, len(table)):
        equality = False
        for column in equalities:
            equality |= column == layer - first
        add_violation(table, layer, equality, equality_tolerance if equality else tolerance)


@entry_point
def record_best(table: Floats, best: Floats, stalled: Integers, by_count: bool) -> None:
    """Rule out the undefined points, and keep each population's best.

    That is under Deb's rule or, ``by_count``, Segundo's equation 4.10.
    """
    for row in range(table.shape[1]):
        for member in range(table.shape[2]):
            cost, violation = table[COST, row, member], table[VIOLATION, row, member]
            if not (np.isfinite(cost) and np.isfinite(violation)):
                for layer in (COST, VIOLATION, BROKEN):
                    table[layer, row, member] = np.inf
                continue
            better = precedes(violation, cost, best[VIOLATION, row, 0], best[COST, row, 0])
            if by_count and table[BROKEN, row, member] != best[BROKEN, row, 0]:
                better = table[BROKEN, row, member] < best[BROKEN, row, 0]
            if better:
                copy_member(table, member, best, 0, row)
                stalled[row] = 0


@entry_point
def replace_parents(
    table: Floats, keys: Keys, trials: Floats, trial_keys: Keys, start: int
) -> None:
    """A trial that is no worse than its parent moves in. The first parent is at ``start``."""
    (first, second), (trial_first, trial_second) = keys, trial_keys
    for row in range(trials.shape[1]):
        for trial in range(trials.shape[2]):
            parent = start + trial
            challenge = trial_first[row, trial], trial_second[row, trial]
            if not precedes(first[row, parent], second[row, parent], *challenge):
                copy_member(trials, trial, table, parent, row)


@entry_point
def replace_by_pair_penalty(table: Floats, trials: Floats, start: int, allowed: Floats) -> None:
    """`replace_parents` under the adaptive penalty, normalised over each parent and its trial.

    ``allowed`` has a row for each residual: the least and the most that it may be.
    """
    for row in range(trials.shape[1]):
        for trial in range(trials.shape[2]):
            if _wins_pair(trials[:, row, trial], table[:, row, start + trial], allowed):
                copy_member(trials, trial, table, start + trial, row)


@entry_point
def _wins_pair(trial: Floats, parent: Floats, allowed: Floats) -> bool:
    """Segundo's equation 4.8, worked out for a population of two."""
    if np.isinf(trial[VIOLATION]) or np.isinf(parent[VIOLATION]):
        return trial[VIOLATION] <= parent[VIOLATION]
    if trial[VIOLATION] > 0 and parent[VIOLATION] == 0:
        return _beats_feasible(trial, parent, len(allowed))
    if trial[VIOLATION] == 0 and parent[VIOLATION] > 0:
        return not _beats_feasible(parent, trial, len(allowed))
    balance, first = 0.0, len(trial) - len(allowed)
    for column in range(len(allowed)):
        least, most = allowed[column, 0], allowed[column, 1]
        own = max(least - trial[first + column], trial[first + column] - most, 0.0)
        other = max(least - parent[first + column], parent[first + column] - most, 0.0)
        balance += (own - other) / max(own, other) if own != other else 0.0
    return not precedes(0.0, parent[COST], balance, trial[COST])


@entry_point
def _beats_feasible(infeasible: Floats, feasible: Floats, constraints: int) -> bool:
    """If cheaper, it scores 1.5 times the share of constraints that it breaks, against 1."""
    return infeasible[COST] < feasible[COST] and 1.5 * infeasible[BROKEN] <= constraints


def variances(genes: Floats) -> Floats:
    result = np.empty(genes.shape[:2])
    _fill_variances(genes, result)
    return result


@entry_point
def _fill_variances(genes: Floats, result: Floats) -> None:
    variables, rows, size = genes.shape
    for variable in range(variables):
        for row in range(rows):
            total = squares = 0.0
            for member in range(size):
                # Measuring from one member avoids cancellation far from the origin.
                offset = genes[variable, row, member] - genes[variable, row, 0]
                total += offset
                squares += offset * offset
            result[variable, row] = squares / size - (total / size) ** 2
