"""Whether one price for each shared constraint makes every follower stationary."""

from typing import Any

import numpy as np
from scipy import sparse

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import Game
from stackelberg.games.model.precision import least_spans, spans
from stackelberg.games.model.structure import Sharing
from stackelberg.games.replies.conditions import (
    AffineConditions,
    OptimalityConditions,
    variational_conditions,
)
from stackelberg.reference.linear import LinearProgram, Rows, SolverError

BLUR = 2e-5  # the share of its span by which each variable may be off
SLOPE_ROUNDING = 1e-8  # of a slope


def audit_common_prices(game: Game, sharing: Sharing, point: Floats) -> tuple[Floats, list[str]]:
    """``point`` with its NaN prices filled in, and the fault if no such prices exist."""
    system = variational_conditions(game, game.frame, sharing, np.nan_to_num(point))
    try:
        multipliers, miss, worst = _best_multipliers(game, system, point, as_stated=True)
        if miss <= 1:
            true = system.point_of(np.r_[point[system.columns], multipliers])
            return np.where(np.isnan(point), true, point), []
        _, miss, worst = _best_multipliers(game, system, point, as_stated=False)
    except SolverError as error:
        return point, [f"the variational equilibrium cannot be checked: {error}"]
    if miss <= 1:
        return point, ["the stated shadow prices are not those that every follower would pay"]
    return point, [
        "is not the variational equilibrium: no one price for each shared constraint leaves every "
        f"follower content, least of all with {game.names[system.columns[worst]]}"
    ]


def _best_multipliers(
    game: Game, system: OptimalityConditions, point: Floats, *, as_stated: bool
) -> tuple[Floats, float, int]:
    """The multipliers, the largest slope that they leave in allowances, and its variable."""
    values, blur = point[system.columns], BLUR * spans(game, point)[system.columns]
    at = system.derivatives(system.unknowns_at(point))
    binding = system.equal | (at.residuals >= -(abs(at.rises) @ blur))
    lower = system.lower[system.size :].copy()
    upper = np.where(binding, np.inf, 0.0)
    for column, row, factor in system.prices if as_stated else ():
        if not np.isnan(stated := point[column] / factor):
            room = BLUR * max(abs(stated), least_spans(game)[column] / abs(factor))
            lower[row], upper[row] = max(lower[row], stated - room), min(upper[row], stated + room)
    if (lower > upper).any() or not np.isfinite(at.gradient).all():
        return lower, np.inf, 0
    rising = values < system.upper[: system.size] - blur
    falling = values > system.lower[: system.size] + blur
    multipliers = np.zeros(len(lower))
    # A curved constraint's allowance depends on its multiplier, so that takes a second pass.
    for again in (False,) if isinstance(system, AffineConditions) else (False, True):
        at = system.derivatives(np.r_[values, multipliers]) if again else at
        allowance = abs(at.curvature) @ blur + SLOPE_ROUNDING * np.abs(at.gradient)
        allowance = np.where(allowance > 0, allowance, allowance[allowance > 0].min(initial=1.0))
        multipliers = _least_miss(
            at.gradient / allowance,
            at.normals.T / allowance[:, None],
            rising,
            falling,
            lower,
            upper,
        )
    slopes = (at.gradient + multipliers @ at.normals) / allowance
    misses = np.maximum(-slopes * rising, slopes * falling)
    return multipliers, float(misses.max()), int(misses.argmax())


def _least_miss(
    gradient: Floats, normals: Any, rising: Any, falling: Any, lower: Floats, upper: Floats
) -> Floats:
    """No variable that can rise may gain by it, nor one that can fall, beyond a common miss."""
    program = LinearProgram(np.r_[lower, 0.0], np.r_[upper, np.inf])
    miss = np.ones((len(gradient), 1))
    for sign, movable in ((1.0, rising), (-1.0, falling)):
        rows = sparse.csr_array(sparse.hstack([sign * normals, miss]))[np.flatnonzero(movable)]
        program.add_rows(Rows(rows, -sign * gradient[movable], np.full(movable.sum(), np.inf)))
    program.set_cost(np.r_[np.zeros(len(lower)), 1.0])
    if (solution := program.solve()) is None:
        raise SolverError("no multipliers were found")
    return solution[:-1]
