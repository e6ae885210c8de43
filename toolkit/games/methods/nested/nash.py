"""A game without a leader: one equilibrium that survives a thorough check, and then others."""

from collections.abc import Iterator

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import ChoiceArchive
from stackelberg.games.methods.nested.workers import respond
from stackelberg.games.replies.best import THOROUGH
from stackelberg.games.replies.finite import is_listable, list_outcomes

ATTEMPTS = 6
MOST_LISTED, MOST_SEARCHED = 64, 12
STARTS = 240  # for other equilibria, divided by the number of variables
APART = 2e-3  # of a variable's size


def seek_equilibria(archive: ChoiceArchive, patience: int | None, others: list[Floats]) -> None:
    """The archive's incumbent is the answer. ``others`` grows, so that a stop loses nothing."""
    scaled, attempts = archive.scaled, patience or ATTEMPTS
    for start in scaled.below.spread(scaled.middle, attempts, archive.rng):
        archive.attempt(start[None], effort=archive.careful)
        if not (first := archive.confirm(THOROUGH * archive.careful)).violation:
            break
    else:
        return
    if is_listable(scaled, archive.careful):
        points, misses = list_outcomes(scaled, first.point)
        others += list(points[(misses == 0) & (points != first.point).any(axis=1)][:MOST_LISTED])
    else:
        for point in _search_others(archive, first.point, attempts):
            others.append(point)


def _search_others(archive: ChoiceArchive, first: Floats, attempts: int) -> Iterator[Floats]:
    scaled, box, rng, known = archive.scaled, archive.scaled.below, archive.rng, [first]
    count = int(np.clip(STARTS // box.size, 2, 24)) * attempts // ATTEMPTS
    corners = box.place(first, np.array([box.lower, box.upper]))
    starts = [corners, box.spread(first, count // 2, rng), box.faces(first, count // 2, rng)]
    found = 0

    def is_new(point: Floats) -> bool:
        apart = np.where(
            scaled.game.integer, 0.5, APART * np.maximum(abs(point), scaled.game.sizes)
        )
        return bool((np.abs(point - known) > apart)[:, box.columns].any(axis=1).all())

    for start in np.vstack(starts)[: count or 1]:
        if archive.job.should_stop() or found == MOST_SEARCHED:
            return
        quick = respond(scaled, archive.settings, start[None], 0, rng)
        if quick.shortfall or not is_new(quick.point):
            continue
        careful = respond(scaled, archive.settings, quick.point[None], archive.careful, rng)
        if not careful.shortfall and is_new(careful.point):
            found += 1
            yield careful.point
        known += [quick.point] if careful.shortfall else [quick.point, careful.point]
