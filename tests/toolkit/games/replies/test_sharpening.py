"""A reply is judged by what it does to the leader, as well as by the follower's regret."""

import numpy as np
import pytest

from stackelberg.games.solving import solve
from stackelberg.games.validating import validate_answer
from support.bilevel import game, least, most
from support.units import KINDS, rewrite

BOWLS = {
    "alone": least("(y - x)**8", y=(-2, 2), z=(0, 1)),
    "beside a slope": least("(y - x)**6 - z", y=(-2, 2), z=(0, 1)),
    "on an equality": least("(y - x)**8", "y + z == 1.5", y=(-2, 2), z=(0, 3)),
    "quadratic": least("(y - x)**2 + (z - 1)**2", y=(-2, 2), z=(0, 3)),
}
CUSP = game(
    least("x + y + z", x=(2, 3)),
    least("x*(y + z)", "y**2 - (y**2 + z**2)**2 - z**2 >= 0", y=(0, np.inf), z=(-np.inf, np.inf)),
)


@pytest.mark.parametrize("kind", [None, *KINDS])
@pytest.mark.parametrize("name", BOWLS)
def test_an_error_that_the_leader_would_notice_is_refused_however_it_is_written(name, kind):
    problem = game(most("y - x", x=(0, 1)), BOWLS[name])
    way = rewrite(problem, [("y", 0), ("y", 1)], np.random.default_rng(1), [kind] if kind else [])
    for error, valid in [(0, True), (4e-6, True), (4e-4, False), (-0.02, False)]:
        point = {"x": 0.5, "y": 0.5 + error, "z": 1 - error * (name == "on an equality")}
        assert validate_answer(way.problem(problem), way.forth(point)).valid == valid, error


def test_an_error_that_the_leader_would_not_notice_passes():
    problem = game(most("z - x", x=(0, 1)), BOWLS["beside a slope"])
    assert validate_answer(problem, {"x": 0.5, "y": 0.5004, "z": 1}).valid


def test_a_level_floor_is_a_true_tie():
    problem = game(most("y - x", x=(0, 1)), least("max(0, abs(y - x) - 0.25)**4", y=(-2, 2)))
    assert validate_answer(problem, {"x": 0.5, "y": 0.75}).valid
    assert validate_answer(problem, {"x": 0.5, "y": 0.6}).valid
    assert not validate_answer(problem, {"x": 0.5, "y": 0.752}).valid


def test_an_error_may_not_keep_the_leaders_constraint():
    leader = least("x**2 + (y - 10)**2", "y <= x", x=(0, 15))
    problem = game(leader, least("(x + 2*y - 30)**2", "x + y <= 20.5", y=(0, 20)))
    assert validate_answer(problem, {"x": 10, "y": 10}).valid
    assert not validate_answer(problem, {"x": 9.999, "y": 9.999}).valid


@pytest.mark.parametrize("ties", ["optimistic", "pessimistic"])
def test_the_search_gains_nothing_from_a_flat_bowl(ties):
    problem = game(most("y - x", x=(0, 1)), least("(y - x)**8", y=(-2, 2)), ties=ties)
    result = solve(problem, max_evaluations=1500)
    assert result.valid
    assert result.leader_objective == pytest.approx(0, abs=1e-5)
    assert result.validation.true_leader_objective == pytest.approx(0, abs=1e-5)


def test_a_tolerance_at_a_cusp_neither_beats_the_optimum_nor_moves_it():
    assert validate_answer(CUSP, {"x": 2, "y": 0, "z": 0}).valid
    result = solve(CUSP, max_evaluations=1500)
    assert result.valid
    assert result.leader_objective == pytest.approx(2, abs=1e-6)
