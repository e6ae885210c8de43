"""Any follower's ways to deviate from an answer, and the best of them found so far."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.games.audit.examination import Examination
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.precision import spans
from stackelberg.games.replies.moves import DIGITS, NEAR, OTHERS_DIGITS, Move, blurred_others
from stackelberg.games.replies.prices import ShadowPrices
from stackelberg.games.replies.pricing import prices_at
from stackelberg.games.replies.programs import ProgramPart, flat_program, joint_program, with_values
from stackelberg.games.replies.sides import OutOfCalls, ScaledPlayer
from stackelberg.games.replies.units import survey_points
from stackelberg.solvers.local.descent import Program, descend

SLACK = 1e-9  # what a rival reply may miss a constraint by, beyond the answer's own miss


class Deviations(Examination):
    """Costs are in the units of ``scaled``."""

    least = np.inf  # the cost of ``best``

    def look_in(self, frame: Frame) -> None:
        """Search in ``frame`` from here on, keeping the best reply so far."""
        self.scaled = scaled = ScaledPlayer(self.player, frame)
        self.box = scaled.box
        scaled.survey(survey_points(frame), scaled.box.reals)
        self.shift = np.r_[0.0, self.allowance] * scaled.factors
        self.cost = float(scaled.values(self.start[None])[0, 0])
        self.least = np.inf
        self.offer(np.array([self.start] if self.best is None else [self.start, self.best]))

    def offer(self, points: Floats) -> tuple[Floats, Floats]:
        """Keep the best of ``points``. Returns their costs, +inf if not allowed, and breaches."""
        costs, breaches = self._assess(points)
        if costs.min() < self.least:
            self.best, self.least = points[costs.argmin()].copy(), float(costs.min())
        return costs, breaches

    def consider(self, reply: Floats) -> None:
        with suppress(OutOfCalls):
            self.offer(self.replying(reply[self.player.columns])[None])

    def descend(self, start: Floats) -> None:
        self.offer(self._settle(start, np.inf)[None])

    def nearby(self) -> Floats | None:
        return self._near

    @cached_property
    def _near(self) -> Floats | None:
        near = self._settle(self.start, 0.9 * NEAR)
        allowed = np.isfinite(self._assess(near[None])[0][0])
        return (
            near if allowed and not Move(self.player, self.start, near).gains(exact=False) else None
        )

    def is_optimal(self) -> bool:
        with suppress(OutOfCalls):
            return super().is_optimal() or (self.evidence == "searched" and self._is_rounded_tie())
        return False

    def _is_rounded_tie(self) -> bool:
        """Whether the others' last digits decide between two optima, by moving a constraint."""
        near = self.nearby()
        if near is None or self.best is None or not len(self.player.senses):
            return False
        move = Move(self.player, near, self.best)
        if move.gain > move.blur(100 * OTHERS_DIGITS):
            return False
        for context in blurred_others(self.player, self.point):
            starts = self.box.transplant(context, np.array([near, self.best]))
            ours, theirs = self._assess(np.array([self._settle(s, DIGITS * 100) for s in starts]))[
                0
            ]
            if ours <= theirs < np.inf:
                return True
        return False

    def prices(self, reply: Floats, reach: float) -> ShadowPrices:
        return prices_at(self.scaled, reply, reach)

    def _assess(self, points: Floats) -> tuple[Floats, Floats]:
        values = self.scaled.values(points)
        excess = np.where(self.scaled.equal, np.abs(values[:, 1:]), values[:, 1:])
        breaches = (excess - np.abs(self.shift[1:]) - SLACK).max(axis=1, initial=0.0)
        return np.where(breaches > 0, np.inf, values[:, 0]), breaches

    def _settle(self, start: Floats, reach: float) -> Floats:
        """The local optimum within ``reach`` spans of ``start``, for the same integers."""
        radii, point = reach * spans(self.game, start), start

        def solve(plain: Program, columns: Integers) -> Floats:
            program = replace(
                plain,
                values=lambda at: plain.values(at) - self.shift,
                lower=np.maximum(plain.lower, (start - radii)[columns]),
                upper=np.minimum(plain.upper, (start + radii)[columns]),
                tolerance=SLACK / 2,
            )
            free, _ = descend(program, point[columns], 100 + 4 * len(columns))
            return with_values(point, columns, free)

        if len(self.box.reals):
            point = solve(
                joint_program([ProgramPart(self.scaled, 1.0)], point, self.box.reals),
                self.box.reals,
            )
        if len(self.scaled.flat):
            point = solve(flat_program(self.scaled, point), self.scaled.flat)
        return point
