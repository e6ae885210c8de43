"""Followers that are linear in their own variables, handed to the exact solver."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.games.model.symbolic.forms import is_affine_in
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.sides import ScaledPlayer
from stackelberg.reference.linear import Rows, SolverError, solve_linear_follower


def tangents(
    player: ScaledPlayer, point: Floats, columns: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """Each of a player's values as ``matrix @ point[columns] + constants``, exact at ``point``."""
    matrix = player.jacobians(point[None], columns)[0]
    constants = player.values(point[None])[0] - matrix @ point[columns]
    if not (np.isfinite(matrix).all() and np.isfinite(constants).all()):
        raise SolverError("a coefficient is not a finite number")
    return matrix, constants


def as_rows(matrix: Any, constants: Floats, equal: NDArray[np.bool_], room: Floats) -> Rows:
    """Residuals as rows that may be missed by ``room``."""
    return Rows(matrix, np.where(equal, -constants - room, -np.inf), -constants + room)


def exact_reply(scaled: ScaledGame, player: ScaledPlayer, point: Floats) -> list[Floats]:
    """The optimal reply, or none. Ties follow the rule in those of the leader's parts that are
    linear in this follower's variables. `SolverError` means that nothing is known."""
    box = player.box
    matrix, constants = tangents(player, point, box.columns)
    leader_cost = leader_rows = None
    if scaled.game.leader is not None and not scaled.game.leader.opaque:
        leader, own = scaled.leader, set(player.indexed.names)
        linear = np.array([bool(t and is_affine_in(t, own)) for t in leader.indexed.trees])
        slopes, offsets = tangents(leader, point, box.columns)
        leader_cost = slopes[0] if linear[0] else None
        if (kept := linear[1:] & slopes[1:].any(axis=1)).any():
            room = leader.allowed[kept] / 2
            leader_rows = as_rows(slopes[1:][kept], offsets[1:][kept], leader.equal[kept], room)
    solve = partial(
        solve_linear_follower,
        matrix[0],
        lower=box.floor,
        upper=box.ceiling,
        integer=box.integer,
        leader_cost=leader_cost,
        leader_rows=leader_rows,
        ties=scaled.game.ties,
    )
    # A leader's choice on the edge may leave the follower only its tolerance.
    for room in (0 * player.allowed, player.allowed / 2):
        if (reply := solve(as_rows(matrix[1:], constants[1:], player.equal, room))) is not None:
            return [box.place(point, reply[None])[0]]
    return []
