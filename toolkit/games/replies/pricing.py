"""Writing the followers' shadow prices into a point, as the tie rule picks them."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.precision import spans
from stackelberg.games.model.symbolic.forms import is_affine_in
from stackelberg.games.replies.arena import Arena
from stackelberg.games.replies.linear import as_rows, tangents
from stackelberg.games.replies.prices import Prices, Slopes
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.sides import Side
from stackelberg.games.replies.ties import preferred
from stackelberg.reference.linear import SolverError

MOST_STEPS = 12
# Which limits count as binding, in tolerances. As with ties, the search keeps to the safe side.
REACHES = {"optimistic": 0.2, "pessimistic": 5.0}
KINK_STEP = 1e-5  # in spans: slopes are read this far to each side of a kink


def with_prices(arena: Arena, point: Floats) -> Floats | None:
    """None if a follower's reply has no prices."""
    reach = REACHES["optimistic" if arena.auditing else arena.game.ties]
    try:
        priced = [side for side in arena.followers if len(side.agent.price_rows)]
        options = [prices_at(side, point, reach) for side in priced]
        for prices in options:
            point = with_values(point, prices.agent.price_columns, prices.found)
        for prices in options if arena.game.leader is not None else ():
            point = choose_prices(arena, prices, point)
    except SolverError:
        return None
    return point if all(prices.exist for prices in options) else None


def prices_at(side: Side, point: Floats, reach: float) -> Prices:
    box, points = side.box, point[None]
    if side.kinked:
        moves = np.diag(KINK_STEP * spans(side.agent.game, point)[box.columns])
        points = box.place(point, point[box.columns] + np.vstack([moves, -moves]))
    slopes = side.jacobians(points, box.columns) / side.factors[:, None]
    owners = np.tile(np.arange(len(side.factors)), len(points))
    # An infinite slope, as of a root at zero, is only a very steep one.
    matrix = np.nan_to_num(slopes.reshape(-1, box.size), posinf=1e12, neginf=-1e12)
    residuals = (side.values(point[None])[0] / side.factors)[1:]
    return Prices(side.agent, side.frame, point, residuals, Slopes(matrix, owners), reach)


def choose_prices(arena: Arena, prices: Prices, point: Floats) -> Floats:
    """One step does for a leader who is linear in the prices. Others move part of the way."""
    leader, columns = arena.leader, prices.agent.price_columns
    names = set(prices.agent.player.prices)
    linear = all(tree and is_affine_in(tree, names) for tree in leader.agent.trees)
    for step in range(MOST_STEPS):
        matrix, constants = tangents(leader, point, columns)
        rows = None
        if (kept := matrix[1:].any(axis=1)).any():
            room = leader.allowed[kept] / 2
            rows = as_rows(matrix[1:][kept], constants[1:][kept], leader.equal[kept], room)
        end = with_values(point, columns, prices.chosen(matrix[0], rows, arena.game.ties))
        if linear:
            return end
        if arena.pessimistic and not step:
            # A curved cost may be worst at the end to which its slope does not point.
            other = with_values(point, columns, prices.chosen(-matrix[0], rows, "pessimistic"))
            end = preferred(arena, np.array([end, other]))
        if np.array_equal(point, best := _best_between(arena, point, end)):
            break
        point = best
    return point


def _best_between(arena: Arena, start: Floats, end: Floats) -> Floats:
    low, high, best = 0.0, 1.0, start
    for _ in range(0 if np.array_equal(start, end) else 10):
        shares = np.linspace(low, high, 17)
        points = start + shares[:, None] * (end - start)
        best = preferred(arena, points)
        index = int((points == best).all(axis=1).argmax())
        low, high = shares[max(index - 1, 0)], shares[min(index + 1, 16)]
    return best
