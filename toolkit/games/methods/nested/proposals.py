"""Local solves that propose choices for the leader. Each is then answered by the followers.

Each task here depends only on its arguments, so that it can run in another process.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.responses import GAIN, ReplySettings, Response, respond
from stackelberg.games.replies.best import Reply, assess, by_rank
from stackelberg.games.replies.programs import ProgramPart, solve_jointly, with_values
from stackelberg.games.replies.scaled import ScaledGame, is_boxed
from stackelberg.games.replies.smooth import lengths, reply_slopes
from stackelberg.games.replies.stationary import Cut, Stationary
from stackelberg.solvers.local.descent import Program, descend
from stackelberg.solvers.local.differences import difference_jacobians

MOST_PROPOSALS = 5
AGREEMENT = 1e-6  # the share of a cost within which a reply is as predicted
RELAXED_PRECISION = 1e-12  # of a descent in the high-point problem
SMALLEST_RADIUS = 1e-6  # of the trust region, in widths
SHORT_OF_A_TIE = (3e-6, 1e-4)  # shares of the last step that a pessimist takes back
TRACED_PRECISION = 1e-11  # of a descent along the replies


class Refinement(NamedTuple):
    responses: list[Response]
    best: Response
    converged: bool  # the followers answered a local optimum just as their conditions predicted


def attempt_choice(
    scaled: ScaledGame,
    settings: ReplySettings,
    point: Floats,
    effort: int,
    repair: bool,
    rng: Generator,
) -> Response:
    """The response to a choice or, if it is infeasible, to a near one within all constraints."""
    response = respond(scaled, settings, point[None], effort, rng)
    if not (repair and response.violation):
        return response
    moved = solve_jointly(
        [ProgramPart(player) for player in scaled.players], response.point, scaled.everything.reals
    )
    if np.array_equal(moved, response.point):
        return response
    return min(response, respond(scaled, settings, moved[None], effort, rng), key=by_rank)


def relax(scaled: ScaledGame, start: Floats, _: Generator) -> Reply:
    """A local optimum of the high-point problem, in which the leader also moves the followers."""
    parts = [ProgramPart(scaled.leader, 1.0), *map(ProgramPart, scaled.followers)]
    point = solve_jointly(parts, start, scaled.everything.reals, precision=RELAXED_PRECISION)
    violation = sum(assess(player, point).violation for player in scaled.players)
    return Reply(violation, assess(scaled.leader, point).cost, point)


def refine(
    scaled: ScaledGame, settings: ReplySettings, start: Response, penalty: float, rng: Generator
) -> Refinement:
    """Follow the followers' first-order conditions from ``start`` to the leader's local optimum.

    When they answer otherwise than predicted, their answer becomes a cut, or the step is shortened.
    """
    frame, columns, leader = scaled.frame, scaled.everything.reals, scaled.leader
    aim, width = ProgramPart(leader, 1 / leader.scales[0]), frame.width[columns]
    floor, ceiling = (ends[columns] for ends in frame.limits)
    free = np.isin(columns, scaled.below.columns)
    best, radius = start, 1.0
    responses: list[Response] = []
    cuts: list[Cut] = []
    for _ in range(MOST_PROPOSALS if len(columns) else 0):
        reach, at = np.where(free, 1.0, radius) * width, best.point[columns]
        bounds = np.maximum(floor, at - reach), np.minimum(ceiling, at + reach)
        proposal = Stationary(scaled, aim, best.point, columns, cuts).solve(penalty, *bounds)
        if proposal is None:
            if scaled.kinked or (penalty >= 100 and radius < 1):
                break
            penalty, radius = max(100.0, penalty), radius / (10 if penalty >= 100 else 1)
            continue
        found = _answer(scaled, settings, proposal, best, rng)
        responses += found
        response, predicted = found[0], assess(leader, proposal).cost
        agreed = not response.violation and response.cost <= predicted + leader.margin(
            predicted, AGREEMENT
        )
        step = np.abs((proposal[columns] - at) / width)[~free].max(initial=0.0)
        base, best = best, min(best, *found, key=by_rank)
        if agreed and step < 0.99 * radius + (radius == 1):
            if predicted <= best.cost + leader.margin(best.cost, AGREEMENT) or penalty >= 100:
                return Refinement(responses, best, converged=True)
            penalty = 100.0
        elif agreed:
            radius = min(1.0, 4 * radius)
        elif new_cuts := _cuts(scaled, proposal, response, base):
            cuts += new_cuts
            settings = replace(settings, rivals=(*settings.rivals, response.point))
        elif (radius := step / 4) < SMALLEST_RADIUS:
            break
    return Refinement(responses, best, converged=False)


def _answer(
    scaled: ScaledGame, settings: ReplySettings, proposal: Floats, base: Response, rng: Generator
) -> list[Response]:
    """A proposal tends to sit on a tie. A pessimist, who loses that tie, stops just short of it."""
    found = [respond(scaled, settings, np.array([proposal, base.point]), 0, rng)]
    if scaled.pessimistic and found[0].rank > assess(scaled.leader, proposal).rank:
        for share in SHORT_OF_A_TIE:
            short = scaled.game.snap(proposal + share * (base.point - proposal))
            found.append(respond(scaled, settings, short[None], 0, rng))
    return found


def _cuts(scaled: ScaledGame, proposal: Floats, response: Response, base: Response) -> list[Cut]:
    """Replies that beat the predicted ones, and were open to their followers at ``base`` too."""
    cuts = []
    for player in scaled.followers:
        cut = Cut(player, response.point)
        margin = player.margin(assess(player, proposal).cost, AGREEMENT)
        open_before = not assess(
            player, player.box.transplant(base.point, cut.rival[None])[0]
        ).violation
        if open_before and cut.value(proposal) > margin >= cut.value(base.point):
            cuts.append(cut)
    return cuts


def trace(
    scaled: ScaledGame, settings: ReplySettings, start: Response, penalty: float, rng: Generator
) -> Refinement:
    """A descent in the leader's variables alone, along the replies of smooth followers.

    The followers' curvatures say how their replies move. So a slope takes one call of the leader's
    functions for each of its own variables, and each reply starts where it is predicted to end.
    `refine` takes over where a bound or a tie leaves the leader more to choose.
    """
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
        return min([start, *self.responses], key=by_rank)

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
