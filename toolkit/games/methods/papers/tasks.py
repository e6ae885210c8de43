"""A player's problem, restated for the engines."""

from collections.abc import Callable

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import Agent
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.task import Task

# A search ends on the very edge of what it is allowed, so allow it less than the audit does.
TOLERANCE = 1e-8
_EQUALITY_SHARE = 1 - 1e-6  # of the problem's tolerance on equalities


def violation_of(agent: Agent, costs: Floats, residuals: Floats) -> Floats:
    """The summed excess over the engines' tolerances; infinite where undefined."""
    allowed = np.where(agent.equality, agent.game.equality_tolerance * _EQUALITY_SHARE, TOLERANCE)
    excess = np.where(agent.equality, np.abs(residuals), residuals) - allowed
    return np.where(np.isfinite(costs), np.maximum(excess, 0).sum(axis=-1), np.inf)


def as_residual(violation: Floats) -> Floats:
    """A constraint that is broken by exactly ``violation``, once the tolerance is taken off."""
    return np.where(violation > 0, violation + TOLERANCE, 0.0)


class PlayerFunctions:
    """An engine asks for the constraints and then for the objective, at the same points.

    One pass computes both, unless the engine may skip objective calls and must have them apart.
    """

    def __init__(self, agent: Agent, engine: Engine) -> None:
        self.agent = agent
        self._apart = engine.skips_objectives
        self._costs = np.empty(0)
        if self._apart:
            player, game = agent.player, agent.game
            no_goal = player.model_copy(update={"minimize": "0", "maximize": None})
            self._limits = Agent(game, agent.place, no_goal)
            self._goal = Agent(game, agent.place, player.model_copy(update={"constraints": ()}))

    def constraints(self, points: Floats, context: Floats | None = None) -> Floats:
        agent = self._limits if self._apart else self.agent
        self._costs, residuals = _evaluate(agent, points, context)
        return residuals

    def objective(self, points: Floats, context: Floats | None = None) -> Floats:
        if not self._apart:
            return self._costs
        costs, _ = _evaluate(self._goal, points, context)
        self.agent.evaluations += costs.size
        return costs

    def task(self, contexts: Floats | None = None) -> Task:
        """With ``contexts``, one population answers each of those points."""
        return task_of(self.agent, self.objective, self.constraints, parameters=contexts)


def _evaluate(agent: Agent, points: Floats, context: Floats | None) -> tuple[Floats, Floats]:
    return agent.evaluate(points) if context is None else agent.evaluate_choices(context, points)


def task_of(
    agent: Agent,
    objective: Callable[..., Floats],
    constraints: Callable[..., Floats],
    *,
    parameters: Floats | None = None,
    respond: Callable[..., Floats] | None = None,
) -> Task:
    return Task(
        objective,
        agent.lower,
        agent.upper,
        constraints=constraints,
        equalities=np.flatnonzero(agent.equality).tolist(),
        integer=agent.integer,
        parameters=parameters,
        respond=respond,
        tolerance=TOLERANCE,
        equality_tolerance=agent.game.equality_tolerance * _EQUALITY_SHARE,
    )
