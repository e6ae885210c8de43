"""All the players of a game together, ready for local solvers."""

import copy
from collections.abc import Callable

import numpy as np

from stackelberg.games.model.convexity import is_convex
from stackelberg.games.model.expressions.tree import names_in
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import TOLERANCE
from stackelberg.games.model.sharing import Sharing, sharing_of
from stackelberg.games.model.structure import are_independent, follower_groups
from stackelberg.games.replies.boxes import Box
from stackelberg.games.replies.sides import ScaledPlayer, never_stop
from stackelberg.games.replies.smooth import is_boxed
from stackelberg.games.replies.units import survey_points

# Shares of a follower's cost within which two replies tie. The search is held to a harder rule
# than the audit, so that an answer on the edge of a tie stays on the safe side of it.
TIE_SHARES = {"optimistic": 1e-9, "pessimistic": 1e-7, "audit": 3e-9}


class ScaledGame:
    """A game with followers in one frame, and what its structure says about how to solve them.

    ``below`` is the box of the lower level: all the followers' variables.
    """

    def __init__(self, game: Game, frame: Frame, *, auditing: bool = False) -> None:
        self.game, self.frame, self.auditing = game, frame, auditing
        self.players = [ScaledPlayer(player, frame) for player in game.players]
        self.below = Box(frame, np.concatenate([player.columns for player in game.followers]))
        self.everything = Box(frame, np.arange(len(game.names) - len(game.price_columns)))
        self.middle = game.snap(np.mean(frame.window, axis=0))
        self.groups, self.sharing = follower_groups(game), sharing_of(game)
        self.unshared = Sharing(game, merged=False)
        self.independent, self.min_max = are_independent(game), game.kind == "min-max"
        self.pessimistic = game.ties == "pessimistic"
        self.tie_share = TIE_SHARES["audit" if auditing else game.ties]
        points = survey_points(frame)
        for player in self.followers:
            player.survey(points, player.box.reals)
            # Only a guide to effort: the last check of an answer does not rely on it.
            player.convex = player.linear or all(
                is_convex(player.indexed, point) for point in points
            )
            # The audit keeps to another solver, so that the two do not share a blind spot.
            player.by_newton = player.indexed.opaque and is_boxed(player) and not auditing
        self.convex = self.independent and all(player.convex for player in self.followers)
        self.convex &= not len(self.below.wholes)
        self.kinked = any(player.kinked for player in self.followers)
        if game.leader is not None:
            self.leader.survey(points, self.everything.reals)
            # A reply is only so precise, so the leader's constraints get more of their tolerance.
            loosened = self.leader.tolerance - 0.8 * np.minimum(self.leader.tolerance, TOLERANCE)
            self.leader.allowed = np.maximum(self.leader.allowed, loosened)
            below = {game.names[column] for column in (*self.below.columns, *game.price_columns)}
            # The leader's values that the followers' choices can change.
            self.exposed_rows = [
                row
                for row, tree in enumerate(game.leader.trees)
                if tree is None or names_in(tree) & below
            ]

    @property
    def leader(self) -> ScaledPlayer:
        assert self.game.leader is not None
        return self.players[0]

    @property
    def followers(self) -> list[ScaledPlayer]:
        return self.players[self.game.leader is not None :]

    def watch(self, check: Callable[[], None] = never_stop) -> None:
        """Call ``check``, which may raise, before every evaluation."""
        for player in self.players:
            player.watch = check

    def fork(self) -> "ScaledGame":
        """A copy that counts its own evaluations from zero, for another thread or process."""
        twin = copy.copy(self)
        twin.players = [copy.copy(player) for player in self.players]
        for player in twin.players:
            player.indexed = copy.copy(player.indexed)
            player.indexed.evaluations, player.watch = 0, never_stop
        return twin
