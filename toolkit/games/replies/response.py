"""The reply of all the followers together to one choice of the leader, with its shadow prices.

The search and the audit both start from here. The audit takes such a reply only as a proposal.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.best import best_replies
from stackelberg.games.replies.equilibria import find_equilibrium
from stackelberg.games.replies.pricing import with_prices
from stackelberg.games.replies.sides import NO_GAIN, Side
from stackelberg.games.replies.ties import combine

RIVALS_TRIED = 2
SAME_PLACE = 0.01


def joint_reply(
    arena: Arena,
    hints: Floats,
    effort: int,
    rng: Generator,
    *,
    slide: bool = True,
    missed: Sequence[Floats] = (),
) -> tuple[Floats, float]:
    """The answer to the choice in ``hints[0]``, and how far the followers are from having one.

    It is searched from all ``hints``, and from the best of the replies that were once ``missed``.
    With ``slide``, it moves along a continuum of equally good replies as the tie rule says.
    """
    slide = slide and arena.game.leader is not None
    rivals = np.array(missed).reshape(-1, hints.shape[1])
    priced = len(arena.game.price_columns) > 0 and (arena.independent or not arena.sharing)
    point, shortfall = _answer(arena, hints, rivals, effort, rng, slide and not priced)
    if priced and not shortfall:
        point, shortfall = _price(arena, point)
        if slide and not shortfall:
            # Which reply the leader likes depends on the prices, and which prices on the reply.
            point, shortfall = _answer(arena, point[None], rivals, effort, rng, slide)
            point, shortfall = (point, shortfall) if shortfall else _price(arena, point)
    return point, shortfall or float(any(_runs_away(side, point) for side in arena.followers))


def _answer(
    arena: Arena, hints: Floats, rivals: Floats, effort: int, rng: Generator, slide: bool
) -> tuple[Floats, float]:
    if arena.independent:
        return _answer_apart(arena, hints, rivals, effort, rng, slide)
    starts = arena.below.transplant(hints[0], np.vstack([hints, rivals[-2 * RIVALS_TRIED :]]))
    return find_equilibrium(arena, starts, effort, rng, slide=slide)


def _price(arena: Arena, point: Floats) -> tuple[Floats, float]:
    priced = with_prices(arena, point)
    return (point, 1.0) if priced is None else (priced, 0.0)


def _runs_away(side: Side, point: Floats) -> bool:
    """Whether only the limits of the search stop a follower that has no bound, and so no reply."""
    if not side.open:
        return False
    agent, box, own = side.agent, side.box, point[side.box.columns]
    low = np.isinf(agent.lower) & (own < box.floor + box.width)
    if not (low | (np.isinf(agent.upper) & (own > box.ceiling - box.width))).any():
        return False
    far = (own < box.lower) | (own > box.upper)
    nearer = box.place(point, np.where(far, own / 2, own)[None])[0]
    there, here = side.values(np.array([nearer, point]))[:, 0]
    return bool(here < there - side.margin(here, NO_GAIN))


def _answer_apart(
    arena: Arena, hints: Floats, rivals: Floats, effort: int, rng: Generator, slide: bool
) -> tuple[Floats, float]:
    replies = [
        best_replies(arena, side, _starts(side, hints, rivals), effort, rng)
        for side in arena.followers
    ]
    if not (shortfall := sum(found[0].violation for found in replies)):
        return combine(arena, replies, slide=slide), 0.0
    point = hints[0].copy()
    for side, found in zip(arena.followers, replies, strict=True):
        point[side.box.columns] = found[0].point[side.box.columns]
    return point, shortfall


def _starts(side: Side, hints: Floats, rivals: Floats) -> Floats:
    """The hints, the best rivals, and the nearest of those that this choice has made infeasible."""
    box = side.box
    starts = box.transplant(hints[0], hints[:1] if side.convex and not len(box.wholes) else hints)
    if len(rivals) and side.agent.player.solver is None:
        rivals = np.vstack([starts[:1], box.transplant(hints[0], rivals)])
        values = side.values(rivals)
        order = side.order(values)
        # A rival beside the first start, and no better than it, would only repeat its descent.
        beside = np.abs(box.unit(rivals[order]) - box.unit(starts[0])).max(axis=1) < SAME_PLACE
        order = order[~beside | (np.arange(len(order)) < np.argmax(order == 0))]
        feasible = side.violations(values)[order] == 0
        for group in (rivals[order[feasible]], rivals[order[~feasible]]):
            starts = np.vstack([starts, group[box.basins(group, RIVALS_TRIED)]])
    return starts[box.basins(starts, len(starts))] if len(starts) > 1 else starts
