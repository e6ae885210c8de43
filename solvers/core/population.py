"""Evaluated points of many populations, held in one array, and the rules that rank them.

A rule gives every member two keys. The smaller first key wins; the second settles ties.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.core.task import Task

# The first layers of a table. The variables follow, then the replies, then the residuals.
COST, VIOLATION, BROKEN, GENES = range(4)

Keys = tuple[Floats, Floats]


@dataclass(slots=True)
class Population:
    """``table`` is shaped (layers, populations, members), so one copy moves a whole member.

    A point at which anything is NaN or infinite has infinite cost and infinite violation.
    """

    task: Task
    table: Floats
    first_residual: int

    @property
    def cost(self) -> Floats:
        return self.table[COST]

    @property
    def violation(self) -> Floats:
        """The sum of `excess`: zero when feasible."""
        return self.table[VIOLATION]

    @property
    def broken(self) -> Floats:
        """How many constraints each member breaks."""
        return self.table[BROKEN]

    @property
    def genes(self) -> Floats:
        """The variables, shaped (variables, populations, members)."""
        return self.table[GENES : GENES + self.task.dimension]

    @property
    def replies(self) -> Floats:
        return self.table[GENES + self.task.dimension : self.first_residual]

    @property
    def residuals(self) -> Floats:
        return self.table[self.first_residual :]

    @property
    def excess(self) -> Floats:
        """How far each constraint is beyond its tolerance; zero at undefined points."""
        task = self.task
        beyond = self.residuals - task.tolerance
        beyond[task.equalities] = np.abs(self.residuals[task.equalities]) - task.equality_tolerance
        return np.where((beyond > 0) & np.isfinite(self.violation), beyond, 0.0)

    def holding(self, table: Floats) -> "Population":
        return Population(self.task, np.ascontiguousarray(table), self.first_residual)

    def join(self, other: "Population") -> "Population":
        return self.holding(np.concatenate((self.table, other.table), axis=2))

    def take(self, members: Integers) -> "Population":
        """The members at these positions, one row of positions for each population."""
        return self.holding(self.table[:, np.arange(len(members))[:, None], members])


def order(keys: Keys) -> Integers:
    """Each population's positions, best first."""
    return np.lexsort(keys[::-1], axis=-1)


ConstraintRule = Callable[[Population], Keys]
RuleName = Literal["deb", "adaptive-penalty", "count-then-size", "population-penalty"]


def deb(members: Population) -> Keys:
    """Feasible before infeasible, then by cost or by violation (Deb 2000; Angelo 6.1)."""
    return members.violation, members.cost


def count_then_size(members: Population) -> Keys:
    """Fewer broken constraints first, then the smaller violation or cost (Segundo 4.1)."""
    return members.broken, np.where(members.broken > 0, members.violation, members.cost)


def adaptive_penalty(members: Population) -> Keys:
    """Tessema and Yen's penalty, set by the share of feasible members (Segundo 4.1)."""
    feasible = members.violation == 0
    share = feasible.mean(axis=-1, keepdims=True)
    cost, violation = normalised(members.cost), violation_scalar(members.excess)
    penalised = np.hypot(cost, violation) + (1 - share) * violation + share * cost
    fitness = np.where(share == 0, violation, np.where(feasible, cost, penalised))
    # Normalising rounds away the last digits of the cost, so it settles ties.
    return np.where(np.isfinite(members.violation), fitness, np.inf), members.cost


def normalised(values: Floats) -> Floats:
    """Each population's values mapped onto [0, 1], with 1 for those that are not finite."""
    finite = np.isfinite(values)
    least = values.min(axis=-1, keepdims=True, where=finite, initial=np.inf)
    width = values.max(axis=-1, keepdims=True, where=finite, initial=-np.inf) - least
    with np.errstate(invalid="ignore"):
        return np.where(finite, (values - least) / np.where(width > 0, width, 1.0), 1.0)


def violation_scalar(excess: Floats) -> Floats:
    """The mean over constraints of each excess, as a share of the population's largest."""
    largest = excess.max(axis=-1, keepdims=True)
    return (excess / np.where(largest > 0, largest, 1.0)).sum(axis=0) / max(1, len(excess))


RULES: dict[str, ConstraintRule] = {
    "deb": deb,
    "adaptive-penalty": adaptive_penalty,
    "count-then-size": count_then_size,
    "population-penalty": adaptive_penalty,
}
