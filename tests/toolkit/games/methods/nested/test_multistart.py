from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from stackelberg.games.formats.problems import load_problem
from stackelberg.games.model.problem import Player
from stackelberg.games.solving import solve
from support.bilevel import as_callables, game, least

BL_CMA_ES = 72_600  # its fewest follower evaluations on any of SMD1 to SMD6
SQUARE = {"a": (-5, 5), "b": (-5, 5)}
TRACKER = least("(y - a)**2 + (z - b)**2", y=(-6, 6), z=(-6, 6))


def counted(problem, calls, *, vectorized=True):
    """The problem as functions that add the points they are given to ``calls``."""

    def wrap(role, player):
        def objective(variables):
            values = player.minimize(variables)
            calls[role] += np.size(values)
            return values

        return Player(minimize=objective, variables=player.variables, vectorized=vectorized)

    hidden = as_callables(problem)
    return game(wrap("leader", hidden.leader), wrap("follower", hidden.followers[0]))


@pytest.mark.parametrize("number", range(1, 7))
def test_smd_takes_fewer_calls_than_bl_cma_es_with_the_audit_included(number):
    calls = Counter()
    result = solve(counted(load_problem(f"smd-{number}"), calls), seed=number)
    assert (result.valid, result.stopped_by) == (True, "method")
    assert result.leader_objective == pytest.approx(0, abs=1e-6)
    assert calls["leader"] <= 3000
    assert calls.total() < BL_CMA_ES


def test_a_leader_that_feels_every_error_in_the_reply_is_served_point_by_point():
    leader = least("(a - 1)**2 + (a + b)**2 + 5 * (y - sin(a) - b)", **SQUARE)
    follower = least("(y - sin(a) - b)**2 + 50 * (z - y**2 / 9)**2", y=(-9, 9), z=(-9, 9))
    calls = Counter()
    result = solve(counted(game(leader, follower), calls, vectorized=False), audit_calls=1000)
    assert result.valid
    assert result.leader_objective == pytest.approx(0, abs=1e-6)
    assert calls["leader"] <= 3000


def test_a_tie_whose_best_end_moves_with_the_leader_is_followed():
    leader = least("(a - 1)**2 + (b - 2)**2 + (y - a - b)**2", **SQUARE)
    result = solve(as_callables(game(leader, least("(y - z)**2", y=(-9, 9), z=(-9, 9)))))
    assert result.valid
    assert result.variables == pytest.approx({"a": 1, "b": 2, "y": 3, "z": 3}, abs=1e-3)


def test_a_second_optimum_brings_in_the_full_search():
    ripples = " + ".join(f"({u} - 1.3)**2 - 3 * cos(2 * pi * ({u} - 1.3))" for u in "yz")
    result = solve(as_callables(game(least(ripples, **SQUARE), TRACKER)))
    assert result.leader_objective == pytest.approx(-6)
    assert result.evaluations.leader > 3000


def test_more_patience_brings_in_the_full_search():
    problem = as_callables(game(least("(a - 1)**2 + z**2", **SQUARE), TRACKER))
    usual, patient = (solve(problem, options=each) for each in ({}, {"patience": 3}))
    assert usual.evaluations.leader < 3000 < patient.evaluations.leader


def test_workers_change_neither_the_answer_nor_the_calls():
    problem = as_callables(game(least("(a - 1)**2 + (z - a)**4 + b**2", **SQUARE), TRACKER))
    alone = solve(problem)
    with ThreadPoolExecutor(2) as pool:
        shared = solve(problem, executor=pool, workers=2)
    assert (shared.variables, shared.evaluations) == (alone.variables, alone.evaluations)


@pytest.mark.parametrize("limit", [1, 150, 600])
def test_a_limit_on_calls_still_leaves_an_optimal_reply(limit):
    problem = as_callables(game(least("(a - 1)**2 + z**2", **SQUARE), TRACKER))
    result = solve(problem, max_evaluations=limit)
    assert (result.valid, result.stopped_by) == (True, "evaluation limit")
