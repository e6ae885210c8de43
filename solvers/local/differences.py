"""Finite differences: the Jacobians of any function, and the curvatures of a cost."""

from collections.abc import Callable

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers

Costs = Callable[[Floats], Floats]  # a value for each row


# Shares of a variable's size that balance the error of truncation against that of rounding.
FORWARD_STEP, CENTRAL_STEP = 1.5e-8, 4e-6


def difference_jacobians(
    function: Callable[[Floats], Floats],
    points: Floats,
    columns: Integers,
    steps: Floats,
    bounds: tuple[Floats, Floats],
    *,
    values: Floats | None = None,
    central: bool = False,
) -> Floats:
    """The slopes in ``columns`` at each of ``points``, shaped (points, values, columns).

    ``function`` maps rows of points to rows of values; pass its ``values`` at ``points`` if known.
    ``steps`` and ``bounds`` are those of ``columns``. Beside a bound, or a place where a value is
    not finite, the difference is taken on the other side.
    """
    at, each = points[:, columns], np.arange(len(columns))
    lower, upper = np.minimum(bounds[0], at), np.maximum(bounds[1], at)
    steps = np.where(at + steps > upper, -steps, steps)

    def probe(*moves: Floats) -> tuple[Floats, Floats]:
        ends = np.minimum(np.maximum(at + np.array(moves), lower), upper)
        moved = np.empty((*ends.shape, points.shape[1]))
        moved[:] = points[:, None]
        moved[:, :, each, columns] = ends
        return ends[..., None], function(moved.reshape(-1, points.shape[1])).reshape(
            *ends.shape, -1
        )

    places, found = probe(steps, -steps) if central else probe(steps)
    defined = np.isfinite(found)
    if central and defined.all():
        rises, runs = found[0] - found[1], places[0] - places[1]
    else:
        here = (function(points) if values is None else values)[:, None]
        if not central and (~defined & np.isfinite(here)).any():
            places, found = map(np.concatenate, zip((places, found), probe(-steps), strict=True))
            defined = np.isfinite(found)
        places, found = np.where(defined, places, at[..., None]), np.where(defined, found, here)
        behind, start = (found[1], places[1]) if len(found) == 2 else (here, at[..., None])
        rises, runs = found[0] - behind, places[0] - start
    return (rises / np.where(runs == 0, np.inf, runs)).transpose(0, 2, 1)


class Stencil:
    """Derivatives are in units of ``steps``, so that each has the rounding error of one value.

    Two points a variable give its slope and its own curvature. Beside a bound both lie inward,
    which takes a range of three steps.
    """

    def __init__(
        self, costs: Costs, point: Floats, cost: float, steps: Floats, bounds: tuple[Floats, Floats]
    ) -> None:
        self.costs, self.point, self.cost, self.bounds = costs, point, cost, bounds
        lower, upper = bounds
        self.central = central = (point - steps >= lower) & (point + steps <= upper)
        self.steps = (point + np.where(point + steps > upper, -steps, steps)) - point
        self.moves = np.diag(self.steps)
        seconds = self.moves * np.where(central, -1.0, 2.0)
        self.rises, others = self._rises(np.vstack([self.moves, seconds])).reshape(2, -1)
        self.slopes = np.where(central, self.rises - others, 4 * self.rises - others) / 2
        self.bends = np.where(central, others + self.rises, others - 2 * self.rises)

    def couplings(self, first: Integers, second: Integers, *, precise: bool = False) -> Floats:
        """The mixed derivative of each pair of different variables, at one more point a pair.

        ``precise`` takes the opposite point too, where there is room, to cancel the third order.
        """
        moves = self.moves[first] + self.moves[second]
        together = self._rises(moves)
        mixed = together - self.rises[first] - self.rises[second]
        if precise and (both := self.central[first] & self.central[second]).any():
            own = self.bends[first] + self.bends[second]
            mixed[both] = (together[both] + self._rises(-moves[both]) - own[both]) / 2
        return mixed

    def coupling_matrix(self, chosen: Integers, *, precise: bool = False) -> Floats:
        """The mixed derivatives among the ``chosen`` variables, and zero elsewhere."""
        first, second = (chosen[each] for each in np.triu_indices(len(chosen), 1))
        matrix = np.zeros_like(self.moves)
        if len(first):
            matrix[first, second] = self.couplings(first, second, precise=precise)
        return matrix + matrix.T

    def curvature(self, chosen: Integers) -> Floats:
        """All the second derivatives in the ``chosen`` variables, precisely."""
        whole = self.coupling_matrix(chosen, precise=True) + np.diag(self.bends)
        return whole[np.ix_(chosen, chosen)]

    def curvature_along(self, shares: Floats) -> Floats:
        """The second derivative along each row of ``shares`` of the steps, at one point a row."""
        return 2 * (self._rises(shares * self.steps) - shares @ self.slopes)

    def _rises(self, moves: Floats) -> Floats:
        return self.costs(np.clip(self.point + moves, *self.bounds)) - self.cost
