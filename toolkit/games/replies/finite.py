"""Games with so few outcomes that all their equilibria can be listed."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.best import can_enumerate


def is_listable(scaled: ScaledGame, effort: int) -> bool:
    if len(scaled.below.reals) or any(player.indexed.stated.solver for player in scaled.followers):
        return False
    opaque = any(player.indexed.opaque for player in scaled.followers)
    return can_enumerate(scaled.below.assignments, opaque, effort)


def list_outcomes(scaled: ScaledGame, point: Floats) -> tuple[Floats, Floats]:
    """Every outcome for the leader's choice in ``point``, and how far it is from equilibrium."""
    points = scaled.below.lattice(point)
    misses, before = np.zeros(len(points)), 1
    for player in scaled.followers:
        values = player.values(points)
        violations = player.violations(values)
        costs = np.where(violations > 0, np.inf, values[:, 0])
        shape = before, player.box.assignments, -1
        rows, choices = np.arange(len(points)).reshape(shape), costs.reshape(shape).argmin(axis=1)
        best = np.broadcast_to(np.take_along_axis(rows, choices[:, None], 1), rows.shape).ravel()
        regrets = (costs - costs[best]) / np.maximum(1, np.abs(costs))
        for row in np.flatnonzero(
            (regrets > 0) & (regrets < 10 * scaled.tie_share) & (misses == 0)
        ):
            pair = [row, best[row]]
            if player.is_content(points[row], points[best[row]], costs[pair], scaled.tie_share):
                regrets[row] = 0.0
        misses += np.where(violations > 0, 1 + violations, regrets)
        before *= player.box.assignments
    return points, misses
