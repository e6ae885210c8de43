"""A player's problem, restated for the engines."""

from collections.abc import Callable

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.task import Task

# A search ends on the very edge of what it is allowed, so allow it less than the audit does.
TOLERANCE = 1e-8
_EQUALITY_SHARE = 1 - 1e-6  # of the problem's tolerance on equalities


def violation_of(player: IndexedPlayer, costs: Floats, residuals: Floats) -> Floats:
    """The summed excess over the engines' tolerances; infinite where undefined."""
    allowed = np.where(player.equality, player.game.equality_tolerance * _EQUALITY_SHARE, TOLERANCE)
    excess = np.where(player.equality, np.abs(residuals), residuals) - allowed
    return np.where(np.isfinite(costs), np.maximum(excess, 0).sum(axis=-1), np.inf)


def as_residual(violation: Floats) -> Floats:
    """A constraint that is broken by exactly ``violation``, once the tolerance is taken off."""
    return np.where(violation > 0, violation + TOLERANCE, 0.0)


class PlayerFunctions:
    """An engine asks for the constraints and then for the objective, at the same points.

    One pass computes both, unless the engine may skip objective calls and must have them apart.
    """

    def __init__(self, player: IndexedPlayer, engine: Engine) -> None:
        self.player = player
        self._apart = engine.skips_objectives
        self._costs = np.empty(0)
        if self._apart:
            stated, game = player.stated, player.game
            no_goal = stated.model_copy(update={"minimize": "0", "maximize": None})
            self._limits = IndexedPlayer(game, player.place, no_goal)
            self._goal = IndexedPlayer(
                game, player.place, stated.model_copy(update={"constraints": ()})
            )

    def constraints(self, points: Floats, context: Floats | None = None) -> Floats:
        player = self._limits if self._apart else self.player
        self._costs, residuals = _evaluate(player, points, context)
        return residuals

    def objective(self, points: Floats, context: Floats | None = None) -> Floats:
        if not self._apart:
            return self._costs
        costs, _ = _evaluate(self._goal, points, context)
        self.player.evaluations += costs.size
        return costs

    def task(self, contexts: Floats | None = None) -> Task:
        """With ``contexts``, one population answers each of those points."""
        return task_of(self.player, self.objective, self.constraints, parameters=contexts)


def _evaluate(
    player: IndexedPlayer, points: Floats, context: Floats | None
) -> tuple[Floats, Floats]:
    return player.evaluate(points) if context is None else player.evaluate_choices(context, points)


def task_of(
    player: IndexedPlayer,
    objective: Callable[..., Floats],
    constraints: Callable[..., Floats],
    *,
    parameters: Floats | None = None,
    respond: Callable[..., Floats] | None = None,
) -> Task:
    return Task(
        objective,
        player.lower,
        player.upper,
        constraints=constraints,
        equalities=np.flatnonzero(player.equality).tolist(),
        integer=player.integer,
        parameters=parameters,
        respond=respond,
        tolerance=TOLERANCE,
        equality_tolerance=player.game.equality_tolerance * _EQUALITY_SHARE,
    )
