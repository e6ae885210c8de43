"""What the leader gets once the followers reply optimally, under the tie rule."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.audit.examination import Examination
from stackelberg.games.audit.linear import LinearExamination, leader_forms
from stackelberg.games.audit.regret import examine
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.model.structure import are_independent
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.games.replies.moves import Move
from stackelberg.games.replies.pricing import REACHES, choose_prices
from stackelberg.games.replies.programs import with_values
from stackelberg.games.replies.response import joint_reply
from stackelberg.games.replies.sides import OutOfCalls
from stackelberg.reference.linear import SolverError

EFFORT = 2
SAME_REPLY = 2e-4  # in spans: replies this close give the other players the same
MOST_SEARCHED = 200  # followers' variables; the search among ties is dense


class TieBreaker:
    """``complete`` turns False if a tie had to be left unexamined, and ``doubt`` says why."""

    doubt = "too many variables or calls"

    def __init__(
        self, game: Game, frame: Frame, examinations: list[Examination], rng: Generator
    ) -> None:
        self.game, self.frame, self.examinations, self.rng = game, frame, examinations, rng
        self.independent, self.complete = are_independent(game), True
        self.small = sum(len(player.names) for player in game.followers) <= MOST_SEARCHED

    @cached_property
    def scaled(self) -> ScaledGame:
        return ScaledGame(self.game, self.frame, auditing=True)

    def optimal_reply(self, point: Floats) -> Floats | None:
        """The followers' answer to the leader's choice in ``point``, if they have one."""
        start, improved = point.copy(), point.copy()
        for each in self.examinations:
            own = each.player.columns
            start[own] = each.start[own]
            improved[own] = (each.start if each.best is None else each.best)[own]
        answered = all(each.best is not None for each in self.examinations)
        if (
            self.independent
            and not answered
            and all(isinstance(e, LinearExamination) for e in self.examinations)
        ):
            return None
        alone = len(self.examinations) == 1 and not len(self.game.price_columns)
        direct = self.independent and answered and (alone or not self.small)
        if direct and (tied := self._break_linear_ties(improved)) is not None:
            return tied
        fallback, found = improved if self.independent and answered else None, None
        with suppress(OutOfCalls):
            if self.small:
                found, shortfall = joint_reply(
                    self.scaled, np.array([improved, start]), EFFORT, self.rng
                )
                if shortfall:
                    # Only the answer's own allowance can leave independent followers any room.
                    return fallback
        if found is not None and not self._is_confirmed(found):
            found, self.doubt = None, "the reply that was proposed did not pass the audit"
        if found is None:
            self.complete &= self.independent and all(each.unique for each in self.examinations)
            return fallback
        return found

    def _is_confirmed(self, proposal: Floats) -> bool:
        """Whether ``proposal`` keeps the leader's choice, and each follower is optimal in it.

        It comes from solvers that the search uses too, so nothing in it is taken on trust.
        """
        assert self.game.leader is not None
        choice, answer = self.game.leader.columns, self.examinations[0].point
        if not np.array_equal(proposal[choice], answer[choice]):
            return False
        for each in self.examinations if self.independent else ():
            each.consider(proposal)
        return all(self._is_best_reply(each, proposal) for each in self.examinations)

    def _is_best_reply(self, known: Examination, proposal: Floats) -> bool:
        """The best reply that is ``known`` still stands unless another follower has moved."""
        player = known.player
        if not Examination(player, self.frame, proposal).is_feasible:
            return False
        others = np.setdiff1d(player.uses, player.columns)
        moved = (Move(player, known.point, proposal).shares[others] > SAME_REPLY).any()
        if known.best is not None and not moved:
            rival = with_values(proposal, player.columns, known.best[player.columns])
            if not Move(player, proposal, rival).gains(exact=False):
                return True
        if player.evaluations >= player.most_evaluations:
            return False
        afresh = examine(player, self.frame, proposal, self.rng)
        return afresh.best is not None and afresh.is_optimal()

    def with_prices(self, examination: Examination, reply: Floats, point: Floats) -> Floats:
        """``point`` with the prices at one follower's ``reply`` that the tie rule picks."""
        player, prices = examination.player, examination.prices(reply, REACHES["optimistic"])
        point = with_values(point, player.price_columns, prices.found)
        if (forms := leader_forms(self.game, point, list(player.stated.prices))) is not None:
            return with_values(point, player.price_columns, prices.chosen(*forms, self.game.ties))
        if self.game.leader is not None and self.small:
            return choose_prices(self.scaled, prices, point)
        self.complete = False
        return point

    def _break_linear_ties(self, point: Floats) -> Floats | None:
        with suppress(SolverError):
            for each in self.examinations:
                if len(each.player.price_rows) and each.best is not None:
                    point = self.with_prices(each, each.best, point)
                if not isinstance(each, LinearExamination) or (reply := each.tied(point)) is None:
                    return None
                point = with_values(point, each.player.columns, reply)
            return point
        return None
