import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.games.model.expressions.parser import parse_expression
from stackelberg.games.model.game import Game
from stackelberg.games.model.structure import is_convex
from stackelberg.games.model.symbolic.forms import (
    is_affine_in,
    linear_forms,
    quadratic_forms,
    sparse_linear_forms,
)
from stackelberg.games.model.symbolic.slopes import CompiledTape
from support.bilevel import game, least

UNARY = ["abs({})", "exp({})", "log({})", "sqrt({})", "sin({})", "cos({})", "tan({})", "(-{})"]
UNARY += ["({})**2", "({})**3", "({})**-1", "({})**0.5"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "max({}, {})", "min({}, {})"]
texts = st.recursive(
    st.sampled_from(["x", "y", "z", "2", "0.3"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(UNARY), inner)
        | st.builds(str.format, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=5,
)


def follower(text, *constraints):
    problem = game(least("x", x=(-2, 2)), least(text, *constraints, y=(-1, 2), z=(0.5, 3)))
    return Game(problem).followers[0]


def test_linear_forms_substitute_the_fixed_variables():
    trees = [parse_expression("(2 + x**2) * (y - 1) - z / x + sin(0)")]
    matrix, constants = linear_forms(trees, ["y", "z"], {"x": 2})
    assert (matrix.tolist(), constants.tolist()) == ([[6, -0.5]], [-6])
    assert linear_forms(trees, ["x", "y", "z"]) is None
    assert linear_forms(trees, ["y", "z"], {"x": 0}) is None
    assert is_affine_in(trees[0], {"y", "z"})
    assert not is_affine_in(trees[0], {"x"})


@pytest.mark.parametrize(
    ("parts", "convex"),
    [
        (["y**2 + y*z + z**2"], True),
        (["y**2 + 3*y*z + z**2"], False),
        (["1e12 * y**2 - 1e-3 * z**2"], False),
        (["(x + y - 20)**4 - log(z) + 1/z + max(y, abs(z - x))"], True),
        (["x * y**2"], False),
        (["y**3"], False),
        (["y", "y**2 + z**2 <= 2"], True),
        (["y", "y**2 + z**2 >= 2"], False),
        (["y", "y**2 == z"], False),
    ],
)
def test_convexity_is_judged_at_the_leaders_choice(parts, convex):
    assert is_convex(follower(*parts), np.array([-1.0, 0, 1])) == convex


@settings(max_examples=250)
@given(texts)
def test_what_is_called_convex_lies_below_its_chords(text):
    agent = follower(text)
    if is_convex(agent, np.array([-0.7, 0, 1])):
        ends = np.random.default_rng(0).uniform([-0.7, -1, 0.5], [-0.7, 2, 3], (2, 200, 3))
        chords, middles = agent.evaluate(ends)[0].mean(axis=0), agent.evaluate(ends.mean(axis=0))[0]
        defined = np.isfinite(chords)
        assert (middles[defined] <= (chords + 1e-9 * (1 + np.abs(chords)))[defined]).all()


@settings(max_examples=150)
@given(texts)
def test_the_compiled_tape_matches_array_values_and_differences(text):
    agent, point = follower(text, "y * z <= x"), np.array([[0.71, 1.13, 1.87]])
    tape = CompiledTape(agent.tape, agent.sign)
    values = tape.values(point)
    assert values == pytest.approx(np.column_stack(agent.evaluate(point)), rel=1e-7)
    slopes = tape.jacobians(point, np.arange(3))[0]
    if np.abs(values).max() < 1e3 and np.abs(slopes).max() < 1e3:
        rises = tape.values(point + 1e-7 * np.eye(3)) - tape.values(point - 1e-7 * np.eye(3))
        assert slopes == pytest.approx(rises.T / 2e-7, rel=1e-3, abs=1e-4)


def test_sparse_forms_hold_only_the_terms_that_are_there():
    names = ["x", "y", "z"]
    trees = [parse_expression(text) for text in ("3*z - 2 + x - x", "(x - 2*y)**2 + y + 1")]
    matrix, constants = sparse_linear_forms(trees[:1], names)
    assert (matrix.nnz, matrix[0, 2], constants[0]) == (1, 3, -2)
    assert sparse_linear_forms(trees, names) is None
    forms = quadratic_forms(trees, names)
    assert forms.matrix.toarray().tolist() == [[0, 0, 3], [0, 1, 0]]
    assert forms.hessian(1).toarray().tolist() == [[2, -4, 0], [-4, 8, 0], [0, 0, 0]]
    assert not forms.hessian(0).nnz and quadratic_forms([parse_expression("x*y*z")], names) is None
