"""Local solves that propose choices for the leader. Each is then answered by the followers.

Each task here depends only on its arguments, so that it can run in another process.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.workers import ReplySettings, Response, respond
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.best import Reply, assess
from stackelberg.games.replies.programs import ProgramPart, solve_jointly
from stackelberg.games.replies.stationary import Cut, Stationary

MOST_PROPOSALS = 5
AGREEMENT = 1e-6  # the share of a cost within which a reply is as predicted
RELAXED_PRECISION = 1e-12  # of a descent in the high-point problem
SMALLEST_RADIUS = 1e-6  # of the trust region, in widths
SHORT_OF_A_TIE = (3e-6, 1e-4)  # shares of the last step that a pessimist takes back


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
    return min(response, respond(scaled, settings, moved[None], effort, rng), key=lambda r: r.rank)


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
        base, best = best, min(best, *found, key=lambda each: each.rank)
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
