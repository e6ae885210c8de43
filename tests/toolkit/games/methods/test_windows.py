"""Infinite bounds, and answers far from where the expressions suggest."""

import math

import pytest

from stackelberg.games.job import Job
from stackelberg.games.methods.memetic import Memetic
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Player, Problem
from stackelberg.games.solving import solve
from stackelberg.games.validating import validate_answer
from support.bilevel import as_callables, game, least, most, whole

UP, FREE = (0, math.inf), (-math.inf, math.inf)


@pytest.mark.parametrize(
    "problem",
    [
        game(most("x**2", x=UP)),
        game(most("log(x)", x=(1, math.inf))),
        as_callables(game(least("x + y**2", x=FREE, y=FREE))),
        game(most("x + y", x=UP), least("(y - x)**2", y=FREE)),
    ],
)
def test_an_objective_that_keeps_improving_is_unbounded_but_not_proved(problem):
    result = solve(problem)
    assert (result.status, result.valid) == ("unbounded", True)
    assert "not a proof" in result.message


def test_a_limit_that_is_never_reached_is_not_unbounded():
    result = solve(game(least("1 / x", x=(1, math.inf))))
    assert result.status == "feasible"
    assert "no best one" in result.message


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        (game(least("x - 1e6 * log(1 + x)", x=UP)), {"x": 1e6 - 1}),
        (game(most("x**2 + sin(x)", x=(0, 1e12))), {"x": 1e12}),
        (game(least("(n - 3.2)**2", n=whole(*FREE))), {"n": 3}),
        (as_callables(game(least("(x - 4e7)**2", x=FREE))), {"x": 4e7}),
        (
            game(least("(x - 2)**2", x=FREE), least("y - 1e4 * x**2 * log(1 + y)", y=UP)),
            {"x": 2, "y": 4e4 - 1},
        ),
    ],
)
def test_the_search_goes_as_far_as_the_answer_lies(problem, answer):
    result = solve(problem)
    assert result.status == "feasible"
    assert result.variables == pytest.approx(answer, rel=1e-4)


def test_a_choice_that_leaves_the_follower_no_optimum_is_not_open_to_the_leader():
    problem = game(most("x + y**2", x=(0, 2)), least("(1 - x) * y + exp(-y)", y=UP))
    assert not validate_answer(problem, {"x": 1.5, "y": 1e6}).valid
    linear = game(most("x**2 - y", x=(0, 2)), least("(1 - x) * y", y=UP))
    assert solve(linear).variables == pytest.approx({"x": 1, "y": 0}, abs=1e-5)
    verdict = validate_answer(linear, {"x": 1.5, "y": 1e6})
    assert verdict.violations == ("follower 1: is not optimal; it can improve without limit",)
    assert verdict.true_leader_objective is None


def test_a_search_that_widens_its_window_leaves_the_games_frame_as_it_was():
    leader = Player(minimize=lambda v: (v["x"] - 5e3) ** 2, variables={"x": (0, math.inf)})
    problem = Problem(leader=leader)
    job = Job(problem, Game(problem))
    frame = job.game.frame
    assert frame.outside(Memetic().run(job).point).all()
    assert job.game.frame is frame
    with pytest.raises(AttributeError):
        job.game.frame = frame.opened()
