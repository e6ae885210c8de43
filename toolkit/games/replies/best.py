"""One follower's best replies to everyone else.

Effort 0 descends from the starts it is given. Greater efforts search the whole box, each in
proportion, unless the follower's structure makes that needless.
"""

from collections.abc import Iterable
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.replies.integers import MOST_LISTED, list_replies, solve_reply
from stackelberg.games.replies.programs import (
    ProgramPart,
    exact_reply,
    flat_program,
    solve_jointly,
    with_values,
)
from stackelberg.games.replies.scaled import NO_GAIN, ScaledGame, ScaledPlayer
from stackelberg.games.replies.smooth import newton_reply
from stackelberg.reference.linear import SolverError
from stackelberg.solvers.local.descent import descend

THOROUGH = 8
MOST_IMPROVEMENTS = 40
MOST_TIES = 64
LISTED_PER_EFFORT = 4096
SOLVER_SECONDS = 2.0  # for SCIP on one reply, whose best point so far is then a start
HOPPED = 8
ZOOMED, ZOOM = 5, (-0.75, -0.5, -0.25, 0.25, 0.5, 0.75)  # in cells of a scan
OTHER_OPTIMUM = 1e-6  # the share of the cost that tells two local optima apart


class Reply(NamedTuple):
    violation: float
    cost: float
    point: Floats

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


by_rank = attrgetter("rank")  # least violation first, and then least cost


def can_enumerate(assignments: int, opaque: bool, effort: int) -> bool:
    return assignments <= max(128 if opaque else LISTED_PER_EFFORT, LISTED_PER_EFFORT * effort)


def assess(player: ScaledPlayer, point: Floats) -> Reply:
    values = player.values(point[None])[0]
    return Reply(float(player.violations(values)), float(values[0]), point)


def settle(player: ScaledPlayer, start: Floats) -> Reply:
    """The follower's local optimum from ``start``, its integers staying as they are."""
    point, converged = start, False
    if player.by_newton:
        point, cost, converged = newton_reply(player, start)
        if converged and not len(player.flat):
            return Reply(0.0, cost, point)
    if not converged:
        point = solve_jointly([ProgramPart(player, 1.0)], point, player.box.reals)
    if len(player.flat):
        free, _ = descend(flat_program(player, point, player.flat), point[player.flat])
        point = with_values(point, player.flat, free)
    return assess(player, point)


def best_replies(
    scaled: ScaledGame, player: ScaledPlayer, starts: Floats, effort: int, rng: Generator
) -> list[Reply]:
    """The local optima found, best first. The starts differ only in this follower's variables."""
    box, point = player.box, starts[0]
    if player.indexed.has_solver:
        return [_own_reply(player, point)]
    if not len(box.reals) and can_enumerate(box.assignments, player.indexed.opaque, effort):
        return _best_of(player, box.lattice(point), MOST_TIES, scaled)
    if effort and len(box.wholes) and not player.linear:
        if listed := _listed_replies(scaled, player, point, effort):
            return listed
        if effort >= THOROUGH and not player.too_hard:
            with suppress(SolverError):
                solved = solve_reply(player.indexed, point, 0 * player.allowed, SOLVER_SECONDS)
                starts = np.vstack([starts, solved.point])
                player.too_hard = solved.bound == -np.inf
    search = _ReplySearch(scaled, player, effort, rng)
    search.descend(starts)
    if effort and scaled.pessimistic:
        # The worst of a tie lies at one of its ends, and these starts reach it from all sides.
        ends = box.place(point, np.array([box.lower, box.upper]))
        search.descend([*ends, *box.faces(point, 2 + effort, rng)])
    if player.linear and (effort or len(box.wholes)):
        with suppress(SolverError):
            exact = [assess(player, reply) for reply in exact_reply(scaled, player, point)]
            search.found += exact
            if not exact or not exact[0].violation:
                return search.ranked()
    if player.convex and not len(box.wholes) and effort < THOROUGH:
        if effort:
            # A second start recovers from a failed solve.
            search.descend(box.faces(point, 1, rng))
            search.shake()
    elif effort:
        search.explore()
    elif len(box.wholes):
        search.climb()
    return search.ranked()


def _listed_replies(
    scaled: ScaledGame, player: ScaledPlayer, point: Floats, effort: int
) -> list[Reply]:
    """Those of an integer follower whose choices can be listed; else none."""
    indexed, most = player.indexed, LISTED_PER_EFFORT * effort
    if not indexed.opaque and (effort >= THOROUGH or scaled.auditing):
        most = MOST_LISTED
    player.watch()
    listing = list_replies(indexed, point, most)
    if listing is None or not len(listing.points):
        return []
    return _best_of(player, listing.points, MOST_TIES, scaled)


def _own_reply(player: ScaledPlayer, point: Floats) -> Reply:
    player.watch()
    choice = player.indexed.own_reply(point)
    if choice is None:
        return Reply(max(1.0, assess(player, point).violation), np.inf, point)
    point = player.box.place(point, choice[None])[0]
    values = player.values(point[None])[0]
    # Another solver's idea of feasible need only meet the problem's, not the tighter one here.
    return Reply(float(player.indexed.violation(values[0], values[1:])), float(values[0]), point)


def _best_of(player: ScaledPlayer, points: Floats, count: int, scaled: ScaledGame) -> list[Reply]:
    """The best of ``points``. Of too many that tie, the leader's favourites under the tie rule."""
    values = player.values(points)
    violations, order = player.violations(values), player.order(values)
    least = values[order[0], 0]
    tied = np.flatnonzero(
        (violations == 0) & (values[:, 0] <= least + player.margin(least, scaled.tie_share))
    )
    if len(tied) > count and scaled.game.leader is not None:
        liked = tied[scaled.leader.order(scaled.leader.values(points[tied]))]
        # The best stays among them, to tell true ties from near ones.
        order = np.r_[order[0], liked[::-1] if scaled.pessimistic else liked]
    return [Reply(float(violations[i]), float(values[i, 0]), points[i]) for i in order[:count]]


class _ReplySearch:
    def __init__(
        self, scaled: ScaledGame, player: ScaledPlayer, effort: int, rng: Generator
    ) -> None:
        self.scaled, self.player, self.box, self.effort = scaled, player, player.box, effort
        self.rng = rng
        self.found: list[Reply] = []

    @property
    def best(self) -> Reply:
        return min(self.found, key=by_rank)

    def ranked(self) -> list[Reply]:
        return sorted(self.found, key=by_rank)

    def descend(self, starts: Iterable[Floats]) -> bool:
        """Settle from each start, and say whether that gave a clearly better reply."""
        before = self.best if self.found else None
        self.found += [settle(self.player, start) for start in starts]
        return before is None or self._beats(self.best.rank, before)

    def explore(self) -> None:
        box, point, effort, rng = self.box, self.best.point, self.effort, self.rng
        descents = min(1 + 2 * effort, max(2, 16 * effort // box.size))
        points = np.vstack(
            [box.spread(point, 256 * effort, rng), box.faces(point, 64 * effort, rng)]
        )
        ranked = points[self.player.order(self.player.values(points))]
        self.descend([*ranked[box.basins(ranked, descents)], *points[: descents // 3]])
        if len(box.wholes) and box.assignments <= 16 * effort:
            self.descend(box.lattice(self.best.point))
        elif len(box.wholes) and not len(box.reals):
            for start in self.found[:]:
                apart = _ReplySearch(self.scaled, self.player, 0, rng)
                apart.found.append(start)
                apart.climb()
                self.found.append(apart.best)
        for _ in range(MOST_IMPROVEMENTS):
            if not (self.scan() or self.shake() or self.climb() or self.hop()):
                break

    def scan(self) -> bool:
        """Move each variable across its range, then take all the gains together or the best."""
        best, box, count = self.best, self.box, 32 * (1 + self.effort)
        each = np.arange(box.size)
        points = box.scans(best.point, count, self.rng).reshape(box.size, count, -1)
        costs = self._costs(points)
        # A deeper basin may show only its flank, so look again around the lowest few points.
        lowest = points[each[:, None], costs.argsort(axis=1)[:, :ZOOMED]]
        closer = np.repeat(lowest, len(ZOOM), axis=1)
        closer[each, :, box.columns] += np.outer(box.width / count, np.tile(ZOOM, ZOOMED))
        closer = box.transplant(best.point, closer.reshape(-1, len(best.point))).reshape(
            closer.shape
        )
        points, costs = np.hstack([points, closer]), np.hstack([costs, self._costs(closer)])
        winners = points[each, costs.argmin(axis=1)]
        gains = costs.min(axis=1) < (best.violation or best.cost)
        choice = np.where(gains, winners[each, box.columns], best.point[box.columns])
        return self._follow(np.vstack([winners, box.place(best.point, choice[None])]))

    def _costs(self, points: Floats) -> Floats:
        """Infeasible points count as +inf, or by their violation until a feasible one is known."""
        values = self.player.values(points.reshape(-1, points.shape[-1]))
        violations = self.player.violations(values)
        costs = (
            violations if self.best.violation else np.where(violations > 0, np.inf, values[:, 0])
        )
        return costs.reshape(points.shape[:-1])

    def shake(self) -> bool:
        """Steps of every length get past a kink or a saddle, at which a descent stops."""
        return self._follow(
            self.box.steps(self.best.point, 8 * self.box.size * self.effort, self.rng)
        )

    def hop(self) -> bool:
        """Newton's method keeps to its basin, so look for others, spaced as the best few are."""
        if not self.player.by_newton or len(optima := self._optima()) < 2:
            return False
        points = self.box.hops(optima, 48 * (1 + self.effort), self.rng)
        ranked = points[self.player.order(self.player.values(points))]
        return any(self.descend([start]) for start in (points[0], *ranked[: 2 + self.effort]))

    def _optima(self) -> Floats:
        """The best few of those found, one for each cost."""
        kept = self.ranked()[:1]
        for reply in self.ranked():
            if self.player.margin(reply.cost, OTHER_OPTIMUM) < reply.cost - kept[-1].cost < np.inf:
                kept.append(reply)
        return np.array([reply.point for reply in kept[:HOPPED]])

    def climb(self) -> bool:
        """Change one or two integers at a time, for as long as that helps."""
        box, start = self.box, self.best
        for _ in range(MOST_IMPROVEMENTS if len(box.wholes) else 0):
            moves = box.integer_moves(self.best.point, 64 + 256 * self.effort, self.rng)
            if not len(moves):
                break
            if len(box.reals):
                promising = moves[self.player.order(self.player.values(moves))[: 1 + self.effort]]
                improved = self.descend([*promising, *moves[: 2 * len(box.wholes)]])
            else:
                before = self.best
                self.found = [
                    *self.ranked()[:MOST_TIES],
                    *_best_of(self.player, moves, 8, self.scaled),
                ]
                improved = self._beats(self.best.rank, before)
            if not improved:
                break
        return self._beats(self.best.rank, start)

    def _follow(self, points: Floats) -> bool:
        top = _best_of(self.player, points, 1, self.scaled)[0]
        return self._beats(top.rank, self.best) and self.descend([top.point])

    def _beats(self, rank: tuple[float, float], other: Reply) -> bool:
        if other.violation:
            return rank[0] < 0.9 * other.violation
        return not rank[0] and rank[1] < other.cost - self.player.margin(other.cost, NO_GAIN)
