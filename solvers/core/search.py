"""Runs an engine on many populations at once. Each leaves the array when it stops."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from time import perf_counter
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stackelberg.solvers.arrays import Flags, Floats
from stackelberg.solvers.core import kernels
from stackelberg.solvers.core.population import COST, GENES, VIOLATION, Population
from stackelberg.solvers.core.stopping import MaxGenerations, StoppingRule, name_of
from stackelberg.solvers.core.task import Front, Function, Outcomes, Task

Callback = Callable[["PopulationSearch"], object]
Screen = Callable[[Floats], Flags]

RESPONDING = ContextVar("responding", default=False)


class Breeder(Protocol):
    """What a search asks of its engine."""

    label: ClassVar[str]

    @property
    def population(self) -> int: ...
    @property
    def generations(self) -> int: ...
    @property
    def stop(self) -> Sequence[StoppingRule]: ...
    @property
    def batch(self) -> int: ...
    @property
    def counts_broken(self) -> bool: ...
    def objection(self, task: Task) -> str | None: ...
    def begin(self, search: "PopulationSearch") -> None: ...
    def advance(self, search: "PopulationSearch") -> None: ...
    def fronts(self, search: "PopulationSearch", rows: list[int]) -> Iterator[Front]: ...


class PopulationSearch:
    """One run. Its arrays have an entry for each running population; ``rows`` says which."""

    members: Population
    best: Population
    initial_variance: Floats
    outcomes: Outcomes

    def __init__(
        self, task: Task, engine: Breeder, rng: np.random.Generator, populations: int = 1
    ) -> None:
        if objection := engine.objection(task):
            raise ValueError(f"{engine.label} {objection}")
        self.task, self.engine, self.rng = task, engine, rng
        self.stream = rng.integers(2**63, size=1, dtype=np.uint64)
        self.rows = np.arange(populations)
        self.parameters = None if task.parameters is None else task.parameters[:, None]
        self.generation, self.batch, self.begun = 0, engine.batch, False
        self.evaluations, self.points_tried, self.stalled, self.infeasible_for = np.zeros(
            (4, populations), dtype=np.int64
        )
        self.memory: dict[str, Floats] = {}
        self.nested = RESPONDING.get()
        self._started = perf_counter()

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    def run(self, start: ArrayLike | None = None, callback: Callback | None = None) -> Outcomes:
        """``start`` replaces the first members. ``callback`` returns true to stop everything."""
        rules: list[StoppingRule] = [*self.engine.stop, MaxGenerations(self.engine.generations)]
        self.begin(start)
        while True:
            if callback is not None and callback(self):
                return self.finish("callback")
            for rule in rules:
                verdict = rule(self)
                if np.count_nonzero(verdict):
                    self._retire(np.broadcast_to(verdict, self.rows.shape), name_of(rule))
                    if not len(self.rows):
                        return self.outcomes
            self.step()

    def begin(self, start: ArrayLike | None = None) -> None:
        genes = self.task.sample((len(self.rows), self.engine.population), self.rng)
        if start is not None:
            seeds = self._seeds(start)
            genes[:, :, : seeds.shape[2]] = seeds
        self.members = self.evaluate(genes)
        self.initial_variance = kernels.variances(self.members.genes)
        self.infeasible_for += self.best.violation[:, 0] > 0
        self.engine.begin(self)
        self.outcomes = self._blank_outcomes()
        self.begun = True

    def step(self) -> None:
        self.generation += 1
        self.stalled += 1
        self.engine.advance(self)
        self.infeasible_for += self.best.violation[:, 0] > 0

    def evaluate(self, genes: Floats, screen: Screen | None = None) -> Population:
        """Evaluate points inside the box, count them, and remember the best."""
        self.task.round(genes, self.rng)
        trials, chosen = evaluate(self.task, genes, self.parameters, screen)
        self.points_tried += genes.shape[2]
        self.evaluations += genes.shape[2] if chosen is None else chosen.sum(axis=1)
        if not self.begun:
            self.best = trials.holding(trials.table[:, :, :1].copy())
            self.best.table[:GENES] = np.inf
        elif len(trials.table) != len(self.best.table):
            raise ValueError("constraints and respond must keep the same number of columns")
        kernels.record_best(trials.table, self.best.table, self.stalled, self.engine.counts_broken)
        return trials

    def finish(self, reason: str) -> Outcomes:
        """Stop whatever is still running."""
        self._retire(np.ones(len(self.rows), dtype=bool), reason)
        return self.outcomes

    def _seeds(self, start: ArrayLike) -> Floats:
        seeds = np.array(start, dtype=float, ndmin=3)
        fits = seeds.ndim == 3 and len(seeds) in (1, len(self.rows))
        if not fits or seeds.shape[2] != self.task.dimension or not np.isfinite(seeds).all():
            raise ValueError(f"start must hold finite points of {self.task.dimension} variables")
        if seeds.shape[1] > self.engine.population:
            raise ValueError(f"start must hold at most {self.engine.population} points")
        return self.task.clip(seeds.transpose(2, 0, 1))

    def _blank_outcomes(self) -> Outcomes:
        best, count = self.best, len(self.rows)
        return Outcomes(
            points=np.empty((count, len(best.genes))),
            costs=np.empty(count),
            violations=np.empty(count),
            residuals=np.empty((count, len(best.residuals))),
            replies=np.empty((count, len(best.replies))),
            evaluations=np.zeros(count, dtype=np.int64),
            points_tried=np.zeros(count, dtype=np.int64),
            generations=np.zeros(count, dtype=np.int64),
            first_feasible=np.zeros(count, dtype=np.int64),
            stopped_by=np.empty(count, dtype=object),
        )

    def _retire(self, done: Flags, reason: str) -> None:
        outcomes, rows = self.outcomes, self.rows[done]
        best = self.best.holding(self.best.table[:, done])
        outcomes.points[rows] = best.genes[:, :, 0].T
        outcomes.costs[rows] = best.cost[:, 0]
        outcomes.violations[rows] = best.violation[:, 0]
        outcomes.residuals[rows] = best.residuals[:, :, 0].T
        outcomes.replies[rows] = best.replies[:, :, 0].T
        outcomes.evaluations[rows] = self.evaluations[done]
        outcomes.points_tried[rows] = self.points_tried[done]
        outcomes.generations[rows] = self.generation
        outcomes.first_feasible[rows] = np.where(
            best.violation[:, 0] > 0, -1, self.infeasible_for[done]
        )
        outcomes.stopped_by[rows] = reason
        fronts = self.engine.fronts(self, np.flatnonzero(done).tolist())
        outcomes.fronts.update(zip(rows.tolist(), fronts, strict=False))
        if len(rows) == len(self.rows):
            self.rows = self.rows[:0]
        else:
            self._keep(~done)

    def _keep(self, running: Flags) -> None:
        self.rows, self.stalled = self.rows[running], self.stalled[running]
        self.evaluations, self.points_tried = self.evaluations[running], self.points_tried[running]
        self.infeasible_for = self.infeasible_for[running]
        self.members = self.members.holding(self.members.table[:, running])
        self.best = self.best.holding(self.best.table[:, running])
        self.initial_variance = self.initial_variance[:, running]
        self.memory = {name: values[running] for name, values in self.memory.items()}
        if self.parameters is not None:
            self.parameters = self.parameters[running]


def evaluate(
    task: Task, genes: Floats, parameters: Floats | None, screen: Screen | None = None
) -> tuple[Population, Flags | None]:
    """``screen`` sees the violations and picks the points whose objective is worth computing.

    The others get an infinite cost. The second value returned is that choice.
    """
    if task.respond is not None:
        token = RESPONDING.set(True)
        try:
            genes = np.concatenate((genes, _layers(task.respond, "respond", genes, parameters)))
        finally:
            RESPONDING.reset(token)
    first_residual = GENES + len(genes)
    residuals = genes[:0]
    if task.constraints is not None:
        residuals = _layers(task.constraints, "constraints", genes, parameters)
        if len(task.equalities) and task.equalities[-1] >= len(residuals):
            raise ValueError(f"equalities must be below {len(residuals)}, the constraints' number")
    table = np.zeros((first_residual + len(residuals), *genes.shape[1:]))
    table[GENES:first_residual], table[first_residual:] = genes, residuals
    kernels.measure_violations(
        table, first_residual, task.equalities, task.tolerance, task.equality_tolerance
    )
    chosen = None if screen is None else screen(table[VIOLATION])
    if chosen is None:
        table[COST] = _costs(task, genes, parameters)
    else:
        rows = None if parameters is None else parameters[np.nonzero(chosen)[0]]
        table[COST] = np.inf
        table[COST][chosen] = _costs(task, genes[:, chosen, None], rows)[:, 0]
    return Population(task, table, first_residual), chosen


def _call(function: Function, genes: Floats, parameters: Floats | None) -> Floats:
    points = genes.transpose(1, 2, 0)
    points.flags.writeable = False
    answer = function(points) if parameters is None else function(points, parameters)
    return np.asarray(answer, dtype=float)


def _costs(task: Task, genes: Floats, parameters: Floats | None) -> Floats:
    costs = _call(task.objective, genes, parameters)
    if costs.shape != genes.shape[1:]:
        raise ValueError(
            f"objective must return one number for each point, shaped {genes.shape[1:]}, "
            f"not {costs.shape}; index the variables as x[..., 0]"
        )
    return costs


def _layers(function: Function, name: str, genes: Floats, parameters: Floats | None) -> Floats:
    values = _call(function, genes, parameters)
    if values.shape == genes.shape[1:]:
        return values[None]
    if values.shape[:-1] != genes.shape[1:]:
        raise ValueError(
            f"{name} must return {genes.shape[1:]} plus a last axis, not {values.shape}; "
            "use numpy.stack([...], axis=-1)"
        )
    return values.transpose(2, 0, 1)
