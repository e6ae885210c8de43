from math import inf

import pytest

from stackelberg.common.errors import InputError
from stackelberg.games.methods.papers.engines import ENGINES
from stackelberg.games.model.problem import Player, Problem
from stackelberg.games.solving import solve

NESTED = ["blde", "blde-surrogate", "three-population", "coevolution"]


def duel(bounds=(0, 9), equilibrium=None, **more):
    return Problem(
        leader=Player(minimize="x*y", variables={"x": [0, 9]}),
        followers=[Player(maximize="x*y", variables={"y": bounds}, **more)],
        equilibrium=equilibrium,
    )


@pytest.mark.parametrize("name", ENGINES)
def test_an_engine_names_the_variables_without_bounds(name):
    variables = {"a": [0, 1]} | {letter: [-inf, 1] for letter in "bcdef"}
    problem = Problem(leader=Player(minimize="a - b - c - d - e - f", variables=variables))
    with pytest.raises(InputError, match=rf"{name} cannot .* bounds \(b, c, d and 2 more\)"):
        solve(problem, name)


@pytest.mark.parametrize("name", NESTED)
@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"bounds": (0, inf)}, r"infinite bounds \(y\)"),
        ({"prices": {"rent": "y <= 4"}}, r"shadow prices \(rent\)"),
        ({"equilibrium": "variational"}, 'equilibrium = "variational"'),
    ],
)
def test_a_nested_method_names_what_it_cannot_honour(name, fields, named):
    with pytest.raises(InputError, match=f"{name} cannot honour this problem's {named}"):
        solve(duel(**fields), name)
