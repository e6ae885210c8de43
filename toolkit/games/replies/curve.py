"""The followers' replies along a series of the leader's choices, for drawing."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Problem
from stackelberg.games.replies.response import joint_reply
from stackelberg.games.replies.scaled import ScaledGame

CAREFUL_EVERY = 4  # equilibria are dear, so most are followed on from the one before


def replies_to(problem: Problem, choices: Floats) -> Floats:
    """A whole point for each row of the leader's variables; NaN where there is no reply."""
    game, rng = Game(problem), np.random.default_rng(0)
    assert game.leader is not None
    points = np.full((len(choices), len(game.names)), np.nan)
    with np.errstate(all="ignore"):
        scaled, start = ScaledGame(game, game.frame), np.mean(game.window, axis=0)
        for index, choice in enumerate(choices):
            start[game.leader.columns] = choice
            effort = int(scaled.independent or index % CAREFUL_EVERY == 0)
            point, shortfall = joint_reply(scaled, game.snap(start)[None], effort, rng)
            if not shortfall:
                points[index] = start = point
    return points
