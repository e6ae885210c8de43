"""Ways to scatter points over some of a game's variables, the others staying as they are."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.model.frame import Frame

ROOMY = 30  # sizes: in a wider range, even draws seldom come near a variable's usual values
SHORTEST_STEP = 1e-6  # of the box, for random steps
COINCIDENT = 1e-12  # the squared distance, in the unit box, of a point from its own copy
SAME_POINT = 1e-9  # in widths: what an exact solve leaves between two copies of one point


class Box:
    """Every method takes one whole point of the game, and returns rows of whole points.

    Draws fall mostly between ``lower`` and ``upper``, and always between ``floor`` and ``ceiling``.
    """

    def __init__(self, frame: Frame, columns: Integers) -> None:
        self.columns = columns = np.asarray(columns, dtype=np.int64)
        self.lower, self.upper = (ends[columns] for ends in frame.window)
        self.floor, self.ceiling = (ends[columns] for ends in frame.limits)
        self.anchor, self.sizes = frame.anchor[columns], frame.sizes[columns]
        self.roomy = self.ceiling - self.floor > ROOMY * self.sizes
        self.integer, self.size = frame.integer[columns], len(columns)
        self.width = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        movable = self.upper > self.lower
        self.reals, self.wholes = columns[movable & ~self.integer], columns[movable & self.integer]
        self.counts = [
            int(count) for count in (self.ceiling - self.floor + 1)[movable & self.integer]
        ]
        self.assignments = math.prod(self.counts)

    def place(self, point: Floats, choices: Floats) -> Floats:
        """``choices`` written into copies of ``point``, rounded and clipped to be allowed."""
        points = np.tile(point, (len(choices), 1))
        choices = np.where(self.integer, np.round(choices), choices)
        points[:, self.columns] = np.clip(choices, self.floor, self.ceiling)
        return points

    def transplant(self, point: Floats, donors: Floats) -> Floats:
        return self.place(point, donors[:, self.columns])

    def unit(self, points: Floats) -> Floats:
        return (points[..., self.columns] - self.lower) / self.width

    def spread(self, point: Floats, count: int, rng: Generator) -> Floats:
        """A Latin hypercube."""
        return self.place(point, self._stratified(count, rng))

    def faces(self, point: Floats, count: int, rng: Generator) -> Floats:
        """Points on the faces, edges and corners, where optima gather and uniform draws do not."""
        choices = self._stratified(count, rng)
        ends = np.where(rng.random(choices.shape) < 0.5, self.lower, self.upper)
        pinned = rng.random(choices.shape) < rng.uniform(0.2, 1.3, (count, 1))
        return self.place(point, np.where(pinned, ends, choices))

    def scans(self, point: Floats, count: int, rng: Generator) -> Floats:
        """``count`` rows for each variable in turn, along which that variable alone moves."""
        choices = np.tile(point[self.columns], (self.size, count, 1))
        each = np.arange(self.size)
        choices[each, :, each] = self._stratified(count, rng).T
        return self.place(point, choices.reshape(-1, self.size))

    def steps(
        self,
        point: Floats,
        count: int,
        rng: Generator,
        shortest: float = SHORTEST_STEP,
        longest: float = 0.5,
    ) -> Floats:
        """Random steps of every length, in shares of the box. Half move only a few variables."""
        lengths = np.exp(rng.uniform(np.log(shortest), np.log(longest), (count, 1)))
        moves = rng.standard_normal((count, self.size)) * lengths * self.width
        moving = rng.random(moves.shape) < np.where(np.arange(count) % 2, 1, 1 / self.size)[:, None]
        moving[np.arange(count), rng.integers(self.size, size=count)] = True
        return self.place(point, point[self.columns] + moves * moving)

    def hops(self, optima: Floats, count: int, rng: Generator) -> Floats:
        """The centre of ``optima``, then steps from the first like the gaps between them.

        Steps that would only lead back to one of them are left out.
        """
        first, second = np.nonzero(~np.eye(len(optima), dtype=bool))
        gaps, units = optima[first] - optima[second], self.unit(optima)
        mixes = rng.standard_normal((count, len(gaps))) * rng.uniform(0.2, 1.0, (count, 1))
        moves = np.vstack([gaps, mixes @ gaps / np.sqrt(len(gaps))])
        points = self.transplant(optima[0], optima[0] + moves)
        apart = np.linalg.norm(self.unit(points)[:, None] - units, axis=2).min(axis=1)
        spacing = np.linalg.norm(units[1:] - units[0], axis=1).min()
        centre = self.transplant(optima[0], optima.mean(axis=0)[None])
        return np.vstack([centre, points[apart > spacing / 3]])

    def lattice(self, point: Floats) -> Floats:
        """Every assignment of the integer variables, the last changing fastest."""
        points = np.tile(point, (self.assignments, 1))
        if self.counts:
            lowest = self.floor[np.isin(self.columns, self.wholes)]
            points[:, self.wholes] = lowest + np.indices(self.counts).reshape(len(lowest), -1).T
        return points

    def integer_moves(self, point: Floats, pairs: int, rng: Generator) -> Floats:
        """Unit moves of one integer variable, then longer ones, then up to ``pairs`` of two."""
        units = np.eye(self.size)[np.isin(self.columns, self.wholes)]
        units = np.vstack([units, -units])
        own = point[self.columns]
        strides = 2.0 ** np.arange(max(self.counts).bit_length())
        singles = (strides[:, None, None] * units).reshape(-1, self.size)
        usable = units[self._holds(own + units)]
        first, second = np.triu_indices(len(usable), 1)
        chosen = rng.permutation(len(first))[:pairs]
        moves = np.vstack([singles, usable[first[chosen]] + usable[second[chosen]]])
        return self.place(point, own + moves[self._holds(own + moves) & moves.any(axis=1)])

    def basins(self, ranked: Floats, count: int) -> list[int]:
        """Of points in order of merit, the best and those far from any better one."""
        units = self.unit(ranked[: max(64, 8 * count)])
        squares = (units**2).sum(axis=1)
        distances = squares[:, None] + squares - 2 * units @ units.T
        distances[np.triu_indices(len(units))] = np.inf
        isolation = distances.min(axis=1, initial=np.inf)
        chosen = np.argsort(-isolation, kind="stable")[:count]
        return sorted(chosen[isolation[chosen] > COINCIDENT].tolist())

    def _holds(self, choices: Floats) -> NDArray[np.bool_]:
        return np.all((choices >= self.floor) & (choices <= self.ceiling), axis=1)

    def _stratified(self, count: int, rng: Generator) -> Floats:
        cells = rng.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        shares = (cells + rng.random(cells.shape)) / count
        draws = self.lower - self.integer / 2 + shares * (self.upper - self.lower + self.integer)
        if self.roomy.any():
            draws[::3] = np.where(self.roomy, self._at_every_scale(draws[::3], rng), draws[::3])
        return draws

    def _at_every_scale(self, draws: Floats, rng: Generator) -> Floats:
        """Each row shrunk or stretched, to a width between the sizes and the limits."""
        widths = self.sizes * ((self.ceiling - self.floor) / self.sizes) ** rng.random(
            (len(draws), 1)
        )
        return self.anchor + (draws - self.anchor) * widths / self.width
