"""When to stop. Rules keep no state, so one rule can serve any number of runs."""

from collections.abc import Callable, Mapping
from dataclasses import astuple
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator, ValidationError
from pydantic.dataclasses import dataclass

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.core.population import Population

Verdict = NDArray[np.bool_] | bool
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class SearchProgress(Protocol):
    """What a rule may read. Arrays have one entry for each population still running."""

    rows: Integers  # which populations these are
    generation: int
    batch: int  # the most points that the next generation can evaluate in one population
    points_tried: Integers
    stalled: Integers  # generations since the best point last improved
    members: Population
    best: Population
    initial_variance: Floats

    @property
    def seconds(self) -> float: ...


StoppingRule = Callable[[SearchProgress], Verdict]


@dataclass(frozen=True)
class MaxEvaluations:
    """Stop before a generation that could exceed the limit. The first population always runs."""

    name: ClassVar[str] = "evaluations"
    limit: Annotated[int, Field(ge=1, description="The most points to try in one population.")]

    def __call__(self, progress: SearchProgress) -> Verdict:
        return progress.points_tried + progress.batch > self.limit


@dataclass(frozen=True)
class MaxGenerations:
    """Stop after this many generations, not counting the first population."""

    name: ClassVar[str] = "generations"
    limit: Annotated[int, Field(ge=0, description="The most generations.")]

    def __call__(self, progress: SearchProgress) -> Verdict:
        return progress.generation >= self.limit


@dataclass(frozen=True)
class TimeLimit:
    """Stop at the end of the generation in which the time runs out."""

    name: ClassVar[str] = "time"
    seconds: Annotated[Positive, Field(description="The time allowed.")]

    def __call__(self, progress: SearchProgress) -> Verdict:
        return progress.seconds >= self.seconds


@dataclass(frozen=True)
class Stagnation:
    """Stop when the best point has stood for this many generations (Segundo 5.2)."""

    name: ClassVar[str] = "stagnation"
    generations: Annotated[int, Field(ge=1, description="How long the best may stand.")] = 20

    def __call__(self, progress: SearchProgress) -> Verdict:
        return progress.stalled >= self.generations


@dataclass(frozen=True)
class Variance:
    """Stop when the variances, each over its first value, sum to less (Angelo 6.3.2)."""

    name: ClassVar[str] = "variance"
    ratio: Annotated[Positive, Field(description="The sum at which to stop.")] = 1e-5

    def __call__(self, progress: SearchProgress) -> Verdict:
        from stackelberg.solvers.core.kernels import variances

        first = np.where(progress.initial_variance > 0, progress.initial_variance, np.inf)
        return (variances(progress.members.genes) / first).sum(axis=0) < self.ratio


@dataclass(frozen=True)
class Spread:
    """Stop when every member is feasible and their costs lie within this width (Melo 4.3)."""

    name: ClassVar[str] = "spread"
    width: Annotated[Positive, Field(description="The range of costs at which to stop.")] = 1e-7

    def __call__(self, progress: SearchProgress) -> Verdict:
        cost, violation = progress.members.cost, progress.members.violation
        with np.errstate(invalid="ignore"):
            return (np.ptp(cost, axis=1) < self.width) & ~violation.any(axis=1)


@dataclass(frozen=True)
class Target:
    """Stop at a feasible point that costs no more than this."""

    name: ClassVar[str] = "target"
    cost: Annotated[float, Field(allow_inf_nan=False, description="The cost that is good enough.")]

    def __call__(self, progress: SearchProgress) -> Verdict:
        return (progress.best.violation[:, 0] == 0) & (progress.best.cost[:, 0] <= self.cost)


_KINDS: tuple[Any, ...] = (
    MaxEvaluations,
    MaxGenerations,
    TimeLimit,
    Stagnation,
    Variance,
    Spread,
    Target,
)
_BY_NAME = {kind.name: kind for kind in _KINDS}


def name_of(rule: StoppingRule) -> str:
    return getattr(rule, "name", None) or getattr(rule, "__name__", type(rule).__name__)


def _named_rule(name: str, value: Any) -> StoppingRule:
    if name not in _BY_NAME:
        raise ValueError(f"unknown stopping rule '{name}'; the rules are {', '.join(_BY_NAME)}")
    try:
        return _BY_NAME[name](value)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Input ")
        raise ValueError(f"{name} {cause}, not {value!r}") from None


def _read(given: Any) -> tuple[StoppingRule, ...]:
    if isinstance(given, Mapping):
        return tuple(_named_rule(name, value) for name, value in given.items())
    rules = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(callable(rule) and not isinstance(rule, type) for rule in rules):
        raise ValueError("should be rules such as Stagnation(20), or {'stagnation': 20}")
    return rules


def _write(rules: tuple[Any, ...]) -> dict[str, float | None]:
    return {name_of(rule): astuple(rule)[0] if isinstance(rule, _KINDS) else None for rule in rules}


StoppingRules = Annotated[
    tuple[StoppingRule, ...],
    PlainValidator(_read),
    PlainSerializer(_write),
    Field(description="Rules that end a run early: one, a list, or a table by name."),
]
