"""The followers' first-order (Karush-Kuhn-Tucker) conditions, in scaled units.

Solving them finds equilibria around which best response only circles. Optimising over them finds
the leader's best point on a stretch of replies, however thin the stretch. They are necessary, not
sufficient, so whatever they propose is then checked by the followers' own searches.
"""

from itertools import accumulate, pairwise

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.programs import with_values
from stackelberg.solvers.local.complementarity import solve_complementarity


class Conditions:
    """There is one multiplier for each constraint of each follower, in order."""

    def __init__(self, arena: Arena) -> None:
        self.sides, self.game, self.columns = arena.followers, arena.game, arena.below.reals
        self.frame = arena.frame
        self.width, (self.floor, self.ceiling) = self.frame.width, self.frame.limits
        self.equal = np.concatenate([side.equal for side in self.sides])
        self.scales = np.concatenate([side.scales[1:] for side in self.sides])
        self.multipliers = _spans([len(side.equal) for side in self.sides])
        self.rows = _spans([len(side.box.reals) for side in self.sides])
        self.units = [self.width[side.box.reals] / side.scales[:, None] for side in self.sides]
        self.opaque = any(side.agent.opaque for side in self.sides)
        self.step = 25 * max(side.step for side in self.sides) if self.opaque else 1e-7

    def price_rates(self) -> Floats:
        """The matrix that turns multipliers into shadow prices."""
        rates = np.zeros((len(self.width), len(self.equal)))
        for side, own in zip(self.sides, self.multipliers, strict=True):
            agent, units = side.agent, side.scales / side.factors
            each = agent.price_signs * units[0] / units[1 + agent.price_rows]
            rates[agent.price_columns, own.start + agent.price_rows] = each
        return rates[self.game.price_columns]

    def stationarity(self, points: Floats, multipliers: Floats) -> Floats:
        """Each follower's Lagrangian gradient in its own real variables, side by side."""
        return self._weigh(self._slopes(points), multipliers)

    def linearise(
        self, point: Floats, multipliers: Floats, columns: Integers
    ) -> tuple[Floats, Floats]:
        """The slopes of `stationarity` in ``columns``, and in the multipliers."""
        at = point[columns]
        step = self.step * self.frame.steps(at, columns)
        step = np.where(at + step > self.ceiling[columns], -step, step)
        points = np.tile(point, (len(columns) + 1, 1))
        points[1 + np.arange(len(columns)), columns] += step
        slopes = self._slopes(points)
        gradients = self._weigh(slopes, multipliers)
        normals = np.zeros((len(self.columns), len(self.equal)))
        for block, rows, own in zip(slopes, self.rows, self.multipliers, strict=True):
            normals[rows, own] = block[0, 1:].T
        return (gradients[1:] - gradients[0]).T / step, normals

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        """A point near ``start`` where all the conditions hold, and whether one was reached."""
        columns, size = self.columns, len(self.columns)
        low, high, width = self.floor[columns], self.ceiling[columns], self.width[columns]
        origin = self.frame.window[0][columns]
        bound = [side for side in self.sides if len(side.equal)]

        def point_of(unknowns: Floats) -> Floats:
            return with_values(start, columns, np.clip(origin + unknowns[:size] * width, low, high))

        def field(unknowns: Floats) -> Floats:
            at = point_of(unknowns)[None]
            slacks = [-side.values(at)[0, 1:] / side.scales[1:] for side in bound]
            return np.concatenate([self.stationarity(at, unknowns[size:])[0], *slacks])

        def jacobian(unknowns: Floats) -> Floats:
            at = point_of(unknowns)
            by_point, by_multiplier = self.linearise(at, unknowns[size:], columns)
            rows = [-s.jacobians(at[None], columns)[0, 1:] / s.scales[1:, None] for s in bound]
            right = np.vstack([by_multiplier, np.zeros((len(self.equal),) * 2)])
            return np.hstack([np.vstack([by_point, *rows]) * width, right])

        unknowns, residual = solve_complementarity(
            field,
            jacobian,
            np.r_[(start[columns] - origin) / width, np.zeros(len(self.equal))],
            np.r_[(low - origin) / width, np.where(self.equal, -np.inf, 0.0)],
            np.r_[(high - origin) / width, np.full(len(self.equal), np.inf)],
            precision=1e-10 if self.opaque else 1e-13,
        )
        return point_of(unknowns), residual < 1e-8

    def _slopes(self, points: Floats) -> list[Floats]:
        pairs = zip(self.sides, self.units, strict=True)
        return [side.jacobians(points, side.box.reals) * units for side, units in pairs]

    def _weigh(self, slopes: list[Floats], multipliers: Floats) -> Floats:
        pairs = zip(slopes, self.multipliers, strict=True)
        return np.concatenate([b[:, 0] + multipliers[own] @ b[:, 1:] for b, own in pairs], axis=1)


def _spans(sizes: list[int]) -> list[slice]:
    return [slice(start, end) for start, end in pairwise(accumulate(sizes, initial=0))]
