import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear import (
    Batch,
    LinearProgram,
    Rows,
    Unbounded,
    solve_linear_follower,
)
from stackelberg.reference.linear.engines import Engine

LOWER, UPPER = np.zeros(3), np.full(3, 3.0)


def at_most(matrix, limits):
    return Rows(np.array(matrix, float), np.full(len(limits), -np.inf), np.array(limits, float))


def vertices(rows):
    sides = np.vstack([rows.matrix, np.eye(3), np.eye(3)])
    limits = np.r_[rows.upper, LOWER, UPPER]
    bases = map(list, itertools.combinations(range(len(sides)), 3))
    usable = (basis for basis in bases if abs(np.linalg.det(sides[basis])) > 1e-9)
    corners = np.array([np.linalg.solve(sides[basis], limits[basis]) for basis in usable])
    return corners[((corners > -1e-9) & (corners < 3 + 1e-9)).all(axis=1)]


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from(["optimistic", "pessimistic"]),
    st.sampled_from([1e-9, 1, 1e9]),
)
def test_replies_match_enumeration(seed, integer, ties, unit):
    rng = np.random.default_rng(seed)
    rows = at_most(rng.integers(-2, 3, (2, 3)), rng.integers(-3, 6, 2))
    cost, leader_cost = rng.integers(-1, 2, 3), rng.integers(-5, 6, 3)
    points = np.array(list(itertools.product(range(4), repeat=3))) if integer else vertices(rows)
    points = points[(points @ rows.matrix.T <= rows.upper + 1e-9).all(axis=1)]
    reply = solve_linear_follower(
        cost * unit, rows, LOWER, UPPER, np.full(3, integer), leader_cost=leader_cost, ties=ties
    )
    assert (reply is None) == (not len(points))
    if reply is not None:
        optimum = (points @ cost).min()
        tied = points[points @ cost <= optimum + 1e-9] @ leader_cost
        assert reply @ cost == pytest.approx(optimum)
        assert reply @ leader_cost == pytest.approx(
            min(tied) if ties == "optimistic" else max(tied)
        )


@pytest.mark.parametrize("integer", [False, True])
def test_a_near_tie_is_not_a_tie(integer):
    cost, rows = np.array([1, 1 + 1e-6, 5]), at_most([[-1, -1, -1]], [-2])
    leader_cost = np.array([1e9, 0, 0])
    reply = solve_linear_follower(cost, rows, LOWER, UPPER, [integer] * 3, leader_cost=leader_cost)
    assert reply.tolist() == [2, 0, 0]


@pytest.mark.parametrize(("ties", "first"), [("optimistic", 1), ("pessimistic", 3)])
def test_ties_keep_or_break_the_leaders_constraint(ties, first):
    leader = {"leader_cost": np.array([-1.0, 0, 0]), "leader_rows": at_most([[1, 0, 0]], [1])}
    rows = at_most([[1, 1, 1]], [9])
    assert solve_linear_follower(np.zeros(3), rows, LOWER, UPPER, **leader, ties=ties)[0] == first


def program_of(cost, rows, lower, upper, integer=None):
    program = LinearProgram(lower, upper, integer)
    program.add_rows(rows)
    program.set_cost(cost)
    return program


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([None, 1e12, np.inf]))
def test_the_optimum_does_not_depend_on_units_or_idle_bounds(seed, mixed, far):
    rng = np.random.default_rng(seed)
    matrix = np.vstack([rng.integers(-4, 5, (5, 6)) * (rng.random((5, 6)) < 0.6), np.ones(6)])
    limits, cost = np.append(rng.integers(-4, 12, 5), 20), rng.integers(-9, 10, 6)
    integer = mixed & (rng.random(6) < 0.5)
    rows = LinearConstraint(matrix, ub=limits)
    plain = milp(cost, constraints=rows, integrality=integer, bounds=Bounds(0, 30))
    row, column = 10 ** rng.uniform(-9, 9, 6), np.where(integer, 1, 10 ** rng.uniform(-9, 9, 6))
    point = program_of(
        cost * column * 10 ** rng.uniform(-9, 9),
        at_most(row[:, None] * matrix * column, row * limits),
        np.zeros(6),
        (far or 30) / column,
        integer,
    ).solve()
    assert (point is not None) == plain.success
    if plain.success:
        assert cost @ (point * column) == pytest.approx(plain.fun, abs=1e-5)


@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_is_told_from_infeasible_and_from_a_far_bound(integer):
    def solved(limit, upper):
        rows = at_most([[1, -1, 0], [0, 0, 2]], [1, limit])
        return program_of([-1, 0, 0], rows, LOWER, np.full(3, upper), [integer] * 3).solve()

    with pytest.raises(Unbounded) as error:
        solved(1, np.inf)
    assert error.value.best[0] <= error.value.best[1] + 1
    assert solved(-1, np.inf) is None
    assert solved(1, 1e12)[0] == 1e12


def test_prices_are_in_the_callers_units():
    rows = Rows(sparse.csr_array([[1e-6, 1e-6]]), np.array([3e-6]), np.array([np.inf]))
    program = program_of([2e5, 5e5], rows, np.zeros(2), np.array([1, np.inf]))
    assert program.solve() == pytest.approx([1, 2])
    assert program.prices == pytest.approx([5e11])
    assert program.reduced_costs == pytest.approx([-3e5, 0])


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e8])
def test_a_large_penalty_hides_no_small_cost(penalty):
    rows = at_most([[-1, -1, -1], [1, 1, 0]], [-1010, 10])
    box = LOWER, np.array([10, 10, 2000]), [True, True, False]
    reply = solve_linear_follower([1, 1.05, penalty], rows, *box, leader_cost=[0, -100, -1])
    assert reply.tolist() == [10, 0, 1000]


@pytest.mark.parametrize("solver", ["GLOP", "SCIP"])
def test_an_engine_follows_a_programme_that_grows_and_changes(solver):
    rng, program, engine = np.random.default_rng(3), LinearProgram(), Engine(solver, "")
    batch = Batch(program)
    for _ in range(12):
        program.add_variables(0, rng.integers(2, 9, 2), solver == "SCIP")
        columns = rng.integers(len(program.cost), size=4)
        batch.add(zip(columns, rng.integers(1, 5, 4), strict=True), -np.inf, rng.integers(5, 20))
        batch.flush()
        program.cost[:] = -rng.random(len(program.cost))
        program.upper[columns[0]] = 1
        program.row_upper[0] += 1
        assert engine.solve(program).point == pytest.approx(program.copy().solve())
    assert engine.solve(program, Deadline(0)).status == "stopped"


def test_a_batch_adds_up_the_terms_of_one_column():
    program = LinearProgram(np.zeros(2), np.ones(2))
    batch = Batch(program)
    batch.add([(1, 2.0), (0, 1.0), (1, 3.0), (0, -1.0)], 0, 4)
    batch.flush()
    assert (program.columns.tolist(), program.values.tolist()) == ([1], [5.0])
