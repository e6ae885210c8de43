"""A descent in the leader's variables alone, along the replies of smooth followers.

The followers' curvatures say how their replies move. So a slope takes one call of the leader's
functions for each of its own variables, and each reply starts where it is predicted to end.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import GAIN
from stackelberg.games.methods.nested.proposals import Refinement, refine
from stackelberg.games.methods.nested.workers import ReplySettings, Response, respond
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.smooth import is_boxed, lengths, reply_slopes
from stackelberg.solvers.local.descent import Program, descend
from stackelberg.solvers.local.differences import difference_jacobians

TRACED_PRECISION = 1e-11  # of a descent along the replies


def trace(
    scaled: ScaledGame, settings: ReplySettings, start: Response, penalty: float, rng: Generator
) -> Refinement:
    """As `refine`, which takes over where a bound or a tie leaves the leader more to choose."""
    if start.shortfall or not _can_trace(scaled):
        return refine(scaled, settings, start, penalty, rng)
    path = _ReplyPath(scaled, settings, rng)
    best = path.follow(start)
    unsettled = path.held
    if settings.ties:
        slid = path.slide(best)
        if _gains(scaled, slid, best):
            best = path.follow(slid)
            # Taking turns would creep, where the best tie depends on the leader's choice.
            unsettled = path.held or _gains(scaled, best, slid)
    if not unsettled:
        return Refinement(path.responses, best, converged=not best.violation)
    further = refine(scaled, settings, best, penalty, rng)
    return further._replace(responses=path.responses + further.responses)


def _can_trace(scaled: ScaledGame) -> bool:
    smooth = all(map(is_boxed, scaled.followers))
    return smooth and scaled.independent and not (scaled.kinked or len(scaled.below.wholes))


def _gains(scaled: ScaledGame, new: Response, old: Response) -> bool:
    return new.rank < (old.violation, old.cost - scaled.leader.margin(old.cost, GAIN))


class _ReplyPath:
    def __init__(self, scaled: ScaledGame, settings: ReplySettings, rng: Generator) -> None:
        self.scaled, self.settings, self.rng = scaled, settings, rng
        self.columns = np.setdiff1d(scaled.everything.reals, scaled.below.columns)
        self.lower, self.upper = scaled.frame.limits
        self.responses: list[Response] = []
        self.known: dict[bytes, tuple[Response, Floats]] = {}
        # Where slopes were last read, and how the whole point moves there with each variable.
        self.anchor, self.tangents = scaled.middle, np.eye(len(scaled.middle))[self.columns]
        self.held = False  # whether a bound holds a reply back there

    def slide(self, start: Response) -> Response:
        """The leader's favourite among the replies that tie with that of ``start``."""
        self.responses.append(respond(self.scaled, self.settings, start.point[None], 0, self.rng))
        return self.responses[-1]

    def follow(self, start: Response) -> Response:
        """The best response on the way down from ``start``. Replies keep their place in a tie."""
        leader, columns = self.scaled.leader, self.columns
        self.anchor, self.known = start.point, {}
        self._keep(start)
        program = Program(
            lambda choice: self._answer(choice)[1],
            self._jacobian,
            self.lower[columns],
            self.upper[columns],
            leader.equal,
            self.scaled.frame.width[columns],
            curvature=2 * leader.scales[0],
        )
        descend(program, start.point[columns], 40 + 4 * len(columns), TRACED_PRECISION, passes=2)
        return min([start, *self.responses], key=lambda each: each.rank)

    def _answer(self, choice: Floats) -> tuple[Response, Floats]:
        if choice.tobytes() not in self.known:
            settings = replace(self.settings, ties=False)
            response = respond(self.scaled, settings, self._predict(choice)[None], 0, self.rng)
            self.responses.append(response)
            self._keep(response)
        return self.known[choice.tobytes()]

    def _keep(self, response: Response) -> None:
        leader, point = self.scaled.leader, response.point
        values = leader.values(point[None])[0] if len(leader.equal) else np.array([response.cost])
        undefined = np.inf if response.shortfall else 0.0
        self.known[point[self.columns].tobytes()] = response, values + undefined

    def _predict(self, choice: Floats) -> Floats:
        """Each follower's reply moved along its tangent, unless staying put suits it better."""
        still = with_values(self.anchor, self.columns, choice)
        moved = self.anchor + (choice - self.anchor[self.columns]) @ self.tangents
        for player in self.scaled.followers:
            pair = player.box.transplant(still, np.array([still, moved]))
            still = pair[player.order(player.values(pair))[0]]
        return still

    def _jacobian(self, choice: Floats) -> Floats:
        """Forward differences, until the moves are so short that their bias would show."""
        (response, values), leader, columns = self._answer(choice), self.scaled.leader, self.columns
        spans = lengths(leader, response.point, columns)
        moves = np.abs(choice - self.anchor[columns]) / spans
        self.anchor, self.held = response.point, False
        for player in self.scaled.followers:
            self.tangents[:, player.box.reals], held = reply_slopes(player, self.anchor, columns)
            self.held |= held

        def along_tangents(choices: Floats) -> Floats:
            points = self.anchor + (choices - choice) @ self.tangents
            return leader.values(np.clip(points, self.lower, self.upper))

        steps, bounds = 4 * leader.step**1.5 * spans, (self.lower[columns], self.upper[columns])
        return difference_jacobians(
            along_tangents,
            choice[None],
            np.arange(len(choice)),
            steps,
            bounds,
            values=values[None],
            central=moves.max() < leader.step,
        )[0]
