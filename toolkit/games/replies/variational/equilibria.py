"""The points where the followers are all stationary at common prices, for the search to judge."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.ties import leader_aims
from stackelberg.games.replies.variational.solving import SOLVED, Scaled
from stackelberg.games.replies.variational.system import system_at


def stationary_points(
    arena: Arena, starts: Floats, *, choosing: bool
) -> list[tuple[Floats, float]]:
    """Each with 0 or, if there is none, the nearest miss with its size."""
    assert arena.sharing is not None
    scaled = Scaled(system_at(arena.game, arena.frame, arena.sharing, starts[0]))
    nearby = (scaled.solve_near(scaled.start_at(start)) for start in starts)
    # Without a leader, each start is a search for another equilibrium.
    ends = [next(nearby)] if arena.game.leader is None else []
    if not ends or scaled.miss(ends[0]) > SOLVED:
        ends.append(scaled.solve())
    if choosing or scaled.miss(ends[-1]) > SOLVED:
        ends += nearby
    solved = _distinct([end for end in ends if scaled.miss(end) <= SOLVED])
    if not solved:
        nearest = min(ends, key=scaled.miss)
        return [(scaled.point_of(nearest), scaled.miss(nearest))]
    if choosing:
        solved += [end for start in solved[:2] for end in scaled.slide(start, leader_aims(arena))]
    return [(scaled.point_of(end), 0.0) for end in solved if scaled.miss(end) <= SOLVED]


def _distinct(ends: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for end in ends:
        if all(np.abs(end - other).max() > 1e-6 for other in kept):
            kept.append(end)
    return kept
