"""The followers' first-order conditions at one choice of the leader, with one multiplier a row."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stackelberg.common.arrays import Floats
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.model.sharing import Sharing
from stackelberg.games.model.symbolic.forms import quadratic_forms, sparse_linear_forms
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.sides import Side


class Slopes(NamedTuple):
    """At one point. The matrices have a row for each constraint, and a column for each variable."""

    gradient: Floats  # of each follower's cost, in its own variables
    residuals: Floats
    rises: Any  # of the residuals
    normals: Any  # the same, in only the variables of the followers that the row binds


class System:
    """The unknowns are the followers' variables, then the multipliers."""

    is_affine = False

    def __init__(self, game: Game, frame: Frame, sharing: Sharing, point: Floats) -> None:
        self.game, self.frame, self.sharing, self.point = game, frame, sharing, point
        self.columns = np.concatenate([agent.columns for agent in game.followers])
        self.size, count = len(self.columns), len(sharing.sources)
        self.lower = np.r_[game.lower[self.columns], np.where(sharing.equal, -np.inf, 0.0)]
        self.upper = np.r_[game.upper[self.columns], np.full(count, np.inf)]
        widths = [len(agent.columns) for agent in game.followers]
        self._owner = np.repeat(np.arange(len(widths)), widths)
        self._binds = np.zeros((count, len(widths)), bool)
        for number, rows in enumerate(sharing.rows):
            self._binds[rows, number] = True

    def slopes(self, values: Floats) -> Slopes:
        raise NotImplementedError

    def curvature(self, unknowns: Floats) -> Any:
        """The slopes of the followers' Lagrangian gradients in the variables."""
        raise NotImplementedError

    def field(self, unknowns: Floats) -> Floats:
        at = self.slopes(unknowns[: self.size])
        return np.r_[at.gradient + unknowns[self.size :] @ at.normals, -at.residuals]

    def jacobian(self, unknowns: Floats) -> Any:
        at = self.slopes(unknowns[: self.size])
        blocks = [[self.curvature(unknowns), at.normals.T], [-at.rises, None]]
        return sparse.block_array(blocks, format="csr")

    def point_of(self, unknowns: Floats) -> Floats:
        """Every variable of the game, shadow prices included. It is linear in ``unknowns``."""
        point = with_values(self.point, self.columns, unknowns[: self.size])
        for column, row, factor in self.prices():
            point[column] = factor * unknowns[self.size + row]
        return point

    def prices(self) -> list[tuple[int, int, float]]:
        """Each shadow price's column and row, and its size for a multiplier of 1."""
        followers = zip(self.game.followers, self.sharing.rows, self.sharing.factors, strict=True)
        return [
            (column, rows[index], sign / factors[index])
            for agent, rows, factors in followers
            for column, index, sign in zip(
                agent.price_columns, agent.price_rows, agent.price_signs, strict=True
            )
        ]

    def _normals(self, rises: Any) -> Any:
        entries = sparse.coo_array(rises)
        entries.data = entries.data * self._binds[entries.row, self._owner[entries.col]]
        return entries.tocsr()


def system_at(game: Game, frame: Frame, sharing: Sharing, point: Floats) -> System:
    """Exact and sparse where costs are quadratic and constraints linear; otherwise dense."""
    names = [name for agent in game.followers for name in agent.names]
    fixed = {name: point[game.column_of[name]] for name in game.leader.names} if game.leader else {}
    trees = [game.followers[number].trees[1 + index] for number, index in sharing.sources]
    rows = sparse_linear_forms(trees, names, fixed)
    costs = rows and quadratic_forms([agent.trees[0] for agent in game.followers], names, fixed)
    return (
        _Affine(game, frame, sharing, point, costs, rows)
        if costs
        else _Curved(game, frame, sharing, point)
    )


class _Affine(System):
    is_affine = True

    def __init__(
        self, game: Game, frame: Frame, sharing: Sharing, point: Floats, costs: Any, rows: Any
    ) -> None:
        super().__init__(game, frame, sharing, point)
        signs = np.array([agent.sign for agent in game.followers])[self._owner]
        first, second = np.r_[costs.first, costs.second], np.r_[costs.second, costs.first]
        own = self._owner[first] == np.tile(costs.rows, 2)
        weights = (np.tile(costs.weights, 2) * signs[first])[own]
        self._matrix = sparse.csr_array((weights, (first[own], second[own])), (self.size,) * 2)
        self._linear = signs * costs.matrix[self._owner, np.arange(self.size)]
        self._rises, self._constants = rows
        self._binding = self._normals(self._rises)
        for agent in game.followers:
            agent.evaluations += 1  # read once, and exactly

    def slopes(self, values: Floats) -> Slopes:
        residuals = self._rises @ values + self._constants
        return Slopes(self._matrix @ values + self._linear, residuals, self._rises, self._binding)

    def curvature(self, unknowns: Floats) -> Any:
        return self._matrix


class _Curved(System):
    def __init__(self, game: Game, frame: Frame, sharing: Sharing, point: Floats) -> None:
        super().__init__(game, frame, sharing, point)
        self._sides = [Side(agent, frame) for agent in game.followers]
        self._step = 1e-4 if any(agent.opaque for agent in game.followers) else 1e-7

    def slopes(self, values: Floats) -> Slopes:
        at = with_values(self.point, self.columns, values)[None]
        gradients, rises = self._differentiate(at)
        residuals = [side.values(at)[0, 1:] for side in self._sides]
        chosen = np.array([residuals[number][index] for number, index in self.sharing.sources])
        return Slopes(gradients[0], chosen, sparse.csr_array(rises[0]), self._normals(rises[0]))

    def curvature(self, unknowns: Floats) -> Any:
        values = unknowns[: self.size]
        steps = self._step * np.maximum(np.abs(values), 0.1 * self.game.sizes[self.columns])
        steps = np.where(values + steps > self.upper[: self.size], -steps, steps)
        points = np.tile(with_values(self.point, self.columns, values), (self.size + 1, 1))
        points[1 + np.arange(self.size), self.columns] += steps
        gradients, rises = self._differentiate(points)
        gradients += unknowns[self.size :] @ (rises * self._binds[:, self._owner])
        return sparse.csr_array(np.nan_to_num((gradients[1:] - gradients[0]).T / steps))

    def _differentiate(self, points: Floats) -> tuple[Floats, Floats]:
        blocks = [side.jacobians(points, self.columns) for side in self._sides]
        costs = np.stack([block[:, 0] for block in blocks], axis=1)
        rises = [blocks[number][:, 1 + index] for number, index in self.sharing.sources]
        return costs[:, self._owner, np.arange(self.size)], np.stack(rises, axis=1)
