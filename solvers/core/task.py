"""What an engine minimises, vectorised functions over a box, and what it returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stackelberg.solvers.arrays import Floats, Integers

Function = Callable[..., ArrayLike]


class Task:
    """A problem in a box. The functions take points shaped (populations, members, variables).

    Args:
        objective: returns the costs, shaped (populations, members).
        lower: each variable's finite lower bound.
        upper: each variable's finite upper bound.
        constraints: returns the residuals, shaped (populations, members, constraints).
        equalities: the residuals that must be zero; the others must be at most zero.
        integer: one flag, or one for each variable.
        parameters: a row for each population, which then solves its own problem. The functions get
            them as a second argument, shaped (populations, 1, parameters).
        respond: a nested problem, called once for each point. It returns (populations, members,
            replies), and the other functions see each point followed by its replies.
        tolerance: how far an inequality may be missed.
        equality_tolerance: how far an equality may be missed.
    """

    def __init__(
        self,
        objective: Function,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        constraints: Function | None = None,
        equalities: Sequence[int] = (),
        integer: ArrayLike = False,
        parameters: ArrayLike | None = None,
        respond: Function | None = None,
        tolerance: float = 0.0,
        equality_tolerance: float = 1e-4,
    ) -> None:
        self.objective, self.constraints, self.respond = objective, constraints, respond
        self.lower, self.upper, self.integer = _box(lower, upper, integer)
        self.dimension = len(self.lower)
        self.equalities = np.unique(np.array(equalities, dtype=np.int64))
        if len(self.equalities) and (constraints is None or self.equalities[0] < 0):
            raise ValueError("equalities must list columns of constraints, counted from 0")
        if not (tolerance >= 0 and equality_tolerance >= 0):
            raise ValueError("tolerance and equality_tolerance must not be negative")
        self.tolerance, self.equality_tolerance = float(tolerance), float(equality_tolerance)
        self.parameters = None if parameters is None else np.asarray(parameters, dtype=float)
        if self.parameters is not None and self.parameters.ndim != 2:
            raise ValueError("parameters must be a matrix, one row for each population")
        self._whole = np.flatnonzero(self.integer)

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Uniform draws, shaped (variables, populations, members).

        Args:
            shape: the numbers of populations and of members.
            rng: the generator to draw from.
        """
        width = self.upper - self.lower + self.integer
        draws = rng.random((self.dimension, *shape))
        genes = self.lower[:, None, None] + width[:, None, None] * draws
        genes[self._whole] = np.floor(genes[self._whole])
        return self.clip(genes)

    def clip(self, genes: Floats) -> Floats:
        """The nearest points within the bounds.

        Args:
            genes: points shaped (variables, populations, members).
        """
        return np.minimum(np.maximum(genes, self.lower[:, None, None]), self.upper[:, None, None])

    def allowed(self, constraints: int) -> Floats:
        """The least and the most that each residual may be, in a row for each.

        Args:
            constraints: how many residuals there are.
        """
        limits = np.full((constraints, 2), (-np.inf, self.tolerance))
        limits[self.equalities] = -self.equality_tolerance, self.equality_tolerance
        return limits

    def round(self, genes: Floats, rng: np.random.Generator) -> None:
        """Round the integers in place, at random, so that a short step can still change them.

        Args:
            genes: points shaped (variables, populations, members).
            rng: the generator to draw from.
        """
        if len(self._whole):
            floor = np.floor(genes[self._whole])
            genes[self._whole] = floor + (rng.random(floor.shape) < genes[self._whole] - floor)


def _box(
    lower: ArrayLike, upper: ArrayLike, integer: ArrayLike
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    low, high = np.array(lower, dtype=float, ndmin=1), np.array(upper, dtype=float, ndmin=1)
    if low.ndim != 1 or low.shape != high.shape or not low.size:
        raise ValueError("lower and upper must each hold one number for each variable")
    with np.errstate(all="ignore"):
        if not np.isfinite(high - low).all():
            raise ValueError("lower and upper must be finite")
    if np.shape(integer) not in ((), low.shape):
        raise ValueError(f"integer must be one flag, or one for each of the {low.size} variables")
    whole = np.full(low.shape, integer, dtype=bool)
    low, high = np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high)
    if (low > high).any():
        raise ValueError(f"variable {np.argmax(low > high)} has no value between its bounds")
    return low, high, whole


@dataclass(frozen=True)
class Front:
    """Points that no other beats in both cost and violation, least violating first."""

    points: Floats
    costs: Floats
    violations: Floats


@dataclass(frozen=True)
class EngineOutcome:
    """The cheapest feasible point evaluated, or else the least violating one."""

    point: Floats
    cost: float
    violation: float
    feasible: bool
    residuals: Floats
    replies: Floats
    evaluations: int
    points_tried: int
    generations: int
    first_feasible: int | None
    stopped_by: str
    front: Front | None


@dataclass(frozen=True)
class Outcomes:
    """The fields of `EngineOutcome` as arrays, one row for each population. Index it to get one."""

    points: Floats
    costs: Floats
    violations: Floats
    residuals: Floats
    replies: Floats
    evaluations: Integers
    points_tried: Integers
    generations: Integers
    first_feasible: Integers  # -1 for never
    stopped_by: NDArray[np.object_]
    fronts: dict[int, Front] = field(default_factory=dict)

    @property
    def feasible(self) -> NDArray[np.bool_]:
        return self.violations == 0

    def __len__(self) -> int:
        return len(self.costs)

    def __iter__(self) -> Iterator[EngineOutcome]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, row: int) -> EngineOutcome:
        first_feasible = int(self.first_feasible[row])
        return EngineOutcome(
            point=self.points[row],
            cost=float(self.costs[row]),
            violation=float(self.violations[row]),
            feasible=bool(self.violations[row] == 0),
            residuals=self.residuals[row],
            replies=self.replies[row],
            evaluations=int(self.evaluations[row]),
            points_tried=int(self.points_tried[row]),
            generations=int(self.generations[row]),
            first_feasible=first_feasible if first_feasible >= 0 else None,
            stopped_by=self.stopped_by[row],
            front=self.fronts.get(row % len(self)),
        )


Outcome = EngineOutcome  # its public name
