from pathlib import Path

import numpy as np
import pytest

from stackelberg import solvers
from stackelberg.common.errors import InputError
from stackelberg.games.formats.problems import load_problem
from stackelberg.games.job import Job
from stackelberg.games.methods.papers import BLDE, DEGL, BLDESurrogate, Coevolution, ThreePopulation
from stackelberg.games.methods.papers.engines import ENGINES
from stackelberg.games.methods.papers.nesting import estimate_replies
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Player, Problem
from stackelberg.games.solving import solve

QUICK = {"population": 10, "generations": 25}


def follower(cost="(y - x/2)**2", **more):
    return Player(minimize=cost, variables={"y": [0, 9]}, **more)


def chase(*followers):
    """With the usual follower, the optimum is x = 4 and y = 2."""
    leader = Player(minimize="(x - 5)**2 + y**2", variables={"x": [0, 9]})
    return Problem(leader=leader, followers=followers or [follower()])


def cournot(leader):
    """Three firms at price 12 minus the total. A leader makes 6, and they share what is left."""
    price = "(12 - a - b - c - x)" if leader else "(12 - a - b - c)"
    firms = [Player(maximize=f"{name}*{price}", variables={name: [0, 12]}) for name in "abc"]
    first = Player(maximize=f"x*{price}", variables={"x": [0, 12]}) if leader else None
    return Problem(leader=first, followers=firms)


def search(problem, method, **limits):
    """The method alone, without the audit."""
    job = Job(problem, Game(problem), seed=1, **limits)
    return job.game.variables(method.run(job).point), job


def test_blde_spends_its_fixed_budget_and_passes_the_audit():
    result = solve(chase(), BLDE(leader=QUICK, follower={"generations": 40}), seed=1)
    assert result.valid and result.variables == pytest.approx({"x": 4, "y": 2}, abs=0.02)
    assert result.evaluations.leader == 260
    assert result.evaluations.follower == 260 * (30 * 41 + 1)


def test_the_audit_exposes_a_hurried_follower():
    result = solve(chase(), BLDE(leader=QUICK, follower={"population": 4, "generations": 0}))
    assert result.leader_objective < 5 and result.status == "follower-not-optimal"


def test_the_variance_stop_saves_at_both_levels():
    point, job = search(chase(), BLDE(variance_stop=1e-5))
    counts = job.game.evaluations
    assert point["x"] == pytest.approx(4, abs=0.2)
    assert counts.leader <= 6030 and counts.follower < counts.leader * 3030 / 3
    assert search(load_problem("classic-13"), BLDE(variance_stop=1e-5))[1].stopped_by == "variance"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("level", ["leader", "follower"])
def test_any_engine_serves_at_either_level(engine, level):
    levels = {"leader": {"population": 8, "generations": 6}, "follower": QUICK}
    levels[level] = {"engine": engine, "population": 14, "generations": 9}
    point, _ = search(chase(follower(constraints=["y <= 8"])), BLDE(**levels))
    assert point["x"] == pytest.approx(4, abs=1)
    assert point["y"] == pytest.approx(point["x"] / 2, abs=0.6)


def test_a_name_keeps_the_papers_budget_and_an_object_its_own():
    game = Game(chase())
    leader, inner = BLDE(leader=DEGL(), follower="degl").engines(game)
    assert (leader.population, inner.population, inner.generations) == (60, 30, 100)
    assert leader.immediate and not inner.immediate
    assert BLDE(leader={"scale": 0.5}).engines(game)[0].mutation == "target-to-rand/1"


def test_saved_options_rebuild_the_same_engines():
    method = BLDE(leader=solvers.RBGA(), follower={"stop": solvers.Stagnation(3)})
    again = BLDE(**method.model_dump(mode="json"))
    assert [dict(one) for one in again.engines(Game(chase()))] == [
        dict(one) for one in method.engines(Game(chase()))
    ]


def test_a_choice_that_leaves_the_follower_no_reply_is_infeasible():
    problem = chase(follower(constraints=["y >= x + 8"]))
    point, _ = search(problem, BLDE(leader=QUICK, follower=QUICK))
    assert point == pytest.approx({"x": 0, "y": 8}, abs=0.05)
    hopeless = chase(follower(constraints=["y >= x + 10"]))
    assert not solve(hopeless, BLDE(leader=QUICK, follower=QUICK)).validation.feasible


def test_independent_followers_are_each_searched_once():
    whole = {"n": {"lower": 0, "upper": 9, "integer": True}}
    problem = chase(follower(), Player(minimize="abs(n - x)", variables=whole))
    point, job = search(problem, BLDE(leader=QUICK, follower=QUICK))
    assert point["n"] == 4
    assert [agent.evaluations for agent in job.game.followers] == [260 * 261] * 2


def test_three_dependent_followers_reach_their_equilibrium():
    method = BLDE(leader={"generations": 4}, follower={"generations": 25}, cycles=12)
    point, _ = search(cournot(leader=True), method)
    assert point["x"] == pytest.approx(6, abs=0.5)
    assert [point[name] for name in "abc"] == pytest.approx([3 - point["x"] / 4] * 3, abs=0.02)


@pytest.mark.parametrize(("first_replies", "searched"), [("random", 10), ("searched", 20)])
def test_random_first_replies_cost_nothing_and_are_never_kept(first_replies, searched):
    leader = {"population": 10, "generations": 1}
    method = BLDE(leader=leader, follower=QUICK, cycles=8, first_replies=first_replies)
    point, job = search(cournot(leader=True), method)
    assert job.game.evaluations.follower == searched * 3 * (8 * 260 + 1)
    assert point["a"] == pytest.approx(3 - point["x"] / 4, abs=0.05)


def test_blde_solves_smd6_once_its_reply_is_unique():
    path = Path(__file__).parents[5] / "benchmarks" / "papers_problems" / "smd-6-unique.toml"
    result = solve(path, BLDE(leader={"generations": 80}), seed=1)
    assert result.valid and abs(result.leader_objective) < 1e-4


def test_three_population_packs_the_bakers_biscuits():
    standard = {"engine": "de", "scale": "laplace", "rule": "count-then-size"}
    method = ThreePopulation(leader=standard | QUICK, follower=standard)
    point, _ = search(load_problem("baker-2"), method)
    assert point["R"] == pytest.approx(10, rel=0.02)


def test_a_game_without_a_leader_is_played_in_turns():
    result = solve(cournot(leader=False), "blde", seed=1)
    assert result.valid and list(result.variables.values()) == pytest.approx([3] * 3, abs=1e-3)
    assert solve(cournot(leader=False), "blde", max_evaluations=500).evaluations.follower <= 500


def test_a_followers_own_solver_replaces_its_search():
    def solver(others):
        return {"y": others["x"] / 2} if others["x"] < 3 else None

    point, job = search(chase(follower(solver=solver)), BLDE(leader=QUICK))
    assert point["y"] == point["x"] / 2 and 2.9 < point["x"] < 3
    assert job.game.evaluations.follower == 260


def test_a_stop_inside_a_generation_discards_its_unfinished_replies():
    def cost(v):
        if len(job.history) == 1:
            job.stop.set()
        return (v["y"] - v["x"] / 2) ** 2

    problem = chase(follower(cost, vectorized=True))
    job = Job(problem, Game(problem), seed=1)
    x, y = BLDE().run(job).point
    assert y == pytest.approx(x / 2) and job.game.evaluations.leader == 30


def test_angelos_nearest_neighbour_example():
    known = np.array([[1, 4], [2, 1], [4, 2], [2, 3], [3, 1]])
    replies = np.array([[2, 1], [3, 2], [1, 3], [3, 1], [2, 2]])
    estimates = estimate_replies(np.array([[2.5, 2], [4, 2]]), known, replies, 3)
    np.testing.assert_allclose(estimates, [[8 / 3, 5 / 3], [1, 3]])


def test_nearer_neighbours_weigh_more_by_the_square():
    estimate = estimate_replies(np.zeros((1, 1)), np.array([[1], [-2]]), np.array([[0], [5]]), 9)
    assert estimate[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("probability", [0, 0.5, 1])
def test_the_surrogate_answers_its_share_after_the_first_population(probability):
    method = BLDESurrogate(
        probability=probability, variance_stop=None, leader=QUICK, follower=QUICK
    )
    result = solve(chase(), method, seed=1)
    estimated = result.details["estimated_replies"]
    assert estimated == pytest.approx(250 * probability, rel=0.2)
    assert result.evaluations.follower == (260 - estimated) * 260 + 260


def test_three_population_seeds_the_follower_with_the_nearest_leaders_replies():
    batches = []

    def cost(v):
        batches.append((v["x"], v["y"]))
        return (v["y"] - v["x"] / 2) ** 2

    method = ThreePopulation(
        leader={"population": 5, "generations": 1}, follower={"population": 10, "generations": 0}
    )
    search(chase(follower(cost, vectorized=True)), method)
    (leaders, replies), (trials, starts) = batches[1], batches[2]
    for trial, start in zip(trials[::10], starts.reshape(5, 10), strict=True):
        assert list(start[:2]) == list(replies[np.argsort(abs(leaders - trial))[:2]])


def test_three_population_solves_the_min_max_problem_that_defeats_coevolution():
    problem = load_problem("minmax-1")
    found, _ = search(problem, ThreePopulation(leader={"generations": 15}))
    assert found["x"] == pytest.approx(-0.437, abs=0.01)
    lost, _ = search(problem, Coevolution(cycles=30))
    assert lost["x"] != pytest.approx(-0.437, abs=0.01)


def test_coevolution_finds_a_saddle_within_its_evaluation_limit():
    saddle = "(x - 1)**2 - (y - 2)**2"
    problem = Problem(
        leader=Player(minimize=saddle, variables={"x": [-5, 5]}),
        followers=[Player(maximize=saddle, variables={"y": [-5, 5]})],
    )
    result = solve(problem, "coevolution", max_evaluations=60_000)
    assert result.valid and result.variables == pytest.approx({"x": 1, "y": 2}, abs=1e-3)
    assert result.evaluations.leader <= 60_000 and result.stopped_by == "evaluation limit"


@pytest.mark.parametrize(
    ("problem", "name", "options", "message"),
    [
        ("g06", "blde", {}, "needs a follower"),
        ("classic-01", "coevolution", {}, "needs a min-max problem"),
        ("game-nash", "blde-surrogate", {}, "needs a leader"),
        ("game-nash", "three-population", {}, "needs a leader"),
        ("classic-01", "blde", {"leader": "dgl"}, "leader: unknown engine 'dgl'.*'degl'"),
        ("classic-01", "blde", {"follower": {"scal": 1}}, r"follower\.scal: .*'scale'"),
        ("classic-01", "blde", {"follower": 3}, "should be an engine"),
        ("classic-01", "blde-surrogate", {"probability": 2}, "probability"),
    ],
)
def test_bad_input_is_explained(problem, name, options, message):
    with pytest.raises(InputError, match=message):
        solve(problem, name, options=options)
