"""Scaling a player's functions to sizes near 1, so that one set of tolerances suits all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import ROUNDING, Game, IndexedPlayer
from stackelberg.games.model.problem import TOLERANCE
from stackelberg.games.model.symbolic.terms import fixed_part
from stackelberg.games.replies.boxes import Box
from stackelberg.solvers.arrays import TINY

SURVEYED_POINTS = 5
ORDINARY = 0.1, 1e5  # a cost that changes by this much is left as it is
LARGEST_OFFSET = 1e3  # in spreads


class FunctionScales(NamedTuple):
    offset: float  # a constant that is hidden inside a function
    spread: float  # how much the cost varies
    tolerance: Floats
    loosened: NDArray[np.bool_]

    def factors(self, scale: float) -> Floats:
        """Powers of two, which add no rounding, for a cost of ``scale`` and for each residual."""
        cost = 1.0 if not scale or ORDINARY[0] <= scale <= ORDINARY[1] else 30.0 / scale
        rows = np.where(self.loosened, 1.0, TOLERANCE / self.tolerance)
        return np.exp2(np.round(np.log2(np.array([cost, *rows]))))


def survey_points(frame: Frame) -> Floats:
    """A few fixed points across the window."""
    box = Box(frame, np.arange(len(frame.sizes)))
    box.roomy[:] = False
    return box.spread(box.anchor, SURVEYED_POINTS, np.random.default_rng(0))


def usual_points(game: Game, frame: Frame, points: Floats) -> Floats:
    """``points`` of the window, drawn in to where each variable has its usual size."""
    low, high = frame.around(1.0)
    shares = (points - frame.window[0]) / frame.width.clip(TINY)
    return game.snap(low + (high - low) * shares)


def true_cost(player: IndexedPlayer, cost: float, offset: float) -> float:
    """The leader's cost, with the constant that its moving part leaves out."""
    objective = player.trees[0]
    return cost + (offset if objective is None else player.sign * fixed_part(objective))


def read_scales(player: IndexedPlayer, values: Floats) -> FunctionScales:
    """From rows of the player's cost and residuals at a few usual points."""
    costs = values[np.isfinite(values[:, 0]), 0]
    middle, spread = (float(np.median(costs)), float(np.ptp(costs))) if len(costs) else (0.0, 0.0)
    hidden = player.trees[0] is None and abs(middle) > LARGEST_OFFSET * spread
    sizes = np.nan_to_num(np.abs(values[:, 1:]), posinf=0.0)
    tolerance = np.maximum(player.tolerance, ROUNDING / 10 * sizes.min(axis=0))
    called = np.array([tree is None for tree in player.trees[1:]], dtype=bool)
    small = called & ~player.loosened & (sizes.max(axis=0) > 0)
    tolerance[small] *= np.minimum(1.0, sizes.max(axis=0))[small]
    return FunctionScales(middle if hidden else 0.0, spread, tolerance, player.loosened)
