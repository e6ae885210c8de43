"""Mixed complementarity problems, by Levenberg-Marquardt on the Fischer-Burmeister equations."""

from collections.abc import Callable

import numpy as np

from stackelberg.solvers.arrays import TINY, Floats

SOLVED = 1e-11  # the residual at which Levenberg-Marquardt stops
MOST_REJECTIONS = 8
FIRST_DAMPING = 1e-4  # of the residual
LEAST_DAMPING = 1e-20  # keeps a singular step finite


def solve_complementarity(
    field: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    lower: Floats,
    upper: Floats,
    iterations: int = 40,
    precision: float = SOLVED,
) -> tuple[Floats, float]:
    """A point where each ``field`` entry is 0, or positive at `lower`, or negative at `upper`.

    Bounds may be infinite, and no point outside them is evaluated. Returns the point and the
    size of its residual, which is large when the iteration found no solution.
    """
    point = np.clip(start, lower, upper)
    residual, direct, through = _equations(point, field(point), lower, upper)
    size, damping = float(np.linalg.norm(residual)), FIRST_DAMPING
    slow = 0
    for _ in range(iterations):
        if not precision < size < np.inf or slow >= 5:
            break
        slopes = np.diag(direct) + through[:, None] * np.nan_to_num(jacobian(point))
        left, singular, right = np.linalg.svd(slopes)
        projected = left.T @ residual
        for _ in range(MOST_REJECTIONS):
            gains = singular / (singular**2 + damping * size + LEAST_DAMPING)
            trial = np.clip(point - right.T @ (gains * projected), lower, upper)
            equations = _equations(trial, field(trial), lower, upper)
            if (trial_size := float(np.linalg.norm(equations[0]))) < size:
                break
            damping *= 10
        else:
            break
        slow = slow + 1 if trial_size > 0.97 * size else 0
        point, size, damping = trial, trial_size, damping / 10
        residual, direct, through = equations
    return point, size if np.isfinite(size) else np.inf


def _equations(
    point: Floats, field: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """The residual, and its slopes with respect to the point itself and to the field."""
    inner, by_room, by_field = _smooth_minimum(upper - point, -field)
    outer, by_height, by_inner = _smooth_minimum(point - lower, -inner)
    return outer, by_height + by_inner * by_room, by_inner * by_field


def _smooth_minimum(room: Floats, force: Floats) -> tuple[Floats, Floats, Floats]:
    """Zero exactly where both are non-negative and one is zero; with its two slopes."""
    bounded = np.isfinite(room)
    room = np.where(bounded, room, 0.0)
    length = np.hypot(room, force) + TINY
    return (
        np.where(bounded, room + force - length, force),
        np.where(bounded, 1 - room / length, 0.0),
        np.where(bounded, 1 - force / length, 1.0),
    )
