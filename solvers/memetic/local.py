"""Local solves on finite differences, and the polish of a final answer.

At kinks, jumps and the edges of undefined regions a descent stalls, so other searches finish.
"""

import numpy as np
from scipy.optimize import linprog

from stackelberg.solvers.arrays import Flags, Floats
from stackelberg.solvers.local.cma import CovarianceAdaptation
from stackelberg.solvers.local.descent import Program, descend
from stackelberg.solvers.local.differences import CENTRAL_STEP, FORWARD_STEP, difference_jacobians
from stackelberg.solvers.memetic.landscape import CLEAN, Candidate, Landscape, best_of

_INSIDE_BAND = 1 - 1e-7  # the share of a loosened equality's band that a descent uses
_DIVE_PRECISION, _SEARCH_PRECISION, _POLISH_PRECISION = 1e-8, 1e-10, 1e-15  # of the descents
_WHOLE = 1e-6  # a relaxed integer this near a whole number is one
_POLISH_GAIN = 1e-8  # the share of the cost that is worth another polish
_PENALTY = 100.0
_MOST_CUT_ROWS = 4000
_PROBE = 1e-4  # of a variable's size: the step that looks for a kink
_VALUE_NOISE = 1e-12  # of a value: a smaller bend is rounding
_RISE_NOISE = 1e-6  # the same, of the change across the step
_CLOSE_BY = 1e-3  # of the range: where a finishing search starts
_CONVERGED = 1e-11  # the spread of points, or of costs, that ends the evolution strategy
_SHORTEST_OFFSET = 1e-7  # of a size: how far from a trial its tangent is taken, at least
_SMALLEST_RADIUS = 1e-9  # of the trust region
_LEAST_PROMISE = 1e-12  # a smaller modelled gain is none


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


def is_rough(land: Landscape, point: Floats, rng: np.random.Generator) -> bool:
    """Whether a kink, a jump or an undefined region lies at the point, where slopes mislead."""
    room = np.minimum(point - land.lower, land.upper - point)
    size = np.minimum(np.abs(point) + 0.01 * land.width, land.width)
    step = _PROBE * size * rng.standard_normal((3, len(point))).clip(-2, 2)
    step *= land.continuous & (room > 2 * _PROBE * size)
    multiples = np.array([1, -1, 0.25, -0.25])[:, None, None]
    probes = np.vstack([point, *(point + multiples * step)])
    values = land.evaluate(land.snap(probes))
    if not np.isfinite(values).all():
        return True
    rises = (values[1:] - values[0]).reshape(4, 3, -1)
    far, near = np.abs(rises[0] + rises[1]), np.abs(rises[2] + rises[3])
    # A quarter of the step leaves a sixteenth of a smooth bend, but a quarter of a kink.
    noise = _VALUE_NOISE * np.abs(values).max(axis=0) + _RISE_NOISE * np.abs(rises).max(axis=0)
    kinked = (near > far / 10) & (near > noise)
    flat = step.any() and not rises[..., 0].any()
    return bool(kinked.any() or flat)


def polish_without_slopes(
    land: Landscape, solution: Candidate, budget: float, rng: np.random.Generator
) -> Candidate:
    """An evolution strategy started close by. It follows a sharp valley where descent stalls."""
    moving, end = land.continuous, land.evaluations + budget
    lower, width = land.lower[moving], land.width[moving]
    strategy = CovarianceAdaptation((solution.point[moving] - lower) / width, _CLOSE_BY, rng)
    points = np.tile(solution.point, (strategy.population, 1))
    while land.evaluations < end and strategy.spread > _CONVERGED:
        shares = strategy.ask()
        points[:, moving] = lower + shares * width
        points = land.snap(points)
        values = land.evaluate(points)
        order = np.lexsort((values[:, 0], land.violation(values, land.aim)))
        strategy.tell(shares[order])
        solution = best_of(solution, land.solution(points[order[0]], values[order[0]]))
        land.report()
        if not np.ptp(values[:, 0]) > _CONVERGED * abs(solution.cost) and not solution.violation:
            break
    return solution


def polish_with_cuts(
    land: Landscape, solution: Candidate, budget: float, rng: np.random.Generator
) -> Candidate:
    """Cutting planes in a trust region: each function is modelled by its nearby tangents."""
    end = land.evaluations + budget
    piece = Slice(land, solution.point, land.continuous, land.width)
    centre = solution.point[land.continuous]
    cuts, radius = _Cuts(piece, centre), 0.01
    trial = centre
    for _ in range(40 + 10 * len(centre)):
        # A tangent taken right on a kink would mix the slopes of its two sides.
        beside = trial + max(0.01 * radius, _SHORTEST_OFFSET) * cuts.size * rng.uniform(
            -1, 1, len(centre)
        )
        cuts.add(np.clip(beside, piece.lower, piece.upper))
        proposal = cuts.minimum(centre, radius)
        if proposal is None or radius < _SMALLEST_RADIUS or land.evaluations >= end:
            break
        trial, modelled = proposal
        promised = cuts.merit(centre) - modelled
        if promised > _LEAST_PROMISE and cuts.merit(centre) - cuts.merit(trial) > 0.1 * promised:
            centre, radius = trial, min(1.5 * radius, 0.3)
        else:
            radius *= 0.1 if promised <= _LEAST_PROMISE else 1 - min(0.3, 1 / len(centre))
        land.report()
    found = land.solution(*piece.located(centre))
    return best_of(
        solution, local_solve(land, found.point, _CLOSE_BY) if found.violation else found
    )


class _Cuts:
    """Tangents of the cost and of each residual, scaled to slopes of about one."""

    def __init__(self, piece: Slice, start: Floats) -> None:
        self.piece = piece
        width = piece.upper - piece.lower
        self.size = np.minimum(width, np.abs(start) + 0.1 * np.minimum(width, 100))
        steepest = np.abs(piece.jacobian(start) * self.size).max(axis=1)
        self.scales = np.where(steepest > 0, steepest, 1)
        self.equal = np.r_[False, piece.equal]
        self.tangents: list[tuple[Floats, Floats, Floats]] = []

    def merit(self, choice: Floats) -> float:
        values = self.piece.values(choice) / self.scales
        if not np.isfinite(values).all():
            return np.inf
        return values[0] + _PENALTY * np.where(self.equal, abs(values), values)[1:].clip(0).sum()

    def add(self, choice: Floats) -> None:
        values = self.piece.values(choice) / self.scales
        if np.isfinite(values).all():
            slopes = self.piece.jacobian(choice) * self.size / self.scales[:, None]
            self.tangents.append((choice, values, slopes))
            kept = min(3 * len(choice) + 5, 1 + _MOST_CUT_ROWS // len(values))
            del self.tangents[:-kept]

    def minimum(self, centre: Floats, radius: float) -> tuple[Floats, float] | None:
        """Where the modelled merit is least, and its value. The programme is in radii."""
        here = self.piece.values(centre) / self.scales
        if not self.tangents or not np.isfinite(here).all():
            return None
        points, values, slopes = map(np.array, zip(*self.tangents, strict=True))
        heights = values + np.einsum("tfv,tv->tf", slopes, (centre - points) / self.size)
        # Without convexity a tangent can pass above the function. Put it as far below.
        heights = here - np.abs(here - heights)
        heights[:, 0] -= here[0]
        count, size = slopes.shape[1:]
        owners = np.tile(np.flatnonzero(~self.equal), len(points))
        level = np.flatnonzero(self.equal)
        owners = np.r_[owners, level, level]
        rows = np.vstack([*slopes[:, ~self.equal], slopes[-1, level], -slopes[-1, level]])
        limits = -np.r_[heights[:, ~self.equal].ravel(), here[level], -here[level]] / radius
        reach = np.array([self.piece.lower - centre, self.piece.upper - centre]) / self.size
        found = linprog(
            np.r_[np.zeros(size), 1, np.full(count - 1, _PENALTY)],
            np.hstack([rows, -np.eye(count)[owners]]),
            limits,
            bounds=[*(reach / radius).clip(-1, 1).T, (None, None), *[(0, None)] * (count - 1)],
        )
        if not found.success:
            return None
        step = radius * self.size * found.x[:size]
        trial = np.clip(centre + step, self.piece.lower, self.piece.upper)
        return trial, here[0] + radius * found.fun
