"""Zini's two-phase genetic algorithm: first feasibility, then NSGA-II on violation and cost."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from stackelberg.solvers.arrays import Floats
from stackelberg.solvers.core.engine import Count, Engine, Probability, Size
from stackelberg.solvers.core.population import Keys, Population, normalised, violation_scalar
from stackelberg.solvers.core.task import Front, Task

if TYPE_CHECKING:
    from stackelberg.solvers.core.search import PopulationSearch

# The three children of linear crossover, as weights on the first parent (Zini 4.4).
_CHILDREN = np.array([0.5, 1.5, -0.5])
Weight = Annotated[float, Field(ge=0)]


class TwoPhaseGA(Engine):
    """Zini 7.2, with the settings of 9.1. Members are kept in order of merit."""

    label: ClassVar[str] = "two-phase-ga"

    population: Size = 15
    generations: Count = 5000
    crossover_rate: Probability = Field(0.9, description="The share of pairs that are crossed.")
    crossover: Literal["three-children", "by-variable", "by-point"] = Field(
        "three-children", description="How a pair's three values of each variable become children."
    )
    mutation_rate: Probability = Field(0.01, description="The chance that a variable is redrawn.")
    initial_margin: Weight = Field(0.4, description="The violation that phase one allows.")
    margin_reduction: float = Field(0.5, gt=0, le=1, description="The share cut when it is met.")
    guidance: tuple[Weight, Weight] = Field(
        (0.0, 1.33), description="A12 and a21 of guided dominance."
    )
    repair: Literal["halfway", "clip"] = Field(
        "halfway", description="For a variable out of bounds."
    )
    nudge_rate: Probability = Field(0.0, description="The chance of a Gaussian mutation.")
    nudge_size: float = Field(0.01, gt=0, le=1, description="Its spread, as a share of the range.")

    @property
    def batch(self) -> int:
        pairs = (self.population + 1) // 2
        return 3 * pairs if self.crossover == "three-children" else self.population

    def begin(self, search: "PopulationSearch") -> None:
        search.memory["margin"] = np.full(len(search.rows), self.initial_margin)
        _archive(search, search.members, self.population)
        self._survive(search, search.members)

    def advance(self, search: "PopulationSearch") -> None:
        children = search.evaluate(self._breed(search))
        _archive(search, _archived(search).join(children), self.population)
        self._survive(search, search.members.join(children))

    def fronts(self, search: "PopulationSearch", rows: list[int]) -> Iterator[Front]:
        from stackelberg.solvers.genetic.pareto import front_numbers

        members = _archived(search).join(search.best)
        leading = (front_numbers(members.violation, members.cost) == 0) & np.isfinite(members.cost)
        for row in rows:
            places = np.flatnonzero(leading[row])
            violations, distinct = np.unique(members.violation[row, places], return_index=True)
            places = places[distinct]
            yield Front(members.genes[:, row, places].T, members.cost[row, places], violations)

    def _breed(self, search: "PopulationSearch") -> Floats:
        rng, genes, task = search.rng, search.members.genes, search.task
        brood = 3 if self.crossover == "three-children" else 1
        pairs = len(search.rows), self.batch // brood
        # In a sorted population, the winner of a tournament is the one placed first.
        winners = rng.integers(self.population, size=(2, 2, *pairs)).min(axis=0).repeat(brood, -1)
        rows, sibling = np.arange(pairs[0])[:, None], np.arange(self.batch) % brood
        mother, father = genes[:, rows, winners[0]], genes[:, rows, winners[1]]
        # Equation 4.1 gives three values of each variable, which are dealt out among siblings.
        deals = rng.integers(3, size=(1 if self.crossover == "by-point" else len(genes), *pairs))
        weight = _CHILDREN[(deals.repeat(brood, -1) + sibling) % 3]
        crossed = (rng.random(pairs) < self.crossover_rate).repeat(brood, -1)
        weight = np.where(crossed, weight, sibling != 1)
        children = self._mutate(mother + (1 - weight) * (father - mother), task, rng)
        inside = task.clip(children)
        if self.repair == "clip":
            return inside
        # Clipped variables pile up on a bound, from which no crossover can move them.
        nearer = np.where(weight < 0.5, father, mother)
        return np.where(inside == children, inside, (inside + nearer) / 2)

    def _mutate(self, genes: Floats, task: Task, rng: np.random.Generator) -> Floats:
        if self.nudge_rate:
            reach = self.nudge_size * (task.upper - task.lower)[:, None, None]
            nudged = rng.random(genes.shape) < self.nudge_rate
            genes = genes + nudged * reach * rng.standard_normal(genes.shape)
        redrawn = rng.random(genes.shape) < self.mutation_rate
        return np.where(redrawn, task.sample((genes.shape[1], genes.shape[2]), rng), genes)

    def _survive(self, search: "PopulationSearch", candidates: Population) -> None:
        excess, undefined = candidates.excess, np.isinf(candidates.violation)
        first, second = self._merit(candidates, excess)
        seeking = search.best.violation > 0
        last_resort = _repeats(candidates.genes)
        if seeking.any():
            if search.generation:  # in phase one the children replace all but the best parent
                last_resort[:, 1 : self.population] |= seeking
            shortfall = self._shortfall(search.memory["margin"], excess, undefined)
            first = np.where(seeking, shortfall, first)
            second = np.where(seeking, candidates.violation, second)
        ranking = np.lexsort((second, first, last_resort, undefined), axis=-1)
        search.members = candidates.take(ranking[:, : self.population])

    def _shortfall(self, margin: Floats, excess: Floats, undefined: np.ndarray) -> Floats:
        """Phase one: the violation beyond a margin, which shrinks whenever a member meets it."""
        worst = np.where(undefined, np.inf, excess.max(axis=0, initial=0.0))
        margin[worst.min(axis=1) <= margin] *= 1 - self.margin_reduction
        return violation_scalar(np.maximum(excess - margin[:, None], 0.0))

    def _merit(self, candidates: Population, excess: Floats) -> Keys:
        """Phase two: front and crowding under guided dominance (Zini 5.3 and 6.2.3)."""
        from stackelberg.solvers.genetic.pareto import crowding_distances, front_numbers

        violation = np.where(np.isinf(candidates.violation), 1.0, violation_scalar(excess))
        cost = normalised(candidates.cost)
        first, second = violation + self.guidance[0] * cost, cost + self.guidance[1] * violation
        fronts = front_numbers(first, second)
        return fronts.astype(float), -crowding_distances(first, second, fronts)


def _archived(search: "PopulationSearch") -> Population:
    return search.members.holding(search.memory["archive"].swapaxes(0, 1))


def _archive(search: "PopulationSearch", candidates: Population, size: int) -> None:
    """Keep a spread of the front for the result: guided dominance may leave none in the members."""
    from stackelberg.solvers.genetic.pareto import crowding_distances, front_numbers

    fronts = front_numbers(candidates.violation, candidates.cost)
    room = crowding_distances(normalised(candidates.violation), normalised(candidates.cost), fronts)
    kept = candidates.take(np.lexsort((-room, fronts), axis=-1)[:, :size])
    search.memory["archive"] = kept.table.swapaxes(0, 1)


def _repeats(genes: Floats) -> np.ndarray:
    """Which members copy an earlier one. Left alone, copies soon fill so small a population."""
    rows, ranking = np.arange(genes.shape[1])[:, None], np.lexsort(genes, axis=-1)
    ranked = genes[:, rows, ranking]
    repeats = np.zeros(ranking.shape, dtype=bool)
    repeats[rows, ranking[:, 1:]] = (ranked[:, :, 1:] == ranked[:, :, :-1]).all(axis=0)
    return repeats
