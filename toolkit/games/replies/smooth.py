"""Replies read off the curvature of a follower that only its bounds constrain."""

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.scaled import ScaledPlayer
from stackelberg.solvers.local.differences import Stencil
from stackelberg.solvers.local.newton import BoundedCost, free_variables, newton

SECOND_DIFFERENCE = 10  # times the step of a first one
LEVEL = 1e-5  # of the variables' own curvatures: a direction in which the follower is indifferent


def newton_reply(player: ScaledPlayer, start: Floats) -> tuple[Floats, float, bool]:
    """A point downhill from ``start``, its cost, and whether it is a smooth local optimum."""
    columns = player.box.reals
    end, cost, converged = newton(
        _bounded_cost(player, start, columns), start[columns], player.step
    )
    return with_values(start, columns, end), cost, converged


def reply_slopes(player: ScaledPlayer, point: Floats, others: Integers) -> tuple[Floats, bool]:
    """How the reply in ``point`` moves with each of ``others``, and whether a bound holds it back.

    Its slopes stay zero as it moves, so by the implicit function theorem its curvature tells how.
    The matrix has a row for each of ``others``, and a column for each of its real variables.
    """
    size, columns = len(player.box.reals), np.r_[player.box.reals, others]
    stencil, free, rounding = _surroundings(player, point, columns)
    free, rates = free[free < size], np.zeros((len(others), size))
    if len(free):
        pairs = np.repeat(free, len(others)), np.tile(np.arange(size, len(columns)), len(free))
        pulls = stencil.couplings(*pairs, precise=True).reshape(len(free), -1)
        shifts = _balance(stencil.curvature(free), pulls, rounding)
        rates[:, free] = (shifts * stencil.steps[free, None] / stencil.steps[size:]).T
    return rates, len(free) < size


def is_isolated(player: ScaledPlayer, point: Floats) -> bool:
    """Whether the reply in ``point`` is a strict local optimum, so that nothing near it ties."""
    stencil, free, rounding = _surroundings(player, point, player.box.reals)
    if not (stencil.central[free].all() and (stencil.bends[free] > rounding / LEVEL).all()):
        return False
    sizes = np.sqrt(stencil.bends[free])
    curvature = stencil.curvature(free) / np.outer(sizes, sizes)
    if not (len(free) and np.isfinite(curvature).all()):
        return not len(free)
    bends, axes = np.linalg.eigh(curvature)
    # At a kink, or on the rim of a level floor, the cost does not rise as its curvature says.
    shares = np.zeros((2 * len(free), len(stencil.steps)))
    shares[:, free] = np.vstack([axes.T, -axes.T]) * sizes.min() / sizes / 2
    found = stencil.curvature_along(shares) * 4 / sizes.min() ** 2
    return bool(bends[0] > LEVEL and np.allclose(found, np.tile(bends, 2), rtol=0.05, atol=0))


def lengths(player: ScaledPlayer, point: Floats, columns: Integers) -> Floats:
    """What finite differences take a share of. Far from zero, the range matters more."""
    frame = player.frame
    return np.minimum(frame.steps(point[columns], columns), frame.width[columns])


def _surroundings(
    player: ScaledPlayer, point: Floats, columns: Integers
) -> tuple[Stencil, Integers, float]:
    """Differences around a reply, the variables that no bound holds, and the cost's rounding."""
    function, at = _bounded_cost(player, point, columns), point[columns]
    steps = SECOND_DIFFERENCE * player.step * function.lengths
    stencil = function.stencil(at, float(function.costs(at[None])[0]), steps)
    rounding = function.rounding(stencil)
    # A reply within a step of leaving its bound counts as free.
    return stencil, free_variables(function, stencil, np.abs(stencil.bends) + rounding), rounding


def _balance(curvature: Floats, pulls: Floats, rounding: float) -> Floats:
    """The moves that cancel each column of ``pulls``, with none along a tie."""
    if not (np.isfinite(curvature).all() and np.isfinite(pulls).all()):
        return np.zeros_like(pulls)
    sizes = np.sqrt(np.abs(np.diag(curvature)) + rounding / LEVEL)[:, None]
    inverse = np.linalg.pinv(curvature / sizes / sizes.T, LEVEL, hermitian=True)
    return -inverse @ (pulls / sizes) / sizes


def _bounded_cost(player: ScaledPlayer, point: Floats, columns: Integers) -> BoundedCost:
    def costs(choices: Floats) -> Floats:
        points = np.tile(point, (len(choices), 1))
        points[:, columns] = choices
        return player.values(points)[:, 0]

    frame = player.frame
    lower, upper = (ends[columns] for ends in frame.limits)
    scales = frame.width[columns], lengths(player, point, columns)
    return BoundedCost(costs, lower, upper, *scales, player.scales[0], player.noise)
