"""A follower's reply to its last digits, and whether those digits matter to the leader.

A descent stops once the cost hardly falls and the constraints nearly hold. In a flat bowl, or at
the tip of a cusp, that is far from the true reply, and a leader would pick among the errors.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import Game
from stackelberg.games.model.precision import largest_change, rounding_errors, spans
from stackelberg.games.replies.moves import DIGITS, Move
from stackelberg.games.replies.programs import flat_program, with_values
from stackelberg.games.replies.scaled import ScaledGame, ScaledPlayer
from stackelberg.solvers.arrays import EPSILON
from stackelberg.solvers.local.descent import descend

FIVE_DIGITS = 5e-5  # in spans: a reply this near the true one is that reply, rounded
MOST_ROUNDS = 8
MOST_CORRECTIONS = 40  # at a cusp, each of Newton's steps only halves the distance
MENDED = 1e-12  # of the first miss
STRIDES = DIGITS * 4.0 ** np.arange(12)  # in spans


def mend(player: ScaledPlayer, start: Floats, room: Floats) -> Floats | None:
    """A near reply that misses no constraint by more than ``room`` and rounding, or None."""
    indexed, columns, point = player.indexed, player.box.reals, start
    if not (len(columns) and len(room)):
        return start
    low, high = indexed.game.lower[columns], indexed.game.upper[columns]
    units, first = spans(indexed.game, start)[columns], None
    held, blocked = player.equal.copy(), np.zeros(len(columns), bool)
    for _ in range(MOST_CORRECTIONS):
        residuals = player.values(point[None])[0, 1:]
        misses = residuals - np.clip(residuals, np.where(player.equal, -room, -np.inf), room)
        if not misses.any():
            return point
        slopes = player.jacobians(point[None], columns)[0, 1:]
        if not (np.isfinite(slopes).all() and np.isfinite(misses).all()):
            break
        if first is None:
            first = MENDED * np.abs(misses)
            if not indexed.opaque:
                first += rounding_errors(indexed.tape, point)[1:] * player.factors[1:]
        if (np.abs(misses) <= first + 8 * EPSILON * np.abs(slopes) @ np.abs(point[columns])).all():
            return point
        held |= misses != 0
        matrix = (slopes * units * ~blocked)[held]
        norms = np.abs(matrix).max(axis=1)
        norms[norms == 0] = 1.0
        step = np.linalg.lstsq(matrix / norms[:, None], misses[held] / norms, rcond=None)[0]
        wanted = point[columns] - units * step
        blocked |= (wanted < low) | (wanted > high)
        point = with_values(point, columns, wanted.clip(low, high))
    return None


def sharpen(player: ScaledPlayer, start: Floats, room: Floats, reach: float = np.inf) -> Floats:
    """The local optimum within ``reach`` spans of ``start``, by descents that are scaled afresh."""
    game, columns, point = player.indexed.game, player.box.reals, start
    radii = reach * spans(game, start)[columns]
    low = np.maximum(player.frame.limits[0][columns], start[columns] - radii)
    high = np.minimum(player.frame.limits[1][columns], start[columns] + radii)
    for _ in range(MOST_ROUNDS if len(columns) else 0):
        before = point
        program = replace(flat_program(player, point, columns), lower=low, upper=high)
        free, _ = descend(program, point[columns], 40 + 4 * len(columns), passes=1)
        if not np.array_equal(free, point[columns]):
            end = mend(player, with_values(point, columns, free), room)
            if end is not None and Move(player.indexed, point, end).gain > 0:
                point = end
        if player.tape is not None:
            for bounds in zip(columns.tolist(), low, high, strict=True):
                point = _level(player, point, room, *bounds)
        if Move(player.indexed, before, point).shares.max() < DIGITS:
            break
    return point


def _level(
    player: ScaledPlayer, point: Floats, room: Floats, column: int, low: float, high: float
) -> Floats:
    """Move one variable to where its slope is zero, which shows long after the cost looks level."""
    columns = np.array([column])

    def slope(value: float) -> float:
        return player.jacobians(with_values(point, columns, np.array([value]))[None], columns)[
            0, 0, 0
        ]

    last = point[column]
    if (sign := np.sign(slope(last))) not in (-1, 1):
        return point
    strides = sign * STRIDES * spans(player.indexed.game, point)[column]
    for index, value in enumerate(np.clip(last - strides, low, high)):
        if value == last:
            break
        if turned := not sign * slope(value) > 0:
            if not index:
                break
            with suppress(ValueError):
                value = brentq(slope, last, value, xtol=abs(strides[0]) * DIGITS, disp=False)
        end = with_values(point, columns, np.array([value]))
        old, new = player.values(np.array([point, end]))[:, 1:]
        worse = np.where(player.equal, abs(new) > np.fmax(abs(old), room), new > np.fmax(old, room))
        if worse.any() or not Move(player.indexed, point, end).gain >= 0:
            break
        point, last = end, value
        if turned:
            break
    return point


def moves_leader(game: Game, stated: Floats, true: Floats, digits: float) -> bool:
    """Whether the ``true`` reply changes the leader's value, or breaks one of its constraints.

    Each variable may first move back by ``digits`` of its span, so that rounding is not blamed.
    """
    leader, lengths = game.leader, spans(game, true)
    radii = digits * lengths * ~game.integer
    nearest = np.clip(stated, true - radii, true + radii)
    if leader is None or np.array_equal(nearest, stated):
        return False
    move = Move(leader, stated, nearest)
    # At the leader's own smooth optimum any move is large beside the slope, and yet worth nothing.
    scale = largest_change(game, move.costs, true, 0.1 * lengths * (move.shares > 0))
    if not abs(move.gain) <= move.rounding + digits * scale:
        return True
    before, after = leader.excess(leader.evaluate(np.array([stated, nearest]))[1])
    return bool((after > before + leader.tolerance).any())


def true_replies(scaled: ScaledGame, point: Floats) -> Floats:
    """``point`` with each curved follower's reply sharpened; itself, if the leader cannot tell."""
    if scaled.game.leader is None or scaled.sharing is not None:
        return point
    true = point
    for player in (scaled.followers[index] for group in scaled.groups for index in group):
        if not (player.linear or player.indexed.has_solver):
            room = player.tolerance * player.indexed.loosened
            if (mended := mend(player, true, room)) is not None:
                true = sharpen(player, mended, room)
    return true if moves_leader(scaled.game, point, true, DIGITS) else point
