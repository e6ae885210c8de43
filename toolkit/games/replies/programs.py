"""Local problems put together from the players' objectives and constraints."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.replies.sides import LEAST_SCALE, ScaledPlayer
from stackelberg.solvers.local.descent import PRECISION, Program, descend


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


def flat_program(player: ScaledPlayer, point: Floats) -> Program:
    """A follower's problem in its flat variables alone, rescaled so that a descent feels them."""
    plain = joint_program([ProgramPart(player, 1.0)], point, player.flat)
    start = point[player.flat]
    shift, factors = np.zeros(len(player.scales)), np.ones(len(player.scales))
    shift[0] = plain.values(start)[0]
    factors[0] = 1 / max(np.abs(plain.jacobian(start)[0] * plain.units).max(), LEAST_SCALE)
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
