"""Differential evolution: the classic variants, DEGL, and Melo's improved DE."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator

from stackelberg.solvers.arrays import Floats
from stackelberg.solvers.core.engine import Count, Engine, Probability, Size
from stackelberg.solvers.core.population import (
    RULES,
    ConstraintRule,
    Keys,
    Population,
    RuleName,
    order,
)
from stackelberg.solvers.core.stopping import Spread, StoppingRules

if TYPE_CHECKING:
    from stackelberg.solvers.core.search import PopulationSearch

Mutation = Literal["rand/1", "best/1", "target-to-best/1", "target-to-rand/1"]
_MUTATION_CODES = {name: code for code, name in enumerate(get_args(Mutation))}

_Arguments = tuple[NDArray[np.uint64], Floats, Floats, Keys, int, tuple[Floats, Floats]]


def _read_rule(given: Any) -> Any:
    if callable(given) or (isinstance(given, str) and given in RULES):
        return given
    raise ValueError(f"should be a function or one of {', '.join(RULES)}, not {given!r}")


def _read_scale(given: Any) -> Any:
    if given == "laplace":
        return given
    if isinstance(given, int | float) and 0 < given <= 2:
        return float(given)
    raise ValueError(f"should be 'laplace' or a number above 0 and at most 2, not {given!r}")


def _check_range(scales: tuple[float, float]) -> tuple[float, float]:
    if not 0 < scales[0] <= scales[1] <= 2:
        raise ValueError("should be two numbers above 0 and at most 2, the smaller first")
    return scales


Rule = Annotated[
    RuleName | ConstraintRule,
    PlainValidator(_read_rule),
    PlainSerializer(lambda rule: getattr(rule, "__name__", str(rule))),
    Field(description="How points that break constraints are ranked: a name or a function."),
]
Scale = Annotated[
    float | Literal["laplace"],
    PlainValidator(_read_scale),
    PlainSerializer(lambda scale: scale),
    Field(description="F, which multiplies differences; 'laplace' draws it for each trial."),
]
Immediate = Annotated[bool, Field(description="Whether a winning trial can be a donor at once.")]


class _Differential(Engine):
    """Each member competes with its own offspring."""

    rule: Rule = "deb"
    crossover_rate: Probability = Field(0.9, description="CR, the chance of a mutant's variable.")
    immediate: Immediate = False

    @property
    def counts_broken(self) -> bool:
        return self.rule == "count-then-size"

    def advance(self, search: "PopulationSearch") -> None:
        count = 1 if self.immediate else self.population
        for start in range(0, self.population, count):
            self._renew(search, start, count)

    @abstractmethod
    def _renew(self, search: "PopulationSearch", start: int, count: int) -> None:
        """Breed for ``count`` members from ``start`` on, and select."""

    def _keys(self, members: Population) -> Keys:
        if self.rule == "adaptive-penalty":  # it ranks only pairs; equation 4.10 finds the best
            return RULES["count-then-size"](members)
        if isinstance(self.rule, str):
            return RULES[self.rule](members)
        first, second = (np.ascontiguousarray(key, dtype=float) for key in self.rule(members))
        if not first.shape == second.shape == members.cost.shape:
            raise ValueError("a constraint rule must return two arrays shaped like members.cost")
        return first, second

    def _select(self, search: "PopulationSearch", trials: Population, start: int) -> None:
        from stackelberg.solvers.core.kernels import replace_by_pair_penalty, replace_parents

        members, size = search.members, self.population
        if self.rule == "adaptive-penalty":
            allowed = search.task.allowed(len(members.residuals))
            replace_by_pair_penalty(members.table, trials.table, start, allowed)
            return
        if self.rule in ("deb", "count-then-size"):
            keys, trial_keys = self._keys(members), self._keys(trials)
        else:  # other rules may scale their keys by the company that a member is in
            first, second = self._keys(members.join(trials))
            keys = first[:, :size].copy(), second[:, :size].copy()
            trial_keys = first[:, size:].copy(), second[:, size:].copy()
        replace_parents(members.table, keys, trials.table, trial_keys, start)


class _OneTrial(_Differential):
    scale: Scale
    crossover: Literal["binomial", "exponential"] = Field(
        "binomial", description="How the mutant's variables are picked."
    )
    repair: Literal["clip", "resample"] = Field("clip", description="For a variable out of bounds.")

    def _breeding(
        self, search: "PopulationSearch", start: int, count: int
    ) -> tuple[Floats, _Arguments]:
        """Room for the trials, and the arguments that both kernels begin with."""
        members, task = search.members, search.task
        trials = np.empty((task.dimension, len(search.rows), count))
        box = task.lower, task.upper
        return trials, (search.stream, trials, members.genes, self._keys(members), start, box)

    def _settings(self) -> tuple[float, tuple[float, bool, bool]]:
        crossover = self.crossover_rate, self.crossover == "exponential", self.repair == "resample"
        return np.nan if self.scale == "laplace" else self.scale, crossover


class DE(_OneTrial):
    """Storn and Price's differential evolution (Angelo 4.2, with the settings of 6.2.1)."""

    label: ClassVar[str] = "de"

    population: Size = 30
    generations: Count = 200
    mutation: Mutation = Field("rand/1", description="How a mutant is made.")
    scale: Scale = 0.7

    def _renew(self, search: "PopulationSearch", start: int, count: int) -> None:
        from stackelberg.solvers.differential.kernels import classic_trials

        trials, arguments = self._breeding(search, start, count)
        classic_trials(*arguments, _MUTATION_CODES[self.mutation], *self._settings())
        self._select(search, search.evaluate(trials), start)


class DEGL(_OneTrial):
    """DE with global and ring neighbourhoods, mixed by a self-adaptive weight (Segundo 3.2)."""

    label: ClassVar[str] = "degl"

    population: Size = 60
    generations: Count = 6000
    rule: Rule = "count-then-size"
    immediate: Immediate = True
    scale: Scale = "laplace"
    neighbourhood: float = Field(
        0.1, gt=0, le=1, description="The share of the ring near a member."
    )

    def begin(self, search: "PopulationSearch") -> None:
        search.memory["weights"] = search.rng.uniform(0.05, 0.95, search.members.cost.shape)

    def _renew(self, search: "PopulationSearch", start: int, count: int) -> None:
        from stackelberg.solvers.differential.kernels import ring_trials

        trials, arguments = self._breeding(search, start, count)
        weights, offered = search.memory["weights"], np.empty(trials.shape[1:])
        radius = round(self.neighbourhood * self.population / 2)
        radius = min(max(1, radius), (self.population - 1) // 2)
        ring_trials(*arguments, (weights, offered), radius, *self._settings())
        self._select(search, search.evaluate(trials), start)
        places = slice(start, start + count)
        moved_in = (search.members.genes[:, :, places] == trials).all(axis=0)
        np.copyto(weights[:, places], offered, where=moved_in)


class IDE(_Differential):
    """Improved DE: several offspring, and early selection that may ignore constraints (Melo 4)."""

    label: ClassVar[str] = "ide"
    skips_objectives: ClassVar[bool] = True

    population: Size = 70
    generations: Count = 1000
    stop: StoppingRules = (Spread(1e-7),)
    immediate: Immediate = True
    offspring: int = Field(5, ge=1, description="M, the trials of each parent.")
    scale_range: Annotated[tuple[float, float], AfterValidator(_check_range)] = Field(
        (0.3, 0.9), description="F is uniform between these."
    )
    standard_share: Probability = Field(0.8, description="Alpha; the rest mutate diversely.")
    diverse_rate: float = Field(0.3, gt=0, le=1 / 3, description="CR1 to CR3 of that mutation.")
    selection_ratio: Probability = Field(
        0.7, description="The first chance of comparing by cost alone."
    )

    @property
    def batch(self) -> int:
        return self.population * self.offspring

    def _renew(self, search: "PopulationSearch", start: int, count: int) -> None:
        from stackelberg.solvers.differential.kernels import brood_trials

        members, task, rng = search.members, search.task, search.rng
        genes = np.empty((task.dimension, len(search.rows), count * self.offspring))
        rates = self.standard_share, self.crossover_rate, self.diverse_rate
        box = task.lower, task.upper
        brood_trials(
            search.stream, genes, members.genes, start, self.offspring, box, self.scale_range, rates
        )
        broods = search.evaluate(genes, self._contenders)
        shape = (-1, count, self.offspring)
        ranking = order((broods.violation.reshape(shape), broods.cost.reshape(shape)))
        champions = broods.take(ranking[:, :, 0] + self.offspring * np.arange(count))

        parents = members.table[:, :, start : start + count]
        ratio = self.selection_ratio * (1 - search.generation / self.generations)
        by_cost = rng.random(champions.cost.shape) < ratio
        cheaper = champions.cost <= members.cost[:, start : start + count]
        verdicts = np.where(cheaper, champions.table, parents)
        self._select(search, champions, start)
        np.copyto(parents, verdicts, where=by_cost)

    def _contenders(self, violation: Floats) -> NDArray[np.bool_]:
        """An offspring that violates more than an elder sibling cannot win, whatever its cost."""
        broods = violation.reshape(-1, self.offspring)
        return (broods <= np.minimum.accumulate(broods, axis=1)).reshape(violation.shape)
