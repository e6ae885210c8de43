"""Replies read off the curvature of a follower that only its bounds constrain."""

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.sides import Side
from stackelberg.solvers.local.newton import Bowl, free_variables, newton
from stackelberg.solvers.local.stencil import Stencil

MOST_VARIABLES = 30  # the couplings take a call for each pair
SECOND_DIFFERENCE = 10  # times the step of a first one
LEVEL = 1e-4  # of the variables' own curvatures: a direction in which the follower is indifferent


def is_boxed(side: Side) -> bool:
    return not len(side.equal) and 0 < len(side.box.reals) <= MOST_VARIABLES


def newton_reply(side: Side, start: Floats) -> tuple[Floats, float, bool]:
    """A point downhill from ``start``, its cost, and whether it is a smooth local optimum."""
    columns = side.box.reals
    bowl, steps = _bowl(side, start, columns), side.step * lengths(side, start, columns)
    end, cost, converged = newton(bowl, start[columns], steps)
    return with_values(start, columns, end), cost, converged


def reply_slopes(side: Side, point: Floats, others: Integers) -> tuple[Floats, bool]:
    """How the reply in ``point`` moves with each of ``others``, and whether a bound holds it back.

    Its slopes stay zero as it moves, so by the implicit function theorem its curvature tells how.
    The matrix has a row for each of ``others``, and a column for each of its real variables.
    """
    size, columns = len(side.box.reals), np.r_[side.box.reals, others]
    bowl, at = _bowl(side, point, columns), point[columns]
    steps = np.minimum(SECOND_DIFFERENCE * side.step, 0.1) * lengths(side, point, columns)
    cost = float(bowl.costs(at[None])[0])
    stencil = Stencil(bowl.costs, at, cost, steps, (bowl.lower, bowl.upper))
    # A reply within a step of leaving its bound counts as free.
    slack = np.abs(stencil.bends) + bowl.rounding(cost)
    free = free_variables(stencil, bowl.lower, bowl.upper, slack)
    free, rates = free[free < size], np.zeros((len(others), size))
    if len(free):
        curvature = (stencil.coupling_matrix(free) + np.diag(stencil.bends))[np.ix_(free, free)]
        pairs = np.repeat(free, len(others)), np.tile(np.arange(size, len(columns)), len(free))
        pulls = stencil.couplings(*pairs).reshape(len(free), -1)
        shifts = _balance(curvature, pulls, bowl.rounding(cost))
        rates[:, free] = (shifts * stencil.steps[free, None] / stencil.steps[size:]).T
    return rates, len(free) < size


def lengths(side: Side, point: Floats, columns: Integers) -> Floats:
    """What finite differences take a share of. Far from zero, the range matters more."""
    frame = side.agent.game.frame
    return np.minimum(frame.steps(point[columns], columns), frame.width[columns])


def _balance(curvature: Floats, pulls: Floats, rounding: float) -> Floats:
    """The moves that cancel each column of ``pulls``, with none along a tie."""
    if not (np.isfinite(curvature).all() and np.isfinite(pulls).all()):
        return np.zeros_like(pulls)
    sizes = np.sqrt(np.abs(np.diag(curvature)) + rounding / LEVEL)[:, None]
    inverse = np.linalg.pinv(curvature / sizes / sizes.T, LEVEL, hermitian=True)
    return -inverse @ (pulls / sizes) / sizes


def _bowl(side: Side, point: Floats, columns: Integers) -> Bowl:
    def costs(choices: Floats) -> Floats:
        points = np.tile(point, (len(choices), 1))
        points[:, columns] = choices
        return side.values(points)[:, 0]

    frame = side.agent.game.frame
    lower, upper = (ends[columns] for ends in frame.limits)
    return Bowl(costs, lower, upper, frame.width[columns], side.scales[0], side.noise)
