"""The variational equilibrium, in which followers pay one price for a shared constraint."""

import numpy as np
from scipy.linalg import null_space

from stackelberg.common.arrays import Floats
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.model.structure import Sharing
from stackelberg.games.replies.conditions import ScaledConditions, variational_conditions
from stackelberg.games.replies.programs import ProgramPart, joint_program
from stackelberg.games.replies.scaled import ScaledGame
from stackelberg.games.replies.ties import leader_aims
from stackelberg.solvers.local.descent import Program, descend

# All in scaled units.
STATIONARY_MISS = 1e-7  # the conditions count as met within this
SAME_SOLUTION = 1e-6
NEGLIGIBLE_SLOPE = 1e-9
MOST_DENSE = 400  # unknowns


class VariationalSystem(ScaledConditions):
    """At the leader's choice in ``point``. It is scaled by its slopes at usual values."""

    def __init__(self, game: Game, frame: Frame, sharing: Sharing, point: Floats) -> None:
        conditions = variational_conditions(game, frame, sharing, point)
        sizes, self.middle = frame.sizes[conditions.columns], np.mean(frame.around(1.0), axis=0)
        at = conditions.derivatives(conditions.unknowns_at(self.middle))
        slopes = np.nan_to_num(np.abs(at.gradient), posinf=0.0) + abs(at.curvature) @ sizes
        normals = abs(at.normals)
        prices = _positive(((normals > 0) @ (slopes * sizes)) / _positive(normals @ sizes))
        heights = np.r_[_positive(slopes + prices @ normals), _positive(abs(at.rises) @ sizes)]
        super().__init__(conditions, np.r_[sizes, prices], heights)

    def central_solution(self) -> Floats:
        """From the middle, which finds the widest stretch of solutions."""
        return self.solve(self.shares_at(self.middle))

    def nearby_solution(self, start: Floats) -> Floats:
        return start if len(start) > MOST_DENSE else self.solve_near(start)[0]

    def is_solved(self, shares: Floats) -> bool:
        return self.miss(shares) <= STATIONARY_MISS

    def slide(self, start: Floats, aims: list[ProgramPart]) -> list[Floats]:
        """The best solution for each aim, among those with the same active bounds as ``start``."""
        held = np.abs(self.field(start)) > 10 * STATIONARY_MISS
        inside = np.minimum(start - self.lower, self.upper - start) > 10 * STATIONARY_MISS
        if len(start) > MOST_DENSE or held.all():
            return []
        slopes = self.dense_jacobian(start)
        basis = null_space(
            np.vstack([np.eye(len(start))[held], slopes[inside]]), rcond=NEGLIGIBLE_SLOPE
        )
        if not basis.shape[1]:
            return []
        ends = (self._along(start, basis, slopes @ basis, aim) for aim in aims)
        return [end if self.is_solved(end) else self.nearby_solution(end) for end in ends]

    def _along(self, start: Floats, basis: Floats, changes: Floats, aim: ProgramPart) -> Floats:
        """``changes`` are those of the field along each direction of the ``basis``."""
        point = self.point_of(start)
        moved = [self.conditions.point_of((start + each) * self.units) - point for each in basis.T]
        moves, leader = np.array(moved).T, joint_program([aim], point, np.arange(len(point)))
        # Each unknown stays within its bounds, and at a bound its field keeps its sign.
        below, above = start - self.lower, self.upper - start
        signs = 1.0 * (below <= 10 * STATIONARY_MISS) - (above <= 10 * STATIONARY_MISS)
        rows = np.vstack([-basis, basis, -signs[:, None] * changes])
        room = np.r_[below, above, signs * self.field(start)].clip(0)
        kept = np.isfinite(room) & (np.abs(rows).max(axis=1) > NEGLIGIBLE_SLOPE)
        rows, room, reach = rows[kept], room[kept], np.full(basis.shape[1], 1e3)
        program = Program(
            lambda step: np.r_[leader.values(point + moves @ step), rows @ step - room],
            lambda step: np.vstack([leader.jacobian(point + moves @ step) @ moves, rows]),
            -reach,
            reach,
            np.r_[leader.equal, np.zeros(len(room), bool)],
            np.ones(len(reach)),
        )
        return np.clip(start + basis @ descend(program, 0 * reach)[0], self.lower, self.upper)


def stationary_points(
    scaled: ScaledGame, starts: Floats, *, choosing: bool
) -> list[tuple[Floats, float]]:
    """Points where all are stationary at common prices, each with 0; or the nearest miss."""
    assert scaled.sharing is not None
    system = VariationalSystem(scaled.game, scaled.frame, scaled.sharing, starts[0])
    nearby = (system.nearby_solution(system.shares_at(start)) for start in starts)
    # Without a leader, each start is a search for another equilibrium.
    ends = [next(nearby)] if scaled.game.leader is None else []
    if not ends or not system.is_solved(ends[0]):
        ends.append(system.central_solution())
    if choosing or not system.is_solved(ends[-1]):
        ends += nearby
    solved: list[Floats] = []
    for end in filter(system.is_solved, ends):
        if all(np.abs(end - other).max() > SAME_SOLUTION for other in solved):
            solved.append(end)
    if not solved:
        nearest = min(ends, key=system.miss)
        return [(system.point_of(nearest), system.miss(nearest))]
    if choosing:
        solved += [end for start in solved[:2] for end in system.slide(start, leader_aims(scaled))]
    return [(system.point_of(end), 0.0) for end in solved if system.is_solved(end)]


def _positive(sizes: Floats) -> Floats:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
