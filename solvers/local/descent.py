"""Local minimisation under constraints: SciPy's SLSQP, made indifferent to scale and degeneracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import minimize

from stackelberg.solvers.arrays import Floats

FEASIBLE = 1e-8  # the violation that a local solve may leave
ROUNDING = 1e-12  # keeps a feasible set that has shrunk to a point from vanishing
UNDEFINED = 1e30  # what SLSQP is told where a value is not finite
NEGLIGIBLE_STEP = 2e-10  # in units: steps this short mean that SLSQP has stalled
MOST_NEGLIGIBLE_STEPS = 4
PRECISION = 1e-14  # of the cost's slope across the box: what a descent aims for
NEARLY_FEASIBLE = 1e-4  # of the largest scale: a violation that another pass may remove
LEAST_RELATIVE_SLOPE = 1e-4  # of the cost: a floor under the slope that scales it
LEAST_COST_SLOPE = 1e-9  # the same floor, for a cost near zero
ZERO_SLOPE = 1e-7  # a constraint with less is constant, or repeats the others
STATIONARY_STEP = 1e-12  # a start whose steepest step is shorter is a minimum already


@dataclass(frozen=True)
class Program:
    """Minimise ``values(x)[0]`` in a box; the other values are to be <= 0, or 0 where `equal`."""

    values: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    equal: NDArray[np.bool_]
    units: Floats | None = None  # a typical change of each variable; by default, its whole range
    tolerance: float = FEASIBLE
    curvature: float = 0.0  # a guess at the cost's, across the box; it sizes the first step

    def violation(self, values: Floats) -> float:
        listed = values.tolist()  # for a handful of numbers, lists are quicker than arrays
        if not math.isfinite(sum(listed)):
            return math.inf
        return max([0.0, *listed[1:], *(-listed[row] for row in self.equalities)])

    @cached_property
    def equalities(self) -> list[int]:
        return (1 + np.flatnonzero(self.equal)).tolist()


def descend(
    program: Program,
    start: Floats,
    iterations: int = 100,
    precision: float = PRECISION,
    passes: int = 4,
) -> tuple[Floats, Floats]:
    """A local minimum reached from ``start``, or the least violating point met, and its values."""
    point = np.clip(start, program.lower, program.upper)
    values = program.values(point)
    for _ in range(passes):
        if not len(point) or not np.isfinite(values).all():
            break
        attempt = _Pass(program, point, values)
        end, end_values = attempt.run(iterations, precision)
        moved = not np.array_equal(end, point)
        point, values = end, end_values
        # Scales read where the cost was steep are too coarse where it is not, so start afresh.
        coarse = attempt.steepness > 1e3 * max(1.0, abs(values[0]), program.curvature)
        nearly_feasible = (
            program.tolerance < program.violation(values) < NEARLY_FEASIBLE * attempt.scales.max()
        )
        if not (moved and (coarse or nearly_feasible)):
            break
    return point, values


class _Stalled(Exception):
    """SLSQP can spend all its iterations on one spot, chasing rounding errors or contradictions."""


class _Pass:
    """One run of SLSQP on the unit box, with every function scaled by its slope at the start."""

    def __init__(self, program: Program, start: Floats, values: Floats) -> None:
        self.program, self.start = program, start
        units = program.upper - program.lower if program.units is None else program.units
        self.width = np.where(units > 0, units, 1.0)
        self.movable = self.width * (program.upper > program.lower)
        self.slopes = self._slopes_at(start)
        self.scales = np.abs(self.slopes).max(axis=1)
        self.steepness = max(
            self.scales[0], LEAST_RELATIVE_SLOPE * abs(values[0]), LEAST_COST_SLOPE
        )
        self.scales[0] = max(self.steepness, min(program.curvature, 1e4 * self.steepness))
        self.scales[1:] = np.where(self.scales[1:] > ZERO_SLOPE, self.scales[1:], 1.0)
        self.inequalities = 1 + np.flatnonzero(~program.equal)
        self.equalities = self._independent(1 + np.flatnonzero(program.equal))
        # A breach too small to matter may be impossible to mend, so do not ask for that.
        self.offset = np.where(np.abs(values) <= program.tolerance, values, 0.0)
        self.offset[self.inequalities] = self.offset[self.inequalities].clip(ROUNDING)
        self.offset[0] = values[0]
        self.step = self.slopes_step = np.zeros(len(start))
        self.key = self.slopes_key = self.step.tobytes()
        self.last = self.best = (start, values)
        self.best_rank = self._rank(values)
        self.scaled = (values - self.offset) / self.scales
        self.slopes = self.slopes / self.scales[:, None]
        self.stalls = 0
        self.cost_slack = 10 * FEASIBLE * self.steepness / self.scales[1:].min(initial=np.inf)

    def run(self, iterations: int, precision: float) -> tuple[Floats, Floats]:
        groups = (("eq", self.equalities), ("ineq", self.inequalities))
        low, high = self.program.lower - self.start, self.program.upper - self.start
        descent = np.clip(-self.slopes[0], low / self.width, high / self.width)
        if not self.best_rank[0] and np.abs(descent).max() < STATIONARY_STEP:
            return self.best
        try:
            found = minimize(
                lambda step: self._values(step)[0],
                self.step,
                jac=lambda step: self._jacobian(step)[0].copy(),
                method="SLSQP",
                bounds=np.column_stack([low / self.width, high / self.width]),
                constraints=[self._constraint(kind, rows) for kind, rows in groups if len(rows)],
                options={
                    "maxiter": iterations,
                    "ftol": precision * self.steepness / self.scales[0],
                },
            )
            self._values(found.x)
        except _Stalled:
            pass
        # The best point met may owe a little of its cost to the tolerance; the last does not.
        violation, cost = self._rank(self.last[1])
        converged = violation == 0 and cost <= self.best_rank[1] + self.cost_slack
        return self.last if converged else self.best

    def _constraint(self, kind: str, rows: NDArray[np.intp]) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda step: -self._values(step)[rows],
            "jac": lambda step: -self._jacobian(step)[rows],
        }

    def _independent(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """SLSQP gives up on equalities that repeat each other."""
        if not len(rows):
            return rows
        triangle, order = qr(
            (self.slopes[rows] / self.scales[rows, None]).T, mode="r", pivoting=True
        )
        return rows[np.sort(order[: np.count_nonzero(np.abs(np.diag(triangle)) > ZERO_SLOPE)])]

    def _rank(self, values: Floats) -> tuple[float, float]:
        violation = self.program.violation(values)
        return (0.0 if violation <= self.program.tolerance + ROUNDING else violation), values[0]

    def _point(self, step: Floats) -> Floats:
        point = self.start + step * self.width
        return np.minimum(np.maximum(point, self.program.lower), self.program.upper)

    def _values(self, step: Floats) -> Floats:
        if (key := step.tobytes()) != self.key:
            distance = np.abs(step - self.slopes_step).max()
            if math.isnan(distance):
                raise _Stalled
            point = self._point(step)
            values = self.program.values(point)
            self.key, self.last = key, (point, values)
            if (rank := self._rank(values)) < self.best_rank:
                self.best, self.best_rank = self.last, rank
            self.stalls = self.stalls + 1 if distance < NEGLIGIBLE_STEP else 0
            if self.stalls >= (MOST_NEGLIGIBLE_STEPS if rank[0] else 1):
                raise _Stalled
            if rank[0] < math.inf:
                self.scaled = (values - self.offset) / self.scales
            else:
                self.scaled = np.full(len(values), UNDEFINED)
        return self.scaled

    def _slopes_at(self, point: Floats) -> Floats:
        slopes = self.program.jacobian(point) * self.movable
        if np.isfinite(slopes).all():
            return slopes
        return np.nan_to_num(slopes, nan=0.0, posinf=1e6, neginf=-1e6)

    def _jacobian(self, step: Floats) -> Floats:
        if (key := step.tobytes()) != self.slopes_key:
            if np.isnan(step).any():
                raise _Stalled
            self.slopes_key, self.slopes_step = key, step.copy()
            self.slopes = self._slopes_at(self._point(step)) / self.scales[:, None]
        return self.slopes
