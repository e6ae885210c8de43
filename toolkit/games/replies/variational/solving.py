"""Solves the first-order conditions, and moves along their solutions as the tie rule says."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.programs import Part, joint_program
from stackelberg.games.replies.variational.system import System
from stackelberg.solvers.local.complementarity import solve_complementarity
from stackelberg.solvers.local.descent import Program, descend
from stackelberg.solvers.local.interior import distance_from_solved, solve_from_inside

SOLVED = 1e-7
MOST_DENSE = 400  # unknowns


class Scaled:
    """A system whose unknowns and conditions are each of a size near 1, whatever their units."""

    def __init__(self, system: System) -> None:
        self.system, size = system, system.size
        sizes = system.frame.sizes[system.columns]
        low, high = (ends[system.columns] for ends in system.frame.around(1.0))
        self.middle = np.r_[(low + high) / 2, np.zeros(len(system.lower) - size)]
        at = system.slopes(self.middle[:size])
        pulls = np.nan_to_num(np.abs(at.gradient), posinf=0.0)
        pulls += abs(system.curvature(self.middle)) @ sizes
        normals = abs(at.normals)
        felt = normals @ sizes
        prices = _positive(((normals > 0) @ (pulls * sizes)) / _positive(felt))
        self.units = np.r_[sizes, prices]
        self.rows = np.r_[_positive(pulls + prices @ normals), _positive(abs(at.rises) @ sizes)]
        self.lower, self.upper = system.lower / self.units, system.upper / self.units
        self._affine: tuple[Any, Floats] | None = None
        if system.is_affine:
            self._affine = self.jacobian(origin := np.zeros(len(self.units))), self.field(origin)

    def field(self, scaled: Floats) -> Floats:
        if self._affine is not None:
            return self._affine[0] @ scaled + self._affine[1]
        return self.system.field(scaled * self.units) / self.rows

    def jacobian(self, scaled: Floats) -> Any:
        if self._affine is not None:
            return self._affine[0]
        slopes = self.system.jacobian(scaled * self.units)
        return sparse.csr_array(slopes * self.units / self.rows[:, None])

    def miss(self, scaled: Floats) -> float:
        return distance_from_solved(scaled, self.field(scaled), self.lower, self.upper)

    def point_of(self, scaled: Floats) -> Floats:
        system = self.system
        return system.point_of(np.clip(scaled * self.units, system.lower, system.upper))

    def solve(self) -> Floats:
        """From the middle, which finds the widest stretch of solutions."""
        start = self.middle / self.units
        return solve_from_inside(self.field, self.jacobian, start, self.lower, self.upper)[0]

    def solve_near(self, scaled: Floats) -> Floats:
        """The solution that Newton's method reaches from here, which may be another."""
        if len(scaled) > MOST_DENSE:
            return scaled

        def slopes(at: Floats) -> Floats:
            return self.jacobian(at).toarray()

        return solve_complementarity(self.field, slopes, scaled, self.lower, self.upper)[0]

    def start_at(self, point: Floats) -> Floats:
        return np.r_[point[self.system.columns], self.middle[self.system.size :]] / self.units

    def slide(self, scaled: Floats, aims: list[Part]) -> list[Floats]:
        """The best solution for each aim, among those that lean on the same bounds."""
        force, slopes = self.field(scaled), self.jacobian(scaled)
        held = np.abs(force) > 10 * SOLVED
        inside = np.minimum(scaled - self.lower, self.upper - scaled) > 10 * SOLVED
        if len(scaled) > MOST_DENSE or held.all():
            return []
        slopes = slopes.toarray()
        ways = null_space(np.vstack([np.eye(len(scaled))[held], slopes[inside]]), rcond=1e-9)
        if not ways.shape[1]:
            return []
        ends = (self._along(scaled, ways, slopes @ ways, aim) for aim in aims)
        return [end if self.miss(end) <= SOLVED else self.solve_near(end) for end in ends]

    def _along(self, scaled: Floats, ways: Floats, turns: Floats, aim: Part) -> Floats:
        """``turns`` is how the field changes along each of the ``ways``."""
        system, force = self.system, self.field(scaled)
        point = self.point_of(scaled)
        moved = [system.point_of((scaled + way) * self.units) - point for way in ways.T]
        moves, leader = np.array(moved).T, joint_program([aim], point, np.arange(len(point)))
        # Each unknown stays within its bounds, and the field keeps pressing it to the one it is on.
        side = 1.0 * (scaled - self.lower <= 10 * SOLVED) - (self.upper - scaled <= 10 * SOLVED)
        walls = np.vstack([-ways, ways, -side[:, None] * turns])
        room = np.r_[scaled - self.lower, self.upper - scaled, side * force].clip(0)
        kept = np.isfinite(room) & (np.abs(walls).max(axis=1) > 1e-9)
        walls, room, reach = walls[kept], room[kept], np.full(ways.shape[1], 1e3)
        program = Program(
            lambda step: np.r_[leader.values(point + moves @ step), walls @ step - room],
            lambda step: np.vstack([leader.jacobian(point + moves @ step) @ moves, walls]),
            -reach,
            reach,
            np.r_[leader.equal, np.zeros(len(room), bool)],
            np.ones(len(reach)),
        )
        step = descend(program, 0 * reach)[0]
        return np.clip(scaled + ways @ step, self.lower, self.upper)


def _positive(sizes: Floats) -> Floats:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
