from pathlib import Path

import numpy as np
import pytest

from stackelberg.common.errors import InputError
from stackelberg.games.methods.papers import DE, IDE, TwoPhaseGA
from stackelberg.games.methods.papers.engines import ENGINES
from stackelberg.games.model.functions import EvaluationError
from stackelberg.games.model.problem import Player, Problem
from stackelberg.games.model.results import Result
from stackelberg.games.solving import solve
from stackelberg.solvers import Stagnation


def workshop(profit="3*x + 4*n"):
    """The best plan is n = 3 and x = 2, which earns 18."""
    variables = {"x": [0, 10], "n": {"lower": 0, "upper": 5, "integer": True}}
    limits = ["x**2 + n**2 <= 13", "x <= 2.5"]
    return Problem(leader=Player(maximize=profit, constraints=limits, variables=variables))


@pytest.mark.parametrize("name", ENGINES)
def test_every_engine_solves_a_mixed_integer_problem_by_name(name, tmp_path):
    result = solve(workshop(), name, options={"population": 30, "generations": 40}, seed=1)
    assert result.valid and result.method == name and result.variables["n"] == 3
    assert result.leader_objective == result.history[-1].objective == pytest.approx(18, abs=0.05)
    result.save(tmp_path / "result.json")
    saved = Result.load(tmp_path / "result.json")
    assert solve(workshop(), name, options=saved.options, seed=1).variables == result.variables


def test_ide_really_skips_the_objective_calls_that_it_does_not_count():
    calls = []

    def profit(v):
        calls.append(v)
        return 3 * v["x"] + 4 * v["n"]

    counts = []
    method = IDE(population=10, generations=10)
    result = solve(workshop(profit), method, callback=lambda _: counts.append(len(calls)))
    assert result.evaluations.leader == counts[-1] < result.details["constraint_evaluations"]


def test_the_front_keeps_the_objectives_own_sign():
    result = solve(workshop(), TwoPhaseGA(generations=50), seed=1)
    assert (result.front[0].objective, result.front[0].violation) == (result.leader_objective, 0)
    assert result.front[-1].objective > 18 and result.front[-1].violation > 0
    assert (np.diff([point.objective for point in result.front]) > 0).all()


def test_limits_rules_and_callbacks_say_why_they_stopped():
    limited = solve(workshop(), DE(), max_evaluations=100)
    assert (limited.evaluations.leader, limited.stopped_by) == (90, "evaluation limit")
    assert solve(workshop(), DE(stop=Stagnation(2))).stopped_by == "stagnation"
    assert solve(workshop(), DE(), callback=lambda _: True).stopped_by == "callback"
    assert solve(workshop(), DE(generations=10**9), time_limit=0.02).stopped_by == "time limit"


def test_multisection_meets_three_equalities():
    result = solve("g05", "multisection-ga", seed=1)
    assert result.valid and result.leader_objective == pytest.approx(5126.5, abs=0.1)


def test_segundos_penalty_within_pairs_solves_what_the_populations_does_not():
    def best(rule):
        options = {"rule": rule, "generations": 1000, "immediate": False}
        return solve("g18", "degl", options=options, seed=1).leader_objective

    assert best("adaptive-penalty") < -0.85 < best("population-penalty")


def test_zinis_g03_at_twenty_variables_needs_more_than_clipping():
    path = Path(__file__).parents[5] / "benchmarks" / "papers_problems" / "g03-20.toml"
    assert solve(path, TwoPhaseGA(generations=2500), seed=1).leader_objective < -0.99
    clipping = TwoPhaseGA(generations=500, repair="clip")
    assert solve(path, clipping, seed=1).leader_objective > -0.01


def test_a_failing_function_names_its_point():
    with pytest.raises(EvaluationError, match=r"leader\.maximize failed at \{'x'"):
        solve(workshop(lambda v: v["missing"]), "ide")


@pytest.mark.parametrize(
    ("problem", "name", "settings", "message"),
    [
        ("g06", "de", {"options": {"populaton": 9}}, "did you mean 'population'"),
        ("g06", "de", {"options": {"stop": {"time": 0}}}, "stop: time should be greater than 0"),
        ("g06", "de", {"max_evaluations": 29}, "first population alone takes 30"),
        ("classic-01", "degl", {}, "use blde"),
    ],
)
def test_bad_input_is_explained(problem, name, settings, message):
    with pytest.raises(InputError, match=message):
        solve(problem, name, **settings)
