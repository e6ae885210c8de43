"""The real-biased genetic algorithm, alone and with the multisection local search."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from stackelberg.solvers.arrays import TINY, Floats, Integers
from stackelberg.solvers.core.engine import Count, Engine, Probability, Size
from stackelberg.solvers.core.population import Population, normalised

if TYPE_CHECKING:
    from stackelberg.solvers.core.search import PopulationSearch

Share = Annotated[float, Field(gt=0, le=1)]

UNDEFINED_SLOT = 1e-12  # the width on the roulette wheel of a member that has no score


class RBGA(Engine):
    """Roulette selection, crossover that leans toward the better parent, and a fixed penalty.

    Section 4 of the multisection paper, with the settings of its section 5.
    """

    label: ClassVar[str] = "rbga"

    population: Size = 100
    generations: Count = 100
    crossover_rate: Probability = Field(0.6, description="The share of pairs that are crossed.")
    bias_rate: Probability = Field(0.3, description="The share of those with a biased child.")
    extrapolation: Probability = Field(0.2, description="How far past a parent a child may lie.")
    mutation_rate: Probability = Field(0.02, description="The chance that a variable mutates.")
    mutation_radius: Share = Field(0.05, description="How far, as a share of its range.")
    dispersion: float = Field(1.8, gt=1, description="The best roulette slot over an average one.")
    penalty: float = Field(100.0, gt=0, description="The weight of the summed violation.")
    bias: Literal["around", "between"] = Field(
        "around", description="A biased child lies around the better parent, or between the two."
    )

    def penalised(self, members: Population) -> Floats:
        """Each member's cost plus its penalty.

        Args:
            members: the evaluated populations.
        """
        return members.cost + self.penalty * members.violation

    def advance(self, search: "PopulationSearch") -> None:
        self._replace(search, self._breed(search))

    def _replace(self, search: "PopulationSearch", genes: Floats) -> None:
        """The children take over, but the best parent takes the place of the worst child."""
        parents, children = search.members, search.evaluate(genes)
        rows = np.arange(len(search.rows))
        elite = parents.table[:, rows, self.penalised(parents).argmin(axis=1)]
        children.table[:, rows, self.penalised(children).argmax(axis=1)] = elite
        search.members = children

    def _breed(self, search: "PopulationSearch") -> Floats:
        rng, members, task = search.rng, search.members, search.task
        score, rows = self.penalised(members), np.arange(len(search.rows))[:, None]
        pairs = (self.population + 1) // 2
        one, other = np.split(self._roulette(score, 2 * pairs, rng), 2, axis=1)
        ahead = score[rows, one] <= score[rows, other]
        better = members.genes[:, rows, np.where(ahead, one, other)]
        worse = members.genes[:, rows, np.where(ahead, other, one)]

        crossed = rng.random(one.shape) < self.crossover_rate
        biased = rng.random(one.shape) < self.bias_rate
        steps = [
            np.where(crossed, self._steps(biased, rng), 0.0),
            np.where(crossed, self._steps(np.zeros_like(biased), rng), 1.0),
        ]
        children = np.concatenate([better + step * (worse - better) for step in steps], axis=2)
        children = children[:, :, : self.population]
        mutated = rng.random(children.shape) < self.mutation_rate
        reach = self.mutation_radius * (task.upper - task.lower)
        reach = np.where(task.integer, np.maximum(reach, 1.0), reach)[:, None, None]
        return task.clip(children + mutated * reach * rng.uniform(-1, 1, children.shape))

    def _roulette(self, score: Floats, count: int, rng: np.random.Generator) -> Integers:
        """The best member's slot is ``dispersion`` times as wide as an average member's."""
        level = normalised(score)
        mean = level.mean(axis=1, keepdims=True)
        widths = np.maximum(self.dispersion - (self.dispersion - 1) * level / (mean + TINY), 0)
        edges = np.cumsum(np.where(np.isfinite(score), widths, UNDEFINED_SLOT), axis=1)
        # Shifting each population's wheel by its row lets one search spin them all.
        rows = np.arange(len(score))[:, None]
        spins = rng.random((len(score), count)) + rows
        places = np.searchsorted((edges / edges[:, -1:] + rows).ravel(), spins)
        return np.clip(places - rows * self.population, 0, self.population - 1)

    def _steps(self, biased: np.ndarray, rng: np.random.Generator) -> Floats:
        """How far each child lies from the better parent toward the worse, as a share of the way.

        Equation 17 multiplies two draws from [-1, 1]. "between" takes them from [0, 1].
        """
        first, second = rng.random((2, *biased.shape))
        span = 1 + 2 * self.extrapolation
        steps = span * first * np.where(biased, second, 1.0) - self.extrapolation
        if self.bias == "between":
            return steps
        return np.where(biased, span * (2 * first - 1) * (2 * second - 1), steps)


class MultisectionGA(RBGA):
    """`RBGA` that now and then solves quadratic models of the objective and the equalities."""

    label: ClassVar[str] = "multisection-ga"

    interval: int = Field(5, ge=1, description="Generations between local searches.")
    radius: Share = Field(0.1, description="Their reach, as a share of each range.")

    def advance(self, search: "PopulationSearch") -> None:
        genes = self._breed(search)
        if search.generation % self.interval == 0:
            score = self.penalised(search.members)
            for row in range(len(search.rows)):
                point = self._model_optimum(search.members, row, int(score[row].argmin()))
                if point is not None:
                    genes[:, row, -1] = point
        self._replace(search, search.task.clip(genes))

    def _model_optimum(self, members: Population, row: int, best: int) -> Floats | None:
        """None when the members near the best one are too few to fit the models."""
        from stackelberg.solvers.genetic.multisection import model_optimum

        task, points = members.task, members.genes[:, row].T
        free = task.upper > task.lower
        width = (task.upper - task.lower)[free]
        offsets = (points - points[best])[:, free] / width
        near = (np.abs(offsets) <= self.radius).all(axis=1) & np.isfinite(members.cost[row])
        values = np.vstack([members.cost[row], members.residuals[task.equalities, row]]).T
        step = model_optimum(offsets[near], values[near])
        if step is None:
            return None
        point = points[best].copy()
        point[free] += step * width
        return point
