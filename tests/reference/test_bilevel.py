"""Each kind of problem against enumeration, also in other units."""

import itertools
import os
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from stackelberg.reference.bilevel import (
    LinearBilevel,
    LinearFollower,
    ProofState,
    knapsack,
    solve_linear_bilevel,
)
from stackelberg.reference.bilevel.relaxation import BilevelRelaxation
from stackelberg.reference.bilevel.solving import Neighbourhoods
from stackelberg.reference.bilevel.tree import Tree
from stackelberg.reference.linear import Rows

SEEDS = range(int(os.environ.get("BILEVEL_SEEDS", "3")))


def rows(matrix, upper, lower=-np.inf):
    upper = np.array(upper, float)
    return Rows(sparse.csr_array(np.array(matrix, float)), np.zeros(len(upper)) + lower, upper)


def bilevel(cost, limits, upper, integer, own_cost, own_rows, slopes=None, products=()):
    """One follower, whose variables come last. All variables start at zero."""
    size, count = len(upper), len(own_cost)
    slopes = sparse.csr_array(np.zeros((count, size)) if slopes is None else slopes * 1.0)
    follower = LinearFollower(np.arange(size - count, size), own_cost * 1.0, slopes, own_rows)
    box = np.zeros(size), np.array(upper, float), np.array(integer, bool)
    return LinearBilevel(
        cost * 1.0, limits, *box, [follower], np.array(products, int).reshape(-1, 2)
    )


def enumerated(problem):
    """The optimum over every whole choice of the leader, each answered by SciPy."""
    follower, best = problem.followers[0], np.inf
    own, leader = follower.columns, problem.leader_columns
    for choice in itertools.product(*(range(int(most) + 1) for most in problem.upper[leader])):
        point = np.append(choice, np.zeros(len(own)))
        base = problem.lift(point)
        lifts = np.array([problem.lift(point + unit) - base for unit in np.eye(len(point))[own]]).T
        ours, used = problem.rows.matrix @ lifts, problem.rows.matrix @ base
        if (used > problem.rows.upper)[~ours.any(axis=1)].any():
            continue
        taken, cost = follower.rows.matrix @ point, follower.cost + follower.slopes @ point
        theirs = LinearConstraint(
            follower.own, follower.rows.lower - taken, follower.rows.upper - taken
        )
        box = {"bounds": Bounds(0, problem.upper[own]), "integrality": problem.integer[own]}
        box["options"] = {"mip_rel_gap": 0, "presolve": False}
        if (reply := milp(cost, constraints=theirs, **box)).success:
            cap = LinearConstraint(cost, ub=reply.fun + 1e-9)
            kept = LinearConstraint(ours, ub=problem.rows.upper - used)
            tied = milp(problem.cost @ lifts, constraints=[theirs, cap, kept], **box)
            best = min(best, tied.fun + problem.cost @ base if tied.success else np.inf)
    return best


def in_other_units(problem, rng):
    """The same problem, and the factor on its leader's cost."""
    unit = np.where(problem.integer, 1, 10 ** rng.uniform(-9, 9, problem.size))
    follower, (ours, theirs) = problem.followers[0], 10 ** rng.uniform(-9, 9, 2)

    def scaled(old, units):
        factor = 10 ** rng.uniform(-9, 9, len(old.lower))
        matrix = sparse.csr_array(factor[:, None] * old.matrix.toarray() * units)
        return Rows(matrix, factor * old.lower, factor * old.upper)

    own = theirs * unit[follower.columns]
    slopes = sparse.csr_array(own[:, None] * follower.slopes.toarray() * unit)
    follower = replace(
        follower, cost=own * follower.cost, slopes=slopes, rows=scaled(follower.rows, unit)
    )
    lifted = problem.lift(unit)
    changed = {"cost": ours * problem.cost * lifted, "rows": scaled(problem.rows, lifted)}
    return replace(problem, upper=problem.upper / unit, followers=[follower], **changed), ours


def solved(problem, **limits):
    state = ProofState(problem, **limits)
    solve_linear_bilevel(state)
    return state


def general(rng, whole_share, most=2, sloped=False):
    integer = [True, True, *(rng.random(3) < whole_share)]
    matrix = np.vstack([rng.integers(-3, 4, (3, 5)), [0, 0, 1, 1, 1]])
    slopes = np.hstack([rng.integers(-2, 3, (3, 2)), np.zeros((3, 3))]) if sloped else None
    products = [(0, 2), (1, 3)] * sloped
    width = 5 + len(products)
    return bilevel(
        rng.integers(-5, 6, width),
        rows(rng.integers(-1, 3, (1, width)), rng.integers(2, 9, 1)),
        [most, most, 7, 7, 7],
        integer,
        rng.integers(-3, 3, 3),
        rows(matrix, [*rng.integers(-1, 8, 3), 5]),
        slopes,
        products,
    )


def interdiction(rng, knapsacks, count=6):
    profits, weights = rng.integers(1, 60, count), rng.integers(1, 60, (knapsacks, count))
    nothing, fees = np.zeros(count), rng.integers(1, 60, count)
    matrix = np.block([[0 * weights, weights], [np.eye(count), np.eye(count)]])
    return bilevel(
        np.append(nothing, profits),
        rows([np.append(fees, nothing)], [fees.sum() // 4]),
        np.ones(2 * count),
        np.ones(2 * count),
        -profits,
        rows(matrix, [*weights.sum(axis=1) // 2, *np.ones(count)]),
    )


ARCS = [(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3), (0, 3)]
NODES = np.array([[(tail == node) - (head == node) for tail, head in ARCS] for node in range(4)])


def paths(rng, tolls, whole=False):
    """The leader raises the cost of some arcs: for their tolls, or to lengthen the path."""
    count, demand = (2, 3) if tolls else (4, 1)
    arcs, lengths = rng.permutation(6)[:count], np.append(rng.integers(1, 4, 6), 9)
    rises = np.ones(count) if tolls else rng.integers(1, 6, count)
    slopes, supply = np.zeros((7, count + 7)), demand * np.array([1, 0, 0, -1])
    slopes[arcs, np.arange(count)] = rises
    return bilevel(
        -np.concatenate([np.zeros(count), lengths * (not tolls), rises]),
        rows([[not tolls] * count + [0] * (7 + count)], [2]),
        [4 if tolls else 1] * count + [demand if whole else np.inf] * 7,
        [not tolls] * count + [whole] * 7,
        lengths,
        rows(np.hstack([np.zeros((4, count)), NODES]), supply, supply),
        slopes,
        [(place, count + arc) for place, arc in enumerate(arcs)],
    )


def flow_interdiction(rng):
    capacities = rng.integers(1, 9, 7)
    outflow = np.append(np.zeros(4), NODES[0])
    closing = np.hstack([np.diag(capacities[:4]), np.eye(4, 7)])
    matrix = np.vstack([np.hstack([np.zeros((2, 4)), NODES[1:3]]), closing])
    return bilevel(
        outflow,
        rows([[*rng.integers(1, 3, 4)] + [0] * 7], [2]),
        [1] * 4 + [*capacities],
        [True] * 4 + [False] * 7,
        -NODES[0],
        rows(matrix, [0, 0, *capacities[:4]], [0, 0] + [-np.inf] * 4),
    )


KINDS = {
    "integer": lambda rng: general(rng, 1),
    "mixed": lambda rng: general(rng, 0.5),
    "continuous": lambda rng: general(rng, 0),
    "binary links": lambda rng: general(rng, 0, most=1),
    "moving costs": lambda rng: general(rng, 0, sloped=True),
    "moving costs of integers": lambda rng: general(rng, 1, sloped=True),
    "knapsack": lambda rng: interdiction(rng, 1),
    "two knapsacks": lambda rng: interdiction(rng, 2),
    "tolls": lambda rng: paths(rng, tolls=True),
    "tolls on whole flows": lambda rng: paths(rng, tolls=True, whole=True),
    "path interdiction": lambda rng: paths(rng, tolls=False),
    "flow interdiction": flow_interdiction,
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_enumeration_in_any_units(kind, seed):
    rng = np.random.default_rng(seed)
    problem = KINDS[kind](rng)
    optimum = pytest.approx(enumerated(problem), abs=1e-4)
    far = replace(problem, upper=np.where(problem.upper >= 7, 1e12, problem.upper))
    variants = {"plain": (problem, 1), "scaled": in_other_units(problem, rng)}
    for name, (variant, factor) in (
        variants | ({} if "flow i" in kind else {"far": (far, 1)})
    ).items():
        state = solved(variant, time_limit=20)
        assert (name, state.proved, state.cost / factor) == (name, True, optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_coarse_table_still_bounds_knapsack_interdiction(seed, monkeypatch):
    problem = interdiction(np.random.default_rng(seed), 1, count=14)
    optimum = solved(problem).cost
    monkeypatch.setattr(knapsack, "STAGES", ((200, 20), (300, np.inf)))
    stopped = solved(problem, node_limit=1)
    assert stopped.bound <= optimum <= stopped.cost
    assert solved(problem).bound == optimum


@pytest.mark.parametrize("kind", ["integer", "continuous", "two knapsacks"])
def test_a_stopped_search_has_a_true_bound_and_only_valid_points(kind):
    for seed in SEEDS:
        problem = KINDS[kind](np.random.default_rng(seed))
        stopped = solved(problem, node_limit=1)
        assert stopped.bound - 1e-6 <= solved(problem).cost <= stopped.cost + 1e-6


def test_an_item_that_the_leader_cannot_afford_leaves_it_a_knapsack():
    problem = interdiction(np.random.default_rng(0), 1)
    problem.rows.matrix.data[0] = 1000
    state = solved(problem)
    assert (state.cost, state.follower_solves) == (pytest.approx(enumerated(problem)), 0)


def test_neighbourhoods_improve_an_answer_and_claim_no_false_bound():
    problem = interdiction(np.random.default_rng(1), 2, count=8)
    state, start = ProofState(problem), solved(replace(problem, upper=np.repeat([0.0, 1.0], 8)))
    state.accept(start.point)
    Neighbourhoods(BilevelRelaxation(state), 10, np.random.default_rng(1)).run(patience=3)
    assert state.bound <= solved(problem).cost <= state.cost < start.cost


@pytest.mark.parametrize(
    ("pace", "insist", "least", "most"),
    [(0.0, False, 20, 23), (2.0, False, 45, 55), (0.0, True, 85, 101)],
)
def test_a_proof_that_is_not_closing_gets_a_fifth_of_the_time(
    monkeypatch, pace, insist, least, most
):
    """Each node takes a second. Those of the proof raise its bound by ``pace``, of a gap of 100."""
    clock, proving = [0.0], []

    def visit(tree, node, bound):
        clock[0] += 1
        proving.extend([1] * tree.proves)
        return max(bound, start.cost - 100) + pace * tree.proves, [node]

    problem = general(np.random.default_rng(1), 0)
    start = solved(problem)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(Tree, "_visit", visit)
    state = ProofState(problem, time_limit=100)
    state.accept(start.point)
    solve_linear_bilevel(state, insist=insist)
    assert least <= len(proving) <= most and (state.proved or clock[0] >= 100)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_cuts_lose_no_optimum_where_the_players_are_opposed(seed, decimals):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-3, 6, (4, 7)).round(decimals)
    limits, own_cost = rng.uniform(4, 14, 4).round(decimals), rng.integers(-6, 3, 4)
    cost = np.append(rng.integers(-3, 4, 3), rng.integers(-1, 2, 4) - own_cost)
    no_rows, own_rows = (
        rows(np.zeros((0, 7)), []),
        rows(matrix, limits, [-np.inf] * 3 + [limits[3] - 5]),
    )
    problem = bilevel(cost, no_rows, np.full(7, 2), np.ones(7), own_cost, own_rows)
    points = np.array(list(itertools.product(range(-1, 3), repeat=7)))
    fits = (
        np.abs(np.clip(points @ matrix.T, own_rows.lower, limits) - points @ matrix.T).max(axis=1)
        < 1e-9
    )
    theirs = np.where(fits, points[:, 3:] @ own_cost, np.inf).reshape(4**3, -1)
    valid = fits & (theirs == theirs.min(axis=1, keepdims=True)).ravel()
    state = solved(replace(problem, lower=np.full(7, -1.0)))
    assert state.proved and state.cost == (points @ cost)[valid].min()
