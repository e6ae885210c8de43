"""Local problems put together from the players' objectives and constraints.

Smooth ones go to a descent, and a follower that is linear in its own variables to the exact solver.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.model.symbolic.forms import is_affine_in
from stackelberg.games.replies.scaled import ScaledGame, ScaledPlayer
from stackelberg.reference.linear import Rows, SolverError, solve_linear_follower
from stackelberg.solvers.local.descent import PRECISION, Program, descend

LEAST_SLOPE = 1e-100


class ProgramPart(NamedTuple):
    """Adds ``weight`` times a player's value ``row`` to the cost, and may add its constraints."""

    player: ScaledPlayer
    weight: float = 0.0
    row: int = 0
    binding: bool = True


def with_values(point: Floats, columns: Integers, values: Floats) -> Floats:
    whole = point.copy()
    whole[columns] = values
    return whole


def joint_program(parts: Sequence[ProgramPart], point: Floats, columns: Integers) -> Program:
    """The parts as one problem in ``columns``, the other variables staying as in ``point``."""
    parts = [part for part in parts if part.weight or (part.binding and len(part.player.equal))]
    first = parts[0]
    alone = len(parts) == 1 and first[1:] == (1.0, 0, True)

    def combine(blocks: list[Floats]) -> Floats:
        if alone:
            return blocks[0]
        pairs = list(zip(parts, blocks, strict=True))
        cost = np.zeros_like(blocks[0][:1])
        for part, block in pairs:
            if part.weight:
                cost += part.weight * block[part.row]
        return np.concatenate([cost, *(block[1:] for part, block in pairs if part.binding)])

    def values(free: Floats) -> Floats:
        at = with_values(point, columns, free)[None]
        return combine([part.player.values(at)[0] for part in parts])

    def jacobian(free: Floats) -> Floats:
        at = with_values(point, columns, free)[None]
        return combine([part.player.jacobians(at, columns)[0] for part in parts])

    equal = np.concatenate([np.zeros(0, bool), *(p.player.equal for p in parts if p.binding)])
    curvature = 2 * first.player.scales[0] if alone and not first.player.linear else 0.0
    low, high = first.player.frame.limits
    width = first.player.frame.width[columns]
    return Program(values, jacobian, low[columns], high[columns], equal, width, curvature=curvature)


def flat_program(player: ScaledPlayer, point: Floats, columns: Integers) -> Program:
    """A follower's problem in ``columns`` alone, rescaled so that a descent feels them."""
    plain = joint_program([ProgramPart(player, 1.0)], point, columns)
    start = point[columns]
    shift, factors = np.zeros(len(player.scales)), np.ones(len(player.scales))
    shift[0] = plain.values(start)[0]
    factors[0] = 1 / max(np.abs(plain.jacobian(start)[0] * plain.units).max(), LEAST_SLOPE)
    return replace(
        plain,
        values=lambda at: (plain.values(at) - shift) * factors,
        jacobian=lambda at: plain.jacobian(at) * factors[:, None],
        curvature=0.0,
    )


def solve_jointly(
    parts: Sequence[ProgramPart], point: Floats, columns: Integers, precision: float = PRECISION
) -> Floats:
    """``point`` moved to a local optimum of `joint_program`; with no weights, to feasibility."""
    if not len(columns) or not any(p.weight or (p.binding and len(p.player.equal)) for p in parts):
        return point
    program = joint_program(parts, point, columns)
    free, _ = descend(program, point[columns], 80 + 4 * len(columns), precision)
    return with_values(point, columns, free)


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
