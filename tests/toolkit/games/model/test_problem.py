import pickle

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.games.audit.feasibility import check_point
from stackelberg.games.formats.families import baker, smd
from stackelberg.games.model.functions import EvaluationError
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Constraint
from stackelberg.instances import bundled

FILE = """
[leader]
minimize = "x + y"
constraints = ["y <= x"]
[leader.variables]
x = [0, 15]

[[followers]]
maximize = "y"
[followers.variables]
y = { lower = 0, upper = 3, integer = true }
"""


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"x + y"', '"x + yy"', "leader.minimize: column 5: unknown variable 'yy'; did you mean"),
        ("y <= x", "y < x", "leader.constraints[0]: column 3"),
        ("minimize", "minimise", "did you mean 'minimize'"),
        ('maximize = "y"', "", "followers[0]: needs exactly one of"),
        ("[0, 15]", "[15, 0]", "leader.variables.x: the lower bound 15"),
        ("[0, 15]", "[0, nan]", "leader.variables.x.upper: should be a finite"),
        ("[0, 15]", '[0, "15"]', "should be a number"),
        ("[0, 15]", "[0, 1, 2]", "should be [lower, upper]"),
        ("lower = 0, upper = 3", "lower = 0.2, upper = 0.8", "no whole number"),
        ("y = {", "x = {", "followers[0].variables.x: is already a variable of leader"),
        ("x = [", "pi = [", "'pi' has a meaning"),
        ("[[followers]]", "[followers]", "write [[followers]]"),
        ("[leader]", "[leader", "line 2"),
        ("[leader]", "ties = 'hopeful'\n[leader]", "ties: should be"),
        ("[leader]", "format_version = 2\n[leader]", "format_version"),
        (FILE, "", ""),
    ],
)
def test_a_bad_file_is_refused_by_name_place_and_cause(tmp_path, old, new, fault):
    path = tmp_path / "mine.toml"
    path.write_text(FILE.replace(old, new))
    with pytest.raises(sb.InputError) as raised:
        sb.load_problem(path)
    assert str(raised.value).startswith(str(path)) and fault in str(raised.value)


def test_python_and_toml_build_the_same_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g06").write_text(FILE)
    built = sb.Problem(
        name="g06",
        leader=sb.Player(minimize="x + y", constraints=["y <= x"], variables={"x": (0, 15)}),
        followers=[
            {"maximize": "y", "variables": {"y": {"lower": 0, "upper": 3, "integer": True}}}
        ],
    )
    assert sb.load_problem("g06") == built == pickle.loads(pickle.dumps(built))
    assert built.digest() != sb.load_problem("g07").digest()
    with pytest.raises(sb.InputError, match="did you mean 'smd-1'"):
        sb.load_problem("smd1")
    with pytest.raises(sb.InputError, match="minimize: column 4"):
        sb.Player(minimize="x +", variables={"x": "binary"})


def test_every_bundled_optimum_has_its_stated_value():
    problems = [sb.load_problem(name) for name in bundled("problems")]
    problems += [
        smd(number, *size) for number in range(1, 7) for size in ((2, 3), (25, 25), (9, 4))
    ]
    for problem in (one for one in problems if one.known.point):
        game = Game(problem)
        audit = check_point(game, game.point(problem.known.point))
        assert audit.feasible, problem.name
        assert audit.leader_objective == pytest.approx(problem.known.leader, abs=1e-6)


@pytest.mark.parametrize("name", [*(f"smd-{number}" for number in range(1, 7)), "baker-08"])
def test_the_families_reproduce_the_bundled_files(name):
    from_file = Game(sb.load_problem(name))
    built = Game(sb.load_problem("baker-8" if name == "baker-08" else f"{name}-5x5"))
    assert built.names == from_file.names
    np.testing.assert_allclose([built.lower, built.upper], [from_file.lower, from_file.upper])
    points = np.random.default_rng(1).uniform(built.lower, built.upper, (20, len(built.names)))
    for ours, theirs in zip(built.players, from_file.players, strict=True):
        for found, expected in zip(ours.evaluate(points), theirs.evaluate(points), strict=True):
            np.testing.assert_allclose(found, expected)


def test_families_refuse_impossible_sizes():
    for build in lambda: smd(7), lambda: smd(5, 5, 2), lambda: baker(0), lambda: baker(10**6):
        with pytest.raises(sb.InputError, match="should be a whole number from"):
            build()


@pytest.mark.parametrize("vectorized", [False, True])
def test_functions_and_expressions_evaluate_alike(vectorized):
    variables = {"x": (-1, 1), "n": "binary"}
    written = sb.Player(
        maximize="sqrt(x) + n", constraints=["x <= n", "2*x >= 1", "x == 0"], variables=variables
    )
    called = sb.Player(
        maximize=lambda v: v["x"] ** 0.5 + v["n"],
        constraints=[
            lambda v: v["x"] - v["n"],
            Constraint(function=lambda v: 2 * v["x"], sense=">=", bound=1),
            "x == 0",
        ],
        variables=variables,
        vectorized=vectorized,
    )
    points = np.array([[[0.25, 1], [-1, 0]]])
    for player in written, called:
        agent = Game(sb.Problem(leader=player)).leader
        costs, residuals = agent.evaluate(points)
        assert costs.tolist() == [[-1.5, np.inf]] and agent.evaluations == 2
        assert residuals.tolist() == [[[-0.75, 0.5, 0.25], [-1, 3, -1]]]
        assert agent.violation(costs, residuals)[0] == pytest.approx([0.75 - 2e-6, np.inf])


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_names_the_point_that_caused_it(vectorized):
    def fragile(variables):
        if np.any(variables["x"] == 5):
            raise ZeroDivisionError("boom")
        return variables["x"]

    player = sb.Player(minimize=fragile, variables={"x": (0, 9)}, vectorized=vectorized)
    with pytest.raises(EvaluationError, match=r"leader\.minimize failed at .*boom") as raised:
        Game(sb.Problem(leader=player)).leader.evaluate(np.arange(9.0)[:, None])
    assert raised.value.point == {"x": 5} and isinstance(raised.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda v: None, "should return a number"),
        (lambda v: v["y"] < 1, "True or False"),
        (lambda v: [1, 2], "one number a point"),
        (lambda v: v["x"], "listed in uses"),
    ],
)
def test_a_misused_function_is_explained(function, cause):
    leader = sb.Player(minimize="x", variables={"x": (0, 1)})
    follower = sb.Player(minimize=function, variables={"y": (0, 1)}, uses=[])
    with pytest.raises(EvaluationError, match=cause):
        Game(sb.Problem(leader=leader, followers=[follower])).followers[0].evaluate(np.zeros(2))


def market(leader="price * own", follower="bid * own", own=(0, 9), **fields):
    return sb.Problem(
        leader=sb.Player(maximize=leader, variables={"bid": (0, float("inf"))}),
        followers=[
            sb.Player(minimize=follower, prices={"price": "own >= 3"}, variables={"own": own}),
            *fields.pop("others", ()),
        ],
        **fields,
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"follower": "price * own"}, "'price' is a shadow price, which only the leader can use"),
        ({"follower": len}, "followers[0].prices: need the follower written as expressions"),
        ({"own": "binary"}, "followers[0].prices: need continuous variables"),
        ({"own": (float("inf"), float("inf"))}, "no number lies between"),
        ({"leader": "prices"}, "did you mean 'price'"),
        ({"equilibrium": "normal"}, "equilibrium: should be 'variational'"),
    ],
)
def test_a_price_or_bound_without_a_meaning_is_refused(change, fault):
    with pytest.raises(sb.InputError) as raised:
        market(**change)
    assert fault in str(raised.value)


def test_followers_may_name_the_same_price_only_in_a_variational_equilibrium():
    rival = sb.Player(minimize="z", prices={"price": "own>=3"}, variables={"z": (0, 1)})
    shared = market(others=[rival], equilibrium="variational")
    assert shared.prices == {"price": "own >= 3"} and shared.followers[1].constraints == ("own>=3",)
    assert market().digest() != market(equilibrium="variational").digest()
    with pytest.raises(sb.InputError, match=r"is already a price of followers\[0\]"):
        market(others=[rival])
