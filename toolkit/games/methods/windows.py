"""Searching between far or infinite bounds, in a window that grows until it holds the best."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.audit.feasibility import check_point
from stackelberg.games.job import Job, Outcome
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.replies.moves import Move

MOST_GROWTHS = 8
HORIZON = 1e8  # in sizes: a best point still at the edge out here is taken to have no limit


class Found(NamedTuple):
    outcome: Outcome
    violation: float


def search_windows(
    job: Job,
    search: Callable[[Frame, Floats | None], Found],
    start: Floats | None = None,
    *,
    whole_box: bool = False,
) -> Outcome:
    """Call ``search`` with each frame in turn, and the best point so far.

    A finite box is also searched as a whole on request, or if the window was only a guess.
    """
    game = job.game
    frame = game.frame if start is None else game.frame.grown(start)
    best, gains = search(frame, start), list[float]()
    for _ in range(MOST_GROWTHS):
        point = best.outcome.point
        if job.should_stop() or not frame.outside(point).any():
            break
        if _is_endless(game, point) and len(gains) >= 2:
            if best.violation or not 0 < gains[-2] / 2 <= gains[-1]:
                break
            return replace(best.outcome, unbounded=True)
        frame = frame.grown(point)
        wider = search(frame, point)
        gains.append(_gain(game, best, wider))
        # The narrower limits may have held a follower back, which the audit would see.
        if best.violation or gains[-1] or not _is_valid(game, best):
            best = wider
    within_reach = game.upper - game.lower < HORIZON / 10 * game.sizes
    opened = frame.opened(frame.guessed | (whole_box & within_reach))
    if (opened.width > frame.width).any() and not job.should_stop():
        wide = search(opened, best.outcome.point)
        # Replies are coarse in so wide a box, and may flatter the leader.
        if (best.violation or _gain(game, best, wide)) and _is_valid(game, wide):
            best = wide
    if not best.violation and _is_endless(game, best.outcome.point):
        message = "The answer lies very far out. There may be no best one, only ever better ones."
        return replace(best.outcome, message=message)
    return best.outcome


def _is_valid(game: Game, found: Found) -> bool:
    verdict = check_point(game, found.outcome.point)
    if not game.followers:
        return verdict.valid
    from stackelberg.games.audit.followers import audit_followers

    return audit_followers(game, found.outcome.point, verdict).valid


def _is_endless(game: Game, point: Floats) -> bool:
    unlimited = np.isinf(np.where(point > 0, game.upper, game.lower))
    return bool((unlimited & (np.abs(point) > HORIZON * game.sizes)).any())


def _gain(game: Game, old: Found, new: Found) -> float:
    """What the leader really gains from one feasible point to another, if anything."""
    if game.leader is None or old.violation or new.violation:
        return 0.0
    move = Move(game.leader, old.outcome.point, new.outcome.point)
    feasible = check_point(game, new.outcome.point).feasible
    return move.gain if feasible and move.gains(exact=False) else 0.0
