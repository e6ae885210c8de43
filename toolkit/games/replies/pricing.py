"""Writing the followers' shadow prices into a point, as the tie rule picks them."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.precision import spans
from stackelberg.games.model.symbolic.forms import is_affine_in
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.linear import as_rows, tangents
from stackelberg.games.replies.prices import ShadowPrices, Subgradients
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.sides import ScaledPlayer
from stackelberg.games.replies.ties import preferred
from stackelberg.reference.linear import SolverError

MOST_STEPS = 12
# Which limits count as binding, in tolerances. As with ties, the search keeps to the safe side.
REACHES = {"optimistic": 0.2, "pessimistic": 5.0}
KINK_STEP = 1e-5  # in spans: slopes are read this far to each side of a kink


def with_prices(scaled: ScaledGame, point: Floats) -> Floats | None:
    """None if a follower's reply has no prices."""
    reach = REACHES["optimistic" if scaled.auditing else scaled.game.ties]
    try:
        priced = [player for player in scaled.followers if len(player.indexed.price_rows)]
        options = [prices_at(player, point, reach) for player in priced]
        for prices in options:
            point = with_values(point, prices.player.price_columns, prices.found)
        for prices in options if scaled.game.leader is not None else ():
            point = choose_prices(scaled, prices, point)
    except SolverError:
        return None
    return point if all(prices.exist for prices in options) else None


def prices_at(player: ScaledPlayer, point: Floats, reach: float) -> ShadowPrices:
    box, points = player.box, point[None]
    if player.kinked:
        moves = np.diag(KINK_STEP * spans(player.indexed.game, point)[box.columns])
        points = box.place(point, point[box.columns] + np.vstack([moves, -moves]))
    slopes = player.jacobians(points, box.columns) / player.factors[:, None]
    owners = np.tile(np.arange(len(player.factors)), len(points))
    # An infinite slope, as of a root at zero, is only a very steep one.
    matrix = np.nan_to_num(slopes.reshape(-1, box.size), posinf=1e12, neginf=-1e12)
    residuals = (player.values(point[None])[0] / player.factors)[1:]
    return ShadowPrices(
        player.indexed, player.frame, point, residuals, Subgradients(matrix, owners), reach
    )


def choose_prices(scaled: ScaledGame, prices: ShadowPrices, point: Floats) -> Floats:
    """One step does for a leader who is linear in the prices. Others move part of the way."""
    leader, columns = scaled.leader, prices.player.price_columns
    names = set(prices.player.stated.prices)
    linear = all(tree and is_affine_in(tree, names) for tree in leader.indexed.trees)
    for step in range(MOST_STEPS):
        matrix, constants = tangents(leader, point, columns)
        rows = None
        if (kept := matrix[1:].any(axis=1)).any():
            room = leader.allowed[kept] / 2
            rows = as_rows(matrix[1:][kept], constants[1:][kept], leader.equal[kept], room)
        end = with_values(point, columns, prices.chosen(matrix[0], rows, scaled.game.ties))
        if linear:
            return end
        if scaled.pessimistic and not step:
            # A curved cost may be worst at the end to which its slope does not point.
            other = with_values(point, columns, prices.chosen(-matrix[0], rows, "pessimistic"))
            end = preferred(scaled, np.array([end, other]))
        if np.array_equal(point, best := _best_between(scaled, point, end)):
            break
        point = best
    return point


def _best_between(scaled: ScaledGame, start: Floats, end: Floats) -> Floats:
    low, high, best = 0.0, 1.0, start
    for _ in range(0 if np.array_equal(start, end) else 10):
        shares = np.linspace(low, high, 17)
        points = start + shares[:, None] * (end - start)
        best = preferred(scaled, points)
        index = int((points == best).all(axis=1).argmax())
        low, high = shares[max(index - 1, 0)], shares[min(index + 1, 16)]
    return best
