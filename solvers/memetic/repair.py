"""Moves points onto the equalities, which random variation would never hit."""

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.local.differences import difference_jacobians
from stackelberg.solvers.memetic.landscape import Landscape

_STEPS = 3
_DIFFERENCE_STEP = 1e-7  # of a variable's size
_SHORTEST_SECANT = 1e-20  # the squared length of a move that can update a Jacobian
_RIDGE = 1e-12  # lets equalities that repeat each other be solved


class EqualityRepair:
    """Broyden's method for a whole population. A trial starts from its parent's Jacobian.

    Slopes are per share of each continuous variable's range.
    """

    def __init__(self, land: Landscape) -> None:
        self.land = land
        self.rows = 1 + np.flatnonzero(land.equality)
        self.columns = np.flatnonzero(land.continuous)
        self.lower, self.upper = land.lower[self.columns], land.upper[self.columns]
        self.width = land.width[self.columns]
        self.aim = land.aim[land.equality]

    def jacobians(self, points: Floats, values: Floats) -> Floats:
        """By forward differences: shaped (points, equalities, continuous variables)."""
        sizes = np.maximum(np.abs(points[:, self.columns]), 0.01 * self.width)
        steps, bounds = (
            np.minimum(_DIFFERENCE_STEP * sizes, self.width / 4),
            (self.lower, self.upper),
        )
        slopes = self.width * difference_jacobians(
            lambda probes: self.land.evaluate(probes)[:, self.rows],
            points,
            self.columns,
            steps,
            bounds,
            values=values[:, self.rows],
        )
        return np.where(np.isfinite(slopes), slopes, 0)

    def unmet(self, values: Floats) -> Integers:
        residuals = np.abs(values[:, self.rows])
        return np.flatnonzero(
            (residuals > self.aim).any(axis=1) & np.isfinite(residuals).all(axis=1)
        )

    def apply(self, points: Floats, values: Floats, jacobians: Floats) -> None:
        """Improve all three in place."""
        for _ in range(_STEPS):
            chosen = self.unmet(values)
            if not len(chosen):
                return
            own, residuals = points[chosen][:, self.columns], values[chosen][:, self.rows]
            target = self._newton(own, residuals, jacobians[chosen])
            points[chosen[:, None], self.columns] = target
            values[chosen] = self.land.evaluate(points[chosen])
            move = (target - own) / self.width
            expected = residuals + (jacobians[chosen] @ move[..., None])[..., 0]
            surprise = values[chosen][:, self.rows] - expected
            length = (move**2).sum(axis=1, keepdims=True)
            update = surprise[..., None] * (move / length)[:, None]
            jacobians[chosen] += np.where(
                np.isfinite(update) & (length > _SHORTEST_SECANT)[:, None], update, 0
            )

    def _newton(self, own: Floats, residuals: Floats, jacobians: Floats) -> Floats:
        """The shortest step to the linearised equalities, holding what it pushes past a bound."""
        held, move = np.zeros(own.shape, bool), np.zeros(own.shape)
        low, high = (self.lower - own) / self.width, (self.upper - own) / self.width
        for _ in range(3):
            usable = jacobians * ~held[:, None]
            lengths = np.sqrt((usable**2).sum(axis=2, keepdims=True))
            lengths[lengths == 0] = np.inf
            usable /= lengths
            remaining = (residuals[..., None] + jacobians @ move[..., None]) / lengths
            normal = usable @ usable.transpose(0, 2, 1) + _RIDGE * np.eye(len(self.rows))
            step = (usable.transpose(0, 2, 1) @ np.linalg.solve(normal, remaining))[..., 0]
            wanted = move - np.where(np.isfinite(step), step, 0)
            move = np.clip(wanted, low, high)
            if (move == wanted).all():
                break
            held |= move != wanted
        return np.clip(own + move * self.width, self.lower, self.upper)
