"""A convex problem lies above its tangents, so their linear programme bounds its optimum."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.audit.deviations import Deviations
from stackelberg.games.model.precision import spans
from stackelberg.games.model.symbolic.forms import is_affine_in
from stackelberg.games.replies.linear import as_rows, tangents
from stackelberg.games.replies.moves import Move
from stackelberg.reference.linear import LinearProgram

# In spans. Tangents to each side of a point see both slopes of a kink, and the curvature.
OFFSETS = (0.0, 1e-5, 1e-3, 1e-5, 1e-3)
SHARES = 2.0 ** -np.arange(32)
CLOSED_GAP = 1e-6  # of the regret found: a bound this near it proves it


def certify(deviations: Deviations) -> bool:
    """Whether nothing in the window beats the best reply by a gain that counts."""
    scaled, box = deviations.scaled, deviations.box
    if deviations.best is None:
        return False
    # The last unknown is the change in cost, which must lie above each tangent of the objective.
    lift, level = -np.eye(len(scaled.scales), 1), deviations.least
    equal, room = np.r_[False, scaled.equal], np.abs(deviations.shift)
    room[0] = level
    own = deviations.best[box.columns]
    lower, upper = np.minimum(box.lower, own), np.maximum(box.upper, own)
    program = LinearProgram(np.r_[lower, -np.inf], np.r_[upper, np.inf])
    program.set_cost(np.eye(box.size + 1)[-1])
    names = set(scaled.indexed.names)
    curved = np.array([not (t and is_affine_in(t, names)) for t in scaled.indexed.trees[1:]], bool)
    for index, offset in enumerate(OFFSETS):
        for touch in _around(deviations, offset):
            matrix, constants = tangents(scaled, touch, box.columns)
            kept = np.r_[True, matrix[1:].any(axis=1) & (curved | (not index))]
            rows = np.hstack([matrix, lift])[kept]
            program.add_rows(as_rows(rows, constants[kept], equal[kept], room[kept]))
        if (lowest := program.solve()) is None:
            return False
        best, end = deviations.best, box.place(deviations.point, lowest[None, :-1])[0]
        deviations.offer(box.transplant(best, best + SHARES[:, None] * (end - best)))
        if _is_closed(deviations, end, deviations.least - level - lowest[-1]):
            return True
        if deviations.best is not best:
            deviations.descend(deviations.best)
    return False


def _is_closed(deviations: Deviations, end: Floats, gap: float) -> bool:
    """``gap`` is the most that could still be gained, and the tangents promise it at ``end``."""
    assert deviations.best is not None
    if gap <= CLOSED_GAP * (deviations.cost - deviations.least) or gap <= deviations.scaled.noise:
        return True
    room = Move(deviations.player, end, deviations.best).room(exact=False)
    return bool(gap / deviations.scaled.factors[0] <= room)


def _around(deviations: Deviations, offset: float) -> Floats:
    box, point = deviations.box, deviations.best
    assert point is not None
    if not offset:
        return point[None]
    moves = np.diag(offset * spans(deviations.game, point)[box.columns])
    return box.place(point, point[box.columns] + np.vstack([moves, -moves]))
