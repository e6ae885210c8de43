import numpy as np
import pytest

from stackelberg.games.model.game import Game
from stackelberg.games.replies.best import THOROUGH, best_replies
from stackelberg.games.replies.scaled import ScaledGame
from stackelberg.games.replies.smooth import is_isolated, reply_slopes
from support.bilevel import as_callables, game, least


def scaled_game(objective):
    follower = least(objective, y=(-5, 10), z=(-5, 10))
    hidden = Game(as_callables(game(least("x", x=(-9, 9)), follower)))
    return ScaledGame(hidden, hidden.frame)


@pytest.mark.parametrize(
    ("point", "slopes", "held"), [([1, 1, 3], [2, 6], False), ([2, 4.2, 10], [0.4, 0], True)]
)
def test_a_replys_slopes_are_read_off_the_followers_curvature(point, slopes, held):
    [player] = scaled_game("(y - x**2)**2 + (z - 3 * y)**2").followers
    found = reply_slopes(player, np.array(point, dtype=float), np.array([0]))
    assert found[0][0] == pytest.approx(slopes, abs=1e-4)
    assert found[1] == held


@pytest.mark.parametrize(
    ("objective", "isolated"),
    [
        ("y**2 + (z - 3 * y)**2", True),
        ("(z - 3 * y)**2", False),
        ("y**2", False),
        ("abs(z - 3 * y)", False),
        ("max(0, y + z)**2 + (y - z)**2", False),
    ],
)
def test_only_the_bottom_of_a_bowl_is_taken_to_have_no_ties(objective, isolated):
    [player] = scaled_game(objective).followers
    assert is_isolated(player, np.zeros(3)) == isolated


@pytest.mark.parametrize("seed", range(3))
def test_a_thorough_search_finds_the_deepest_of_ripples_across_the_axes(seed):
    axes = ("(0.8 * y + 0.6 * z)", "(0.6 * y - 0.8 * z)")
    scaled = scaled_game(" + ".join(f"{u}**2 - 10 * cos(6 * pi * {u})" for u in axes))
    rng = np.random.default_rng(seed)
    best = best_replies(scaled, scaled.followers[0], scaled.middle[None], THOROUGH, rng)[0]
    assert best.point[1:] == pytest.approx([0, 0], abs=1e-6)
