"""Pure Nash equilibria of followers that read each other's variables or share constraints."""

from functools import partial

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.best import Reply, assess, best_replies, can_enumerate
from stackelberg.games.replies.boxes import SAME_POINT
from stackelberg.games.replies.conditions import ScaledConditions, nash_conditions
from stackelberg.games.replies.programs import ProgramPart, solve_jointly, with_values
from stackelberg.games.replies.scaled import ScaledGame, ScaledPlayer
from stackelberg.games.replies.stationary import Stationary
from stackelberg.games.replies.ties import leader_aims, preferred
from stackelberg.games.replies.variational import stationary_points
from stackelberg.solvers.local.complementarity import solve_complementarity
from stackelberg.solvers.local.differences import difference_jacobians

CONTENT = 1e-8  # the share of its cost for which a follower does not move
REPLY_STEP = 1e-3  # in widths: a difference of best replies must stand clear of their errors
# What Newton's method aims for on exact slopes and on differences, and what counts as solved.
EXACT_PRECISION, DIFFERENCED_PRECISION, SOLVED_RESIDUAL = 1e-13, 1e-10, 1e-8
QUICK_SWEEPS, CAREFUL_SWEEPS = 6, 20
UNMOVED = 1e-8  # in widths: a follower's own solver has kept its reply


def find_equilibrium(
    scaled: ScaledGame, starts: Floats, effort: int, rng: Generator, *, slide: bool
) -> tuple[Floats, float]:
    """The equilibrium that the tie rule picks, and 0; or the nearest miss, and by how much."""
    box, point = scaled.below, starts[0]
    search = _EquilibriumSearch(scaled, effort, rng)
    if is_listable(scaled, effort):
        points, misses = list_outcomes(scaled, point)
        if misses.min() > 0:
            return points[misses.argmin()], float(misses.min())
        return preferred(scaled, points[misses == 0]), 0.0
    choosing = slide and scaled.game.leader is not None
    if effort:
        count = 1 + effort * (2 if choosing else 1)
        starts = np.vstack([starts, box.spread(point, count, rng), box.faces(point, count, rng)])
    seek = search.seek_any if scaled.sharing is None else search.seek_variational
    seek(starts, choosing=choosing)
    if not search.found:
        return search.nearest, search.miss
    return preferred(scaled, np.array(search.found)), 0.0


class _EquilibriumSearch:
    def __init__(self, scaled: ScaledGame, effort: int, rng: Generator) -> None:
        self.scaled, self.effort, self.rng = scaled, effort, rng
        self.order = [scaled.followers[index] for group in scaled.groups for index in group]
        self.delegated = any(player.indexed.has_solver for player in self.order)
        circular = any(len(group) > 1 for group in scaled.groups)
        self.newton = circular and len(scaled.below.reals) and not self.delegated
        # Best response takes a linear follower straight to a vertex, so it goes before Newton.
        self.first_newton = 2 if all(player.linear for player in self.order) else 0
        self.found: list[Floats] = []
        self.nearest, self.miss = scaled.frame.anchor, np.inf

    def seek_any(self, starts: Floats, *, choosing: bool) -> None:
        for start in starts:
            self.approach(start)
            if self.found and not choosing:
                break
        if not self.found and self.newton:
            self.seek_inside(starts)
        if not self.found and (self.effort or self.delegated):
            self.solve_fixed_point()
        if self.found and choosing:
            self.slide()

    def seek_inside(self, starts: Floats) -> None:
        """Best response circles round a mixed equilibrium, so go there by the conditions alone."""
        tries = [(start, False) for start in starts]
        if self.effort:
            middle = self.scaled.below.transplant(starts[0], self.scaled.middle[None])[0]
            tries += [(middle, False), (middle, True)]
        for start, central in tries:
            solution, solved = self._solve_conditions(start, central=central)
            if solved and not self._play(solution)[1]:
                return

    def seek_variational(self, starts: Floats, *, choosing: bool) -> None:
        for point, miss in stationary_points(self.scaled, starts, choosing=choosing):
            if miss:
                self._note(point, 1 + miss)
            elif all(player.convex for player in self.order):
                self.found.append(point)
            else:
                self._play(point)

    def approach(self, point: Floats) -> None:
        """Alternate Newton's method with rounds of best response, until nobody wants to move."""
        visited: list[Floats] = []
        if self.newton:
            point, violation = self._reach_feasibility(point)
            if 0 < violation < np.inf:
                self._note(point, 1 + violation)
                return
        for sweep in range(CAREFUL_SWEEPS if self.effort else QUICK_SWEEPS):
            if self.newton and sweep % 3 == self.first_newton:
                solution, solved = self._solve_conditions(point)
                if solved and not self._among(solution, visited):
                    point = solution
            if self._among(point, self.found) or self._among(point, visited):
                return
            visited.append(point)
            point, miss = self._play(point)
            if not miss:
                return

    def slide(self) -> None:
        """Where equilibria form a continuum, move along it as the tie rule says."""
        scaled, columns = self.scaled, self.scaled.below.reals
        if self.delegated or not len(columns):
            return
        start = preferred(scaled, np.array(self.found))
        bounds = [ends[columns] for ends in scaled.frame.limits]
        for aim in leader_aims(scaled):
            for penalty in (0.1, 100.0) if self.effort else (3.0,):
                end = Stationary(scaled, aim, start, columns).solve(penalty, *bounds)
                if end is not None and not self._among(end, self.found):
                    self._play(end)

    def solve_fixed_point(self) -> None:
        """Newton's method on best response itself, for kinks and for the user's own solvers."""
        frame, start, columns = self.scaled.frame, self.nearest, self.scaled.below.reals
        if not len(columns) or not np.isfinite(self.miss):
            return
        lower, upper = (ends[columns] for ends in frame.limits)
        width = frame.width[columns]

        def field(shares: Floats) -> Floats:
            point = with_values(start, columns, shares * width)
            replied = point.copy()
            for player in self.order:
                replied[player.box.columns] = self._reply(player, point, 0).point[
                    player.box.columns
                ]
            return shares - replied[columns] / width

        def jacobian(shares: Floats) -> Floats:
            steps = np.where(shares > (low + high) / 2, -REPLY_STEP, REPLY_STEP)
            fields = partial(np.apply_along_axis, field, 1)
            return difference_jacobians(
                fields, shares[None], np.arange(len(shares)), steps, (low, high)
            )[0]

        first, low, high = np.array([start[columns], lower, upper]) / width
        shares, _ = solve_complementarity(
            field, jacobian, first, low, high, 15, DIFFERENCED_PRECISION
        )
        self._play(with_values(start, columns, np.clip(shares * width, lower, upper)))

    def _solve_conditions(self, start: Floats, *, central: bool = False) -> tuple[Floats, bool]:
        """A point near ``start`` where all the followers are stationary, and whether it is one."""
        conditions = nash_conditions(self.scaled, start)
        columns = conditions.columns
        units = np.r_[self.scaled.frame.width[columns], np.ones(len(conditions.equal))]
        system = ScaledConditions(conditions, units, 1 / units)
        precision = DIFFERENCED_PRECISION if conditions.opaque else EXACT_PRECISION
        shares = system.shares_at(start)
        end, residual = system.solve_near(system.solve(shares) if central else shares, precision)
        return with_values(
            start, columns, system.point_of(end)[columns]
        ), residual < SOLVED_RESIDUAL

    def _reach_feasibility(self, point: Floats) -> tuple[Floats, float]:
        """A near point at which all the followers' constraints hold, or how nearly they can."""
        if len(self.scaled.below.wholes):
            return point, 0.0
        point = solve_jointly(
            [ProgramPart(player) for player in self.order], point, self.scaled.below.reals
        )
        return point, sum(assess(player, point).violation for player in self.order)

    def _play(self, point: Floats) -> tuple[Floats, float]:
        """One round of best response. A point that survives it, at full effort, is kept."""
        end, miss = self._sweep(point, 0)
        if not miss and self.effort:
            end, miss = self._sweep(point, self.effort)
        if miss:
            self._note(point, miss)
        else:
            self.found.append(point)
        return end, miss

    def _sweep(self, point: Floats, effort: int) -> tuple[Floats, float]:
        miss = 0.0
        for player in self.order:
            here, reply = assess(player, point), self._reply(player, point, effort)
            if player.indexed.has_solver:
                distance = float(
                    np.abs(player.box.unit(reply.point) - player.box.unit(point)).max()
                )
                gain = reply.violation + (distance if distance > UNMOVED else 0.0)
            elif here.violation or reply.violation:
                gain = here.violation and 1 + here.violation
            elif player.is_content(point, reply.point, np.array([here.cost, reply.cost]), CONTENT):
                gain = 0.0
            else:
                gain = (here.cost - reply.cost) / max(1, abs(here.cost))
            if gain:
                point, miss = reply.point, miss + gain
        return point, miss

    def _reply(self, player: ScaledPlayer, point: Floats, effort: int) -> Reply:
        return best_replies(self.scaled, player, point[None], effort, self.rng)[0]

    def _note(self, point: Floats, miss: float) -> None:
        if miss < self.miss or self.miss == np.inf:
            self.nearest, self.miss = point, miss

    def _among(self, point: Floats, others: list[Floats]) -> bool:
        box = self.scaled.below
        apart = np.where(box.integer, 0.5, SAME_POINT * box.width)
        return any((np.abs(point - other)[box.columns] <= apart).all() for other in others)


def is_listable(scaled: ScaledGame, effort: int) -> bool:
    if len(scaled.below.reals) or any(player.indexed.has_solver for player in scaled.followers):
        return False
    opaque = any(player.indexed.opaque for player in scaled.followers)
    return can_enumerate(scaled.below.assignments, opaque, effort)


def list_outcomes(scaled: ScaledGame, point: Floats) -> tuple[Floats, Floats]:
    """Every outcome for the leader's choice in ``point``, and how far it is from equilibrium."""
    points = scaled.below.lattice(point)
    misses, before = np.zeros(len(points)), 1
    for player in scaled.followers:
        values = player.values(points)
        violations = player.violations(values)
        costs = np.where(violations > 0, np.inf, values[:, 0])
        shape = before, player.box.assignments, -1
        rows, choices = np.arange(len(points)).reshape(shape), costs.reshape(shape).argmin(axis=1)
        best = np.broadcast_to(np.take_along_axis(rows, choices[:, None], 1), rows.shape).ravel()
        regrets = (costs - costs[best]) / np.maximum(1, np.abs(costs))
        for row in np.flatnonzero(
            (regrets > 0) & (regrets < 10 * scaled.tie_share) & (misses == 0)
        ):
            pair = [row, best[row]]
            if player.is_content(points[row], points[best[row]], costs[pair], scaled.tie_share):
                regrets[row] = 0.0
        misses += np.where(violations > 0, 1 + violations, regrets)
        before *= player.box.assignments
    return points, misses
