"""Which of their equally good replies independent followers give: the leader's best, or worst."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.best import MOST_TIES, Reply, assess, settle
from stackelberg.games.replies.boxes import SAME_POINT
from stackelberg.games.replies.moves import Move
from stackelberg.games.replies.programs import Part, solve_jointly
from stackelberg.games.replies.sides import Side
from stackelberg.games.replies.smooth import is_isolated

# How much more the followers' costs weigh than the leader's, when sliding along a tie.
PRIORITY = 1e4
MOST_COMBINATIONS = 1024
MOST_SLIDES = 6
SAME_OPTIMUM = 1e-6  # in widths: two descents that end this close found one optimum


def preferred(arena: Arena, points: Floats) -> Floats:
    """The leader's best of ``points`` or, under pessimistic ties, its worst."""
    if len(points) == 1 or arena.game.leader is None:
        return points[0]
    order = arena.leader.order(arena.leader.values(points))
    return points[order[-1 if arena.pessimistic else 0]]


def leader_aims(arena: Arena) -> list[Part]:
    """What to minimise over a tie. A pessimist must also fear for each of its constraints."""
    leader = arena.leader
    if not arena.pessimistic:
        return [Part(leader, 1 / leader.scales[0])]
    aims = []
    for row in arena.exposed_rows:
        signs = (-1, 1) if row and leader.equal[row - 1] else (-1,)
        aims += [Part(leader, sign / leader.scales[row], row, binding=False) for sign in signs]
    return aims


def combine(arena: Arena, replies: Sequence[list[Reply]], *, slide: bool) -> Floats:
    """One point from each follower's feasible ``replies``, which come best first."""
    pairs = zip(arena.followers, replies, strict=True)
    tied = [_tied(arena, side, found) for side, found in pairs]
    point = _choose(arena, replies[0][0].point, tied)
    # An opponent's ties are the leader's too, and matter only to the leader's constraints.
    if not slide or (arena.min_max and not len(arena.leader.equal)):
        return point
    if not arena.pessimistic and all(_stands_alone(side, point) for side in arena.followers):
        return point
    starts = [point]
    if arena.pessimistic:
        # The leader's cost over a tie often peaks at both of its ends.
        starts += [
            _assemble(arena, point, [t[i % len(t)] for t in tied]) for i in range(MOST_SLIDES)
        ]
    limits = [found[0] for found in replies]
    ends = [
        _slide(arena, start, aim, limits)
        for start in np.unique(starts, axis=0)
        for aim in leader_aims(arena)
    ]
    return preferred(arena, np.array([point, *ends]))


def _stands_alone(side: Side, point: Floats) -> bool:
    """A few calls of the follower's function spare many of the leader's, where nothing ties."""
    return side.by_newton and is_isolated(side, point)


def _is_tied(arena: Arena, side: Side, reply: Reply, best: Reply) -> bool:
    better = side.box.transplant(reply.point, best.point[None])[0]
    costs = np.array([reply.cost, best.cost])
    if reply.violation or not side.is_content(reply.point, better, costs, arena.tie_share):
        return False
    if arena.pessimistic or arena.auditing or side.linear:
        return True
    # Just short of a smooth optimum, a reply costs almost no more, but may suit the leader better.
    move = Move(side.agent, reply.point, better)
    return not (move.is_near and move.gains(exact=True))


def _tied(arena: Arena, side: Side, replies: list[Reply]) -> list[Floats]:
    """Distinct replies only, so that the leader cannot pick among the errors of one optimum."""
    kept: list[Floats] = []
    for reply in replies[:MOST_TIES]:
        if _is_new(side, reply.point, kept) and _is_tied(arena, side, reply, replies[0]):
            kept.append(reply.point)
    return kept


def _is_new(side: Side, point: Floats, others: list[Floats]) -> bool:
    box = side.box
    apart = np.where(box.integer, 0.5, (SAME_POINT if side.linear else SAME_OPTIMUM) * box.width)
    return all((np.abs(point - other)[box.columns] > apart).any() for other in others)


def _assemble(arena: Arena, point: Floats, choices: Sequence[Floats]) -> Floats:
    point = point.copy()
    for side, choice in zip(arena.followers, choices, strict=True):
        point[side.box.columns] = choice[side.box.columns]
    return point


def _choose(arena: Arena, point: Floats, tied: list[list[Floats]]) -> Floats:
    if math.prod(map(len, tied)) <= MOST_COMBINATIONS:
        points = [_assemble(arena, point, choices) for choices in itertools.product(*tied)]
        return preferred(arena, np.array(points))
    point = _assemble(arena, point, [choices[0] for choices in tied])
    for side, choices in 2 * list(zip(arena.followers, tied, strict=True)):
        point = preferred(arena, side.box.transplant(point, np.array(choices)))
    return point


def _slide(arena: Arena, start: Floats, aim: Part, limits: list[Reply]) -> Floats:
    """Minimise the followers' costs plus a little of the leader's, then theirs alone.

    What remains of the first move lies along a tie.
    """
    pairs = zip(arena.followers, limits, strict=True)
    free = [(side, best) for side, best in pairs if side.agent.player.solver is None]
    if not free:
        return start
    columns = np.concatenate([side.box.reals for side, _ in free])
    parts = [aim, *(Part(side, PRIORITY / side.scales[0]) for side, _ in free)]
    pulled, point = solve_jointly(parts, start, columns), start
    for side, best in free:
        moved = side.box.transplant(point, pulled[None])[0]
        if not _is_new(side, moved, [point]):
            continue
        reply = assess(side, moved)
        if not (side.linear and _is_tied(arena, side, reply, best)):
            reply = settle(side, moved)
        if _is_new(side, reply.point, [point]) and _is_tied(arena, side, reply, best):
            point = reply.point
    return point
