"""The function being searched. Every evaluation passes through here, and the best is kept."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stackelberg.solvers.arrays import Flags, Floats

# A tolerance up to this is there to forgive rounding. A wider one is part of the problem.
ROUNDING_TOLERANCE = 1e-6
CLEAN = 2e-8  # the violation that the search allows itself
_WIDE = 1e3
_LEAST_GAIN = 1e-6  # of the cost: less may be the noise of a local solve
_SMALLEST_SAMPLED = 1e-12  # the least magnitude tried, beside a bound that is not zero
_SMALLEST_NEAR_ZERO = 1e-3  # the same, where zero is allowed


class Stopped(Exception):
    """The evaluations are used up, or the caller has asked to stop."""


@dataclass(frozen=True)
class Candidate:
    point: Floats
    cost: float
    violation: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


def best_of(*solutions: Candidate) -> Candidate:
    return min(solutions, key=lambda solution: solution.rank)


class Landscape:
    """``function`` maps points to rows of a cost and residuals, with +inf for the undefined.

    A residual must be at most its ``tolerance``, in size where ``equality`` is set. If the caller
    must stop, ``function`` may return only the first rows. ``relaxable`` says that it accepts
    fractions for integers, and ``cheap`` that a million points take about a second. ``report``
    gets the best so far, and returns True to stop.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        box: tuple[Floats, Floats, Flags],
        equality: Flags,
        tolerance: Floats,
        *,
        relaxable: bool = False,
        cheap: bool = False,
        limit: float = math.inf,
        report: Callable[[Candidate], bool] = lambda best: False,
    ) -> None:
        self.function, self.equality, self.tolerance = function, equality, tolerance
        self.lower, self.upper, self.integer = box
        self.width = self.upper - self.lower
        self.free = self.width > 0
        self.continuous = self.free & ~self.integer
        self.whole = np.flatnonzero(self.free & self.integer)
        self.relaxable, self.limit, self._report = relaxable, limit, report
        self.loosened = tolerance > ROUNDING_TOLERANCE
        # What the search aims for: it does not spend a tolerance that is meant for rounding.
        self.aim = np.where(self.loosened, tolerance, np.minimum(tolerance, CLEAN))
        self.cheap = cheap
        self.exhausted = False  # every point has been tried
        self.evaluations = 0
        self.cost_scale = 1.0
        self.best = Candidate(self.lower, math.inf, math.inf)

    def evaluate(self, points: Floats, *, relaxed: bool = False) -> Floats:
        """Rows of cost and residuals. Relaxed points cannot become the best."""
        allowed = points[: int(min(len(points), self.limit - self.evaluations))]
        values = self.function(allowed) if len(allowed) else np.empty((0, 1 + len(self.aim)))
        self.evaluations += len(values)
        if len(values) and not relaxed:
            self._keep_best(points, values)
        if len(values) < len(points):
            raise Stopped
        return values

    def report(self) -> None:
        if self._report(self.best):
            raise Stopped

    def excess(self, values: Floats, tolerance: Floats) -> Floats:
        residuals = values[..., 1:]
        return np.maximum(np.where(self.equality, np.abs(residuals), residuals) - tolerance, 0)

    def violation(self, values: Floats, tolerance: Floats) -> Floats:
        total = self.excess(values, tolerance).sum(axis=-1)
        return np.where(values[..., 0] < np.inf, total, np.inf)

    def solution(self, point: Floats, values: Floats) -> Candidate:
        """An evaluated point as a candidate for the best, even if it leans on the tolerance."""
        violation = float(self.violation(values, self.tolerance))
        found = Candidate(point.copy(), float(values[0]), violation)
        self.best = best_of(self.best, found)
        return found

    def best_among(self, points: Floats, values: Floats) -> Candidate:
        index = np.lexsort((values[:, 0], self.violation(values, self.aim)))[0]
        return self.solution(points[index], values[index])

    def improves(self, new: Candidate, old: Candidate, share: float = _LEAST_GAIN) -> bool:
        """Whether ``new`` is better by more than the noise of a local solve."""
        if old.violation > 0 or new.violation > 0:
            return new.violation < old.violation * (1 - 100 * share)
        return new.cost < old.cost - share * (abs(old.cost) + 0.1 * self.cost_scale)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube. Where bounds are wide, some points try every order of magnitude."""
        strata = rng.permuted(np.tile(np.arange(count)[:, None], len(self.lower)), axis=0)
        shares = (strata + rng.random(strata.shape)) / count
        points = self.lower + shares * (self.width + self.integer)
        nearest_zero = np.clip(0, self.lower, self.upper)
        wide = self.width > _WIDE * np.where(nearest_zero == 0, 1, np.abs(nearest_zero))
        if wide.any():
            rows = count // 4
            smallest = np.clip(np.abs(nearest_zero), _SMALLEST_SAMPLED, None)
            smallest = np.where(nearest_zero == 0, _SMALLEST_NEAR_ZERO, smallest) / np.where(
                wide, self.width, 1
            )
            shrink = np.where(wide, smallest, 1) ** rng.random((rows, len(wide)))
            points[:rows] = nearest_zero + (points[:rows] - nearest_zero) * shrink
        return self.snap(np.where(self.integer, np.floor(points), points))

    def snap(self, points: Floats) -> Floats:
        if len(self.whole):
            points = np.where(self.integer, np.round(points), points)
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def _keep_best(self, points: Floats, values: Floats) -> None:
        if self.best.violation > 0:
            index = np.lexsort((values[:, 0], self.violation(values, self.tolerance)))[0]
            self.solution(points[index], values[index])
        elif values[:, 0].min() < self.best.cost:
            costs = np.where(self.violation(values, self.aim) == 0, values[:, 0], np.inf)
            index = costs.argmin()
            if costs[index] < self.best.cost:
                self.best = Candidate(points[index].copy(), float(costs[index]), 0.0)
