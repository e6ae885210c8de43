"""Which of their equally good replies independent followers give: the leader's best, or worst."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.best import MOST_TIES, Reply, assess, settle
from stackelberg.games.replies.boxes import SAME_POINT
from stackelberg.games.replies.moves import Move
from stackelberg.games.replies.programs import ProgramPart, solve_jointly
from stackelberg.games.replies.scaled import ScaledGame, ScaledPlayer
from stackelberg.games.replies.smooth import is_isolated

# How much more the followers' costs weigh than the leader's, when sliding along a tie.
PRIORITY = 1e4
MOST_COMBINATIONS = 1024
MOST_SLIDES = 6
SAME_OPTIMUM = 1e-6  # in widths: two descents that end this close found one optimum


def preferred(scaled: ScaledGame, points: Floats) -> Floats:
    """The leader's best of ``points`` or, under pessimistic ties, its worst."""
    if len(points) == 1 or scaled.game.leader is None:
        return points[0]
    order = scaled.leader.order(scaled.leader.values(points))
    return points[order[-1 if scaled.pessimistic else 0]]


def leader_aims(scaled: ScaledGame) -> list[ProgramPart]:
    """What to minimise over a tie. A pessimist must also fear for each of its constraints."""
    leader = scaled.leader
    if not scaled.pessimistic:
        return [ProgramPart(leader, 1 / leader.scales[0])]
    aims = []
    for row in scaled.exposed_rows:
        signs = (-1, 1) if row and leader.equal[row - 1] else (-1,)
        aims += [
            ProgramPart(leader, sign / leader.scales[row], row, binding=False) for sign in signs
        ]
    return aims


def combine(scaled: ScaledGame, replies: Sequence[list[Reply]], *, slide: bool) -> Floats:
    """One point from each follower's feasible ``replies``, which come best first."""
    pairs = zip(scaled.followers, replies, strict=True)
    tied = [_tied(scaled, player, found) for player, found in pairs]
    point = _choose(scaled, replies[0][0].point, tied)
    # An opponent's ties are the leader's too, and matter only to the leader's constraints.
    if not slide or (scaled.min_max and not len(scaled.leader.equal)):
        return point
    if not scaled.pessimistic and all(_stands_alone(player, point) for player in scaled.followers):
        return point
    starts = [point]
    if scaled.pessimistic:
        # The leader's cost over a tie often peaks at both of its ends.
        starts += [
            _assemble(scaled, point, [t[i % len(t)] for t in tied]) for i in range(MOST_SLIDES)
        ]
    limits = [found[0] for found in replies]
    ends = [
        _slide(scaled, start, aim, limits)
        for start in np.unique(starts, axis=0)
        for aim in leader_aims(scaled)
    ]
    return preferred(scaled, np.array([point, *ends]))


def _stands_alone(player: ScaledPlayer, point: Floats) -> bool:
    """A few calls of the follower's function spare many of the leader's, where nothing ties."""
    return player.by_newton and is_isolated(player, point)


def _is_tied(scaled: ScaledGame, player: ScaledPlayer, reply: Reply, best: Reply) -> bool:
    better = player.box.transplant(reply.point, best.point[None])[0]
    costs = np.array([reply.cost, best.cost])
    if reply.violation or not player.is_content(reply.point, better, costs, scaled.tie_share):
        return False
    if scaled.pessimistic or scaled.auditing or player.linear:
        return True
    # Just short of a smooth optimum, a reply costs almost no more, but may suit the leader better.
    move = Move(player.indexed, reply.point, better)
    return not (move.is_near and move.gains(exact=True))


def _tied(scaled: ScaledGame, player: ScaledPlayer, replies: list[Reply]) -> list[Floats]:
    """Distinct replies only, so that the leader cannot pick among the errors of one optimum."""
    kept: list[Floats] = []
    for reply in replies[:MOST_TIES]:
        if _is_new(player, reply.point, kept) and _is_tied(scaled, player, reply, replies[0]):
            kept.append(reply.point)
    return kept


def _is_new(player: ScaledPlayer, point: Floats, others: list[Floats]) -> bool:
    box = player.box
    apart = np.where(box.integer, 0.5, (SAME_POINT if player.linear else SAME_OPTIMUM) * box.width)
    return all((np.abs(point - other)[box.columns] > apart).any() for other in others)


def _assemble(scaled: ScaledGame, point: Floats, choices: Sequence[Floats]) -> Floats:
    point = point.copy()
    for player, choice in zip(scaled.followers, choices, strict=True):
        point[player.box.columns] = choice[player.box.columns]
    return point


def _choose(scaled: ScaledGame, point: Floats, tied: list[list[Floats]]) -> Floats:
    if math.prod(map(len, tied)) <= MOST_COMBINATIONS:
        points = [_assemble(scaled, point, choices) for choices in itertools.product(*tied)]
        return preferred(scaled, np.array(points))
    point = _assemble(scaled, point, [choices[0] for choices in tied])
    for player, choices in 2 * list(zip(scaled.followers, tied, strict=True)):
        point = preferred(scaled, player.box.transplant(point, np.array(choices)))
    return point


def _slide(scaled: ScaledGame, start: Floats, aim: ProgramPart, limits: list[Reply]) -> Floats:
    """Minimise the followers' costs plus a little of the leader's, then theirs alone.

    What remains of the first move lies along a tie.
    """
    pairs = zip(scaled.followers, limits, strict=True)
    free = [(player, best) for player, best in pairs if not player.indexed.has_solver]
    if not free:
        return start
    columns = np.concatenate([player.box.reals for player, _ in free])
    parts = [aim, *(ProgramPart(player, PRIORITY / player.scales[0]) for player, _ in free)]
    pulled, point = solve_jointly(parts, start, columns), start
    for player, best in free:
        moved = player.box.transplant(point, pulled[None])[0]
        if not _is_new(player, moved, [point]):
            continue
        reply = assess(player, moved)
        if not (player.linear and _is_tied(scaled, player, reply, best)):
            reply = settle(player, moved)
        if _is_new(player, reply.point, [point]) and _is_tied(scaled, player, reply, best):
            point = reply.point
    return point
