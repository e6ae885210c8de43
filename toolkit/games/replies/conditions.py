"""The followers' first-order (Karush-Kuhn-Tucker) conditions, as one complementarity problem.

Solving them finds a convex follower's optimum, and equilibria around which best response only
circles. Optimising over them finds the leader's best point on a stretch of replies. Without
convexity they are not sufficient, so the followers' own searches check whatever they propose.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stackelberg.common.arrays import Flags, Floats, Integers
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.model.precision import least_spans
from stackelberg.games.model.structure import Sharing
from stackelberg.games.model.symbolic.forms import quadratic_forms, sparse_linear_forms
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.scaled import ScaledGame, ScaledPlayer
from stackelberg.solvers.local.complementarity import (
    SOLVED,
    distance_from_solved,
    solve_complementarity,
    solve_from_inside,
)
from stackelberg.solvers.local.differences import difference_jacobians

Matrix = Any  # sparse, or dense where it comes from finite differences

STEP_ON_EXACT_SLOPES = 1e-7  # of a variable's size, for the differences that give curvatures
STEP_ON_DIFFERENCES = 25  # times the step of the slopes, where those are differences themselves


class PriceLink(NamedTuple):
    """The shadow price in ``column`` of a point is ``rate`` times the ``multiplier``."""

    column: int
    multiplier: int
    rate: float


class Derivatives(NamedTuple):
    """At one point. The matrices are sparse, with a column for each variable."""

    gradient: Floats  # of each follower's cost, in its own variables
    residuals: Floats
    rises: Matrix  # the slopes of the residuals
    normals: Matrix  # the same, in only the variables of the followers that each one binds
    curvature: Matrix  # the slopes of the stationarity conditions


@dataclass
class OptimalityConditions(ABC):
    """The unknowns are the variables in ``columns``, then one multiplier for each constraint.

    They solve the conditions where each entry of `field` is zero, or is positive with its unknown
    at its ``lower`` bound, or negative at its ``upper``. All other variables stay as in ``point``.
    """

    point: Floats
    columns: Integers
    bounds: tuple[Floats, Floats]  # of those variables
    equal: Flags  # which constraints are equalities
    prices: Sequence[PriceLink]

    def __post_init__(self) -> None:
        self.size = len(self.columns)
        self.lower = np.concatenate([self.bounds[0], np.where(self.equal, -np.inf, 0.0)])
        self.upper = np.concatenate([self.bounds[1], np.full(len(self.equal), np.inf)])

    @abstractmethod
    def stationarity(self, point: Floats, multipliers: Floats) -> Floats:
        """Each follower's Lagrangian gradient in its own variables, side by side."""

    @abstractmethod
    def stationarity_slopes(self, point: Floats, multipliers: Floats) -> tuple[Matrix, Matrix]:
        """Those in the variables, and those in the multipliers."""

    @abstractmethod
    def residuals(self, point: Floats) -> Floats: ...

    @abstractmethod
    def residual_slopes(self, point: Floats) -> Matrix: ...

    def field(self, unknowns: Floats) -> Floats:
        point, multipliers = self._split(unknowns)
        return np.concatenate([self.stationarity(point, multipliers), -self.residuals(point)])

    def jacobian(self, unknowns: Floats) -> Matrix:
        point, multipliers = self._split(unknowns)
        upper, rises = self.stationarity_slopes(point, multipliers), self.residual_slopes(point)
        if sparse.issparse(rises):
            return sparse.block_array([upper, [-rises, None]], format="csr")
        return np.block([list(upper), [-rises, np.zeros((len(rises), len(rises)))]])

    def derivatives(self, unknowns: Floats) -> Derivatives:
        point, multipliers = self._split(unknowns)
        curvature, normals = self.stationarity_slopes(point, multipliers)
        matrices = map(sparse.csr_array, (self.residual_slopes(point), normals.T, curvature))
        return Derivatives(
            self.stationarity(point, 0 * multipliers), self.residuals(point), *matrices
        )

    def unknowns_at(self, point: Floats) -> Floats:
        """With no multipliers."""
        return np.r_[point[self.columns], np.zeros(len(self.equal))]

    def point_of(self, unknowns: Floats) -> Floats:
        """Every variable of the game, shadow prices included. It is affine in ``unknowns``."""
        point, multipliers = self._split(unknowns)
        for column, multiplier, rate in self.prices:
            point[column] = rate * multipliers[multiplier]
        return point

    def _split(self, unknowns: Floats) -> tuple[Floats, Floats]:
        return with_values(self.point, self.columns, unknowns[: self.size]), unknowns[self.size :]


@dataclass
class AffineConditions(OptimalityConditions):
    """Of quadratic costs under linear constraints: exact, and sparse throughout."""

    at_zero: Derivatives

    def stationarity(self, point: Floats, multipliers: Floats) -> Floats:
        at = self.at_zero
        return at.curvature @ point[self.columns] + at.gradient + multipliers @ at.normals

    def stationarity_slopes(self, point: Floats, multipliers: Floats) -> tuple[Matrix, Matrix]:
        return self.at_zero.curvature, self.at_zero.normals.T

    def residuals(self, point: Floats) -> Floats:
        return self.at_zero.rises @ point[self.columns] + self.at_zero.residuals

    def residual_slopes(self, point: Floats) -> Matrix:
        return self.at_zero.rises


class CurvedConditions(OptimalityConditions):
    """Of any smooth followers, each in its ``own`` variables and with its values over its scales.

    Curvatures are differences of slopes, within the ``limits`` of a whole point and over a share of
    ``lengths(values, columns)``. Followers that share a multiplier must have the same units.
    """

    def __init__(
        self,
        players: Sequence[ScaledPlayer],
        own: Sequence[Integers],
        sharing: Sharing,
        point: Floats,
        limits: tuple[Floats, Floats],
        lengths: Callable[[Floats, Integers], Floats],
    ) -> None:
        columns, units = np.concatenate(own), [player.scales / player.factors for player in players]
        prices = _price_links(players[0].indexed.game, sharing, units)
        bounds = limits[0][columns], limits[1][columns]
        super().__init__(point, columns, bounds, sharing.equal, prices)
        self.players, self.own, self.sharing, self.limits = players, own, sharing, limits
        self.lengths = lengths
        self.places = [slice(*ends) for ends in pairwise(accumulate(map(len, own), initial=0))]
        self.weights = [
            w / player.scales[1:] for w, player in zip(sharing.weights, players, strict=True)
        ]
        self.scales = self._by_row(lambda player: player.scales[1:])
        self.opaque = any(player.indexed.opaque for player in players)
        coarsest = max(player.step for player in players)
        self.step = STEP_ON_DIFFERENCES * coarsest if self.opaque else STEP_ON_EXACT_SLOPES

    def stationarity(self, point: Floats, multipliers: Floats) -> Floats:
        return self._weighed(self._own_slopes(point[None]), multipliers)[0]

    def stationarity_slopes(
        self, point: Floats, multipliers: Floats, columns: Integers | None = None
    ) -> tuple[Matrix, Matrix]:
        """``columns`` may name any variables, such as the leader's, in place of the followers'."""
        columns = self.columns if columns is None else columns
        slopes, normals = self._own_slopes(point[None]), np.zeros((len(self.equal), self.size))
        parts = zip(slopes, self.weights, self.sharing.rows, self.places, strict=True)
        for block, weights, rows, place in parts:
            np.add.at(normals[:, place], rows, weights[:, None] * block[0, 1:])
        if not len(columns):
            return np.zeros((self.size, 0)), normals.T
        [curvature] = difference_jacobians(
            lambda points: self._weighed(self._own_slopes(points), multipliers),
            point[None],
            columns,
            self.step * self.lengths(point[columns], columns),
            (self.limits[0][columns], self.limits[1][columns]),
            values=self._weighed(slopes, multipliers),
        )
        return np.where(np.isfinite(curvature), curvature, 0.0), normals.T

    def residuals(self, point: Floats) -> Floats:
        return self._by_row(lambda player: player.values(point[None])[0, 1:]) / self.scales

    def residual_slopes(self, point: Floats) -> Matrix:
        rises = self._by_row(lambda player: player.jacobians(point[None], self.columns)[0, 1:])
        return rises.reshape(len(self.equal), self.size) / self.scales[:, None]

    def _by_row(self, read: Callable[[ScaledPlayer], Floats]) -> Floats:
        """What ``read`` gives for each constraint, from the first follower that states it."""
        sources = self.sharing.sources
        found = {number: read(self.players[number]) for number in dict(sources)}
        return np.array([found[number][index] for number, index in sources])

    def _own_slopes(self, points: Floats) -> list[Floats]:
        return [
            player.jacobians(points, own)
            for player, own in zip(self.players, self.own, strict=True)
        ]

    def _weighed(self, slopes: list[Floats], multipliers: Floats) -> Floats:
        parts = zip(slopes, self.players, self.weights, self.sharing.rows, strict=True)
        return np.hstack(
            [
                block[:, 0] / player.scales[0] + (multipliers[rows] * weights) @ block[:, 1:]
                for block, player, weights, rows in parts
            ]
        )


def nash_conditions(scaled: ScaledGame, point: Floats) -> CurvedConditions:
    """In the real variables, with a multiplier of its own for each follower's each constraint."""
    own, frame = [player.box.reals for player in scaled.followers], scaled.frame
    return CurvedConditions(
        scaled.followers, own, scaled.unshared, point, frame.limits, frame.steps
    )


def variational_conditions(
    game: Game, frame: Frame, sharing: Sharing, point: Floats
) -> OptimalityConditions:
    """In the user's units, with one multiplier for a constraint that several followers state."""
    followers, own = game.followers, [player.columns for player in game.followers]
    if (at_zero := _affine_derivatives(game, sharing, point)) is None:

        def lengths(values: Floats, columns: Integers) -> Floats:
            return np.maximum(np.abs(values), least_spans(game)[columns])

        players = [ScaledPlayer(player, frame) for player in followers]
        return CurvedConditions(players, own, sharing, point, (game.lower, game.upper), lengths)
    for player in followers:
        player.evaluations += 1  # read once, and exactly
    columns = np.concatenate(own)
    prices = _price_links(game, sharing, [np.ones(len(player.trees)) for player in followers])
    bounds = game.lower[columns], game.upper[columns]
    return AffineConditions(point, columns, bounds, sharing.equal, prices, at_zero)


def _affine_derivatives(game: Game, sharing: Sharing, point: Floats) -> Derivatives | None:
    """With the followers at zero; None unless costs are quadratic and constraints linear."""
    followers = game.followers
    names = [name for player in followers for name in player.names]
    fixed = {name: point[game.column_of[name]] for name in game.leader.names} if game.leader else {}
    trees = [followers[number].trees[1 + index] for number, index in sharing.sources]
    if (forms := sparse_linear_forms(trees, names, fixed)) is None:
        return None
    if (costs := quadratic_forms([player.trees[0] for player in followers], names, fixed)) is None:
        return None
    owner = np.repeat(np.arange(len(followers)), [len(player.names) for player in followers])
    signs, size = np.array([player.sign for player in followers])[owner], len(names)
    first, second = np.r_[costs.first, costs.second], np.r_[costs.second, costs.first]
    own = owner[first] == np.tile(costs.rows, 2)
    weights = (np.tile(costs.weights, 2) * signs[first])[own]
    curvature = sparse.csr_array((weights, (first[own], second[own])), (size, size))
    binds, normals = np.zeros((len(trees), len(followers)), bool), sparse.coo_array(forms[0])
    for number, rows in enumerate(sharing.rows):
        binds[rows, number] = True
    normals.data = normals.data * binds[normals.row, owner[normals.col]]
    gradient = signs * costs.matrix[owner, np.arange(size)]
    return Derivatives(gradient, forms[1], forms[0], normals.tocsr(), curvature)


def _price_links(game: Game, sharing: Sharing, units: Sequence[Floats]) -> list[PriceLink]:
    """``units`` has what 1 stands for in each follower's cost, and in each of its residuals."""
    followers = zip(game.followers, sharing.rows, sharing.factors, units, strict=True)
    return [
        PriceLink(column, rows[index], sign * unit[0] / unit[1 + index] / factors[index])
        for player, rows, factors, unit in followers
        for column, index, sign in zip(
            player.price_columns, player.price_rows, player.price_signs, strict=True
        )
    ]


class ScaledConditions:
    """Conditions as the solvers need them: each unknown over its entry in ``units``, and each
    entry of the field over its one in ``heights``, so that all are of a size near 1."""

    def __init__(self, conditions: OptimalityConditions, units: Floats, heights: Floats) -> None:
        self.conditions, self.units, self.heights = conditions, units, heights
        self.lower, self.upper = conditions.lower / units, conditions.upper / units
        self.affine: tuple[Matrix, Floats] | None = None  # the field's matrix and offset
        if isinstance(conditions, AffineConditions):
            zero = np.zeros(len(units))
            self.affine = sparse.csr_array(self.jacobian(zero)), conditions.field(zero) / heights

    def field(self, shares: Floats) -> Floats:
        if self.affine is not None:
            return self.affine[0] @ shares + self.affine[1]
        return self.conditions.field(self._unknowns(shares)) / self.heights

    def jacobian(self, shares: Floats) -> Matrix:
        if self.affine is not None:
            return self.affine[0]
        return self.conditions.jacobian(self._unknowns(shares)) * self.units / self.heights[:, None]

    def dense_jacobian(self, shares: Floats) -> Floats:
        return self.jacobian(shares) if self.affine is None else self.affine[0].toarray()

    def miss(self, shares: Floats) -> float:
        return distance_from_solved(shares, self.field(shares), self.lower, self.upper)

    def shares_at(self, point: Floats) -> Floats:
        return self.conditions.unknowns_at(point) / self.units

    def point_of(self, shares: Floats) -> Floats:
        return self.conditions.point_of(self._unknowns(shares))

    def solve(self, start: Floats) -> Floats:
        """By the sparse interior-point method, which ends in the middle of the solutions."""

        def jacobian(shares: Floats) -> Matrix:
            return self.affine[0] if self.affine else sparse.csr_array(self.jacobian(shares))

        return solve_from_inside(self.field, jacobian, start, self.lower, self.upper)[0]

    def solve_near(self, start: Floats, precision: float = SOLVED) -> tuple[Floats, float]:
        """By Newton's method on dense matrices: a solution near ``start``, and its residual."""
        return solve_complementarity(
            self.field, self.dense_jacobian, start, self.lower, self.upper, precision=precision
        )

    def _unknowns(self, shares: Floats) -> Floats:
        return np.clip(shares * self.units, self.conditions.lower, self.conditions.upper)
