"""A game without a leader: one equilibrium that survives a thorough check, and then others."""

from collections.abc import Iterator

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import Ledger
from stackelberg.games.methods.nested.workers import respond
from stackelberg.games.replies.best import THOROUGH
from stackelberg.games.replies.finite import is_listable, list_outcomes

ATTEMPTS = 6
MOST_LISTED, MOST_SEARCHED = 64, 12
STARTS = 240  # for other equilibria, divided by the number of variables
APART = 2e-3  # of a variable's size


def seek_equilibria(ledger: Ledger, patience: int | None, others: list[Floats]) -> None:
    """The ledger's incumbent is the answer. ``others`` grows, so that a stop loses nothing."""
    arena, attempts = ledger.arena, patience or ATTEMPTS
    for start in arena.below.spread(arena.middle, attempts, ledger.rng):
        ledger.attempt(start[None], effort=ledger.careful)
        if not (first := ledger.confirm(THOROUGH * ledger.careful)).violation:
            break
    else:
        return
    if is_listable(arena, ledger.careful):
        points, misses = list_outcomes(arena, first.point)
        others += list(points[(misses == 0) & (points != first.point).any(axis=1)][:MOST_LISTED])
    else:
        for point in _search_others(ledger, first.point, attempts):
            others.append(point)


def _search_others(ledger: Ledger, first: Floats, attempts: int) -> Iterator[Floats]:
    arena, box, rng, known = ledger.arena, ledger.arena.below, ledger.rng, [first]
    count = int(np.clip(STARTS // box.size, 2, 24)) * attempts // ATTEMPTS
    corners = box.place(first, np.array([box.lower, box.upper]))
    starts = [corners, box.spread(first, count // 2, rng), box.faces(first, count // 2, rng)]
    found = 0

    def is_new(point: Floats) -> bool:
        apart = np.where(arena.game.integer, 0.5, APART * np.maximum(abs(point), arena.game.sizes))
        return bool((np.abs(point - known) > apart)[:, box.columns].any(axis=1).all())

    for start in np.vstack(starts)[: count or 1]:
        if ledger.job.should_stop() or found == MOST_SEARCHED:
            return
        quick = respond(arena, ledger.lessons, start[None], 0, rng)
        if quick.shortfall or not is_new(quick.point):
            continue
        careful = respond(arena, ledger.lessons, quick.point[None], ledger.careful, rng)
        if not careful.shortfall and is_new(careful.point):
            found += 1
            yield careful.point
        known += [quick.point] if careful.shortfall else [quick.point, careful.point]
