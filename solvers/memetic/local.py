"""Local solves on finite differences, and the careful polish of a final answer."""

import numpy as np

from stackelberg.solvers.arrays import Flags, Floats
from stackelberg.solvers.local.descent import Program, descend
from stackelberg.solvers.local.differences import CENTRAL_STEP, FORWARD_STEP, difference_jacobians
from stackelberg.solvers.memetic.landscape import CLEAN, Candidate, Landscape, best_of

_INSIDE_BAND = 1 - 1e-7  # the share of a loosened equality's band that a descent uses
_DIVE_PRECISION, _SEARCH_PRECISION, _POLISH_PRECISION = 1e-8, 1e-10, 1e-15  # of the descents
_WHOLE = 1e-6  # a relaxed integer this near a whole number is one
_POLISH_GAIN = 1e-8  # the share of the cost that is worth another polish


class Slice:
    """The landscape along the ``moving`` variables, within ``radius`` of ``start``."""

    def __init__(
        self,
        land: Landscape,
        start: Floats,
        moving: Flags,
        radius: Floats,
        *,
        central: bool = False,
    ) -> None:
        self.land, self.start, self.central = land, start, central
        self.columns = np.flatnonzero(moving)
        self.lower = np.maximum(land.lower, start - radius)[moving]
        self.upper = np.minimum(land.upper, start + radius)[moving]
        whole = start[land.whole]
        self.relaxed = bool(moving[land.whole].any() or (whole != whole.round()).any())
        # A loosened equality becomes two inequalities, so that the solve can use its band.
        banded = 1 + np.flatnonzero(land.loosened & land.equality)
        self.rows = np.r_[np.arange(1 + len(land.aim)), banded]
        self.signs = np.r_[np.ones(1 + len(land.aim)), -np.ones(len(banded))]
        band = np.maximum(land.tolerance * _INSIDE_BAND - CLEAN, 0) * land.loosened
        self.shift = np.r_[0, band][self.rows]
        self.equal = np.r_[land.equality & ~land.loosened, np.zeros(len(banded), bool)]
        self.seen: dict[bytes, Floats] = {}

    def solve(self, iterations: int, precision: float) -> tuple[Floats, Floats]:
        program = Program(self.values, self.jacobian, self.lower, self.upper, self.equal)
        end, _ = descend(program, self.start[self.columns], iterations, precision)
        return self.located(end)

    def located(self, choice: Floats) -> tuple[Floats, Floats]:
        """The whole point, with its values as the landscape gives them."""
        return self._points(choice[None])[0], self._raw(choice)

    def _points(self, choices: Floats) -> Floats:
        if len(self.columns) == len(self.start):
            return choices
        points = np.repeat(self.start[None], len(choices), axis=0)
        points[:, self.columns] = choices
        return points

    def _evaluate(self, choices: Floats) -> Floats:
        return self.land.evaluate(self._points(choices), relaxed=self.relaxed)

    def _raw(self, choice: Floats) -> Floats:
        key = choice.tobytes()
        if key not in self.seen:
            self.seen[key] = self._evaluate(choice[None])[0]
        return self.seen[key]

    def values(self, choice: Floats) -> Floats:
        return self._raw(choice)[self.rows] * self.signs - self.shift

    def jacobian(self, choice: Floats) -> Floats:
        width = self.upper - self.lower
        size = np.maximum(np.abs(choice), 0.01 * width)
        step = np.minimum((CENTRAL_STEP if self.central else FORWARD_STEP) * size, width / 4)
        moves = np.arange(len(choice)), step, (self.lower, self.upper)
        [slopes] = difference_jacobians(
            self._evaluate,
            choice[None],
            *moves,
            values=self._raw(choice)[None],
            central=self.central,
        )
        return np.where(np.isfinite(slopes), slopes, 0)[self.rows] * self.signs[:, None]


def local_solve(land: Landscape, start: Floats, reach: float = 1.0) -> Candidate:
    """Descend over the continuous variables, moving each by at most ``reach`` of its range."""
    if not land.continuous.any():
        return land.solution(start, land.evaluate(start[None])[0])
    piece = Slice(land, start, land.continuous, reach * land.width)
    found = land.solution(*piece.solve(60 + 2 * len(piece.columns), _SEARCH_PRECISION))
    land.report()
    return found


def dive(land: Landscape, start: Floats, rng: np.random.Generator) -> Candidate:
    """Solve with the integers relaxed, then fix them in turn, the nearly whole ones first."""
    moving, point = land.free.copy(), start
    while len(open_columns := land.whole[moving[land.whole]]):
        point = Slice(land, point, moving, land.width).solve(40, _DIVE_PRECISION)[0].copy()
        distance = np.abs(point - point.round())[open_columns]
        fractional = open_columns[np.argsort(distance)][np.sort(distance) > _WHOLE]
        fixed = fractional[: max(1, len(fractional) // 4)] if len(fractional) else open_columns
        noise = rng.uniform(-0.4, 0.4, len(fixed))
        point[fixed] = np.round(point[fixed] + noise)
        moving[fixed] = False
    return local_solve(land, land.snap(point))


def polish(land: Landscape, solution: Candidate) -> Candidate:
    """Descend again with each variable scaled by its own size, for as long as that pays."""
    if not land.continuous.any():
        return solution
    floor = 0.01
    for _ in range(8):
        radius = 2 * np.abs(solution.point) + floor * land.width
        piece = Slice(land, solution.point, land.continuous, radius, central=True)
        before = solution
        solution = best_of(
            land.solution(*piece.solve(100 + 3 * len(radius), _POLISH_PRECISION)), before
        )
        land.report()
        if not land.improves(solution, before, _POLISH_GAIN):
            dwarfed = floor * land.width > np.maximum(np.abs(solution.point), 1)
            if not dwarfed[land.continuous].any():
                break
            floor *= 0.001
    return solution
