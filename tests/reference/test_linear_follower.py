import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.reference.linear_follower import solve_linear_follower
from stackelberg.reference.linear_program import Rows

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
