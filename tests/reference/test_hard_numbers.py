"""Big Ms, near ties and large weights, against enumeration in fractions."""

import itertools
import math
import os
from fractions import Fraction

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.reference import Rows, solve_linear_follower
from stackelberg.reference.linear import branching
from support.bilevel import game, least, most, whole

SEEDS = range(int(os.environ.get("BILEVEL_SEEDS", "8")))


def dot(weights, point):
    return sum(weight * value for weight, value in zip(weights, point, strict=True))


def points(rows, tops, reals, start=()):
    """Every feasible whole point. For the last ``reals`` variables, up to two, every corner."""
    size = len(tops)
    sides = [(row[size - reals : size], row) for row in rows]
    for place in range(size - reals, size):
        unit = [int(place == other) for other in range(size)]
        sides += [(unit[-reals:], [*unit, limit]) for limit in (0, tops[place])]
    for rest in itertools.product(*(range(top + 1) for top in tops[len(start) : size - reals])):
        head = (*start, *rest)
        lines = [(own, row[-1] - dot(row[: len(head)], head)) for own, row in sides if any(own)]
        for tail in corners(lines, reals):
            point = head + tail
            inside = all(0 <= value <= top for value, top in zip(point, tops, strict=True))
            if inside and all(dot(row[:-1], point) <= row[-1] for row in rows):
                yield point


def corners(lines, reals):
    if reals < 2:
        return {(Fraction(limit, own[0]),) for own, limit in lines} if reals else {()}
    return {
        (Fraction(e * d - b * f, a * d - b * c), Fraction(a * f - e * c, a * d - b * c))
        for ((a, b), e), ((c, d), f) in itertools.combinations(lines, 2)
        if a * d != b * c
    }


def big_m(rng, seed):
    """Three binaries of the leader, then one of the follower, and two variables of either kind."""
    big, reals = 10 ** (3 + seed % 8), int(rng.integers(3))
    tops = [1, 1, 1, 1, *rng.choice([1, 4, big] if reals == 2 else [1, 4], 2).tolist()]

    def row(width):
        weights = rng.integers(-3, 4, 6) * (rng.random(6) < 0.6) * (np.arange(6) < width)
        limit = int(rng.integers(-1, 6))
        for switch in rng.permutation(min(width, 4))[: rng.choice(3, p=[0.2, 0.6, 0.2])]:
            weights[switch] = rng.choice([big, -big])
            limit += big * bool(weights[switch] > 0 and rng.random() < 0.85)
        return [*weights.tolist(), limit]

    ours = [row(3 if reals else 6)]
    costs = rng.integers(-5, 6, 6).tolist(), rng.integers(-3, 4, 3).tolist()
    return tops, reals, *costs, ours, [row(6) for _ in range(3)]


def large_weights(rng, seed, size=7):
    """Knapsacks whose weights and values differ only in their last digits."""
    big = 10 ** (5 + seed % 6)

    def weights():
        return (big * rng.integers(1, 4, size) + rng.integers(0, 30, size)).tolist()

    def row():
        chosen = weights()
        return [*chosen, dot(chosen, (rng.random(size) < 0.6).tolist()) - int(rng.integers(2))]

    cost = (np.array(weights()) * rng.choice([-1, -1, 1], size)).tolist()
    return [1] * size, 0, cost, [-value for value in weights()[3:]], [row()], [row(), row()]


def stated(tops, reals, cost, own_cost, ours, theirs):
    """The problem as a user writes it. The leader has three variables, or all if it is alone."""
    names = [f"v{place}" for place in range(len(tops))]
    boxes = [
        (0, top) if place >= len(tops) - reals else whole(0, top) for place, top in enumerate(tops)
    ]

    def text(weights, first=0):
        return " + ".join(f"({weight})*{names[first + k]}" for k, weight in enumerate(weights))

    def player(objective, rows, part):
        constraints = [f"{text(row[:-1])} <= {row[-1]}" for row in rows]
        return least(objective, *constraints, **dict(zip(names[part], boxes[part], strict=True)))

    if own_cost is None:
        return game(player(text(cost), ours + theirs, slice(None)))
    leader = player(text(cost), ours, slice(3))
    return game(leader, player(text(own_cost, 3), theirs, slice(3, None)))


def optimum(tops, reals, cost, own_cost, ours, theirs):
    if own_cost is None:
        return min((dot(cost, p) for p in points(ours + theirs, tops, reals)), default=math.inf)
    best = math.inf
    for choice in itertools.product((0, 1), repeat=3):
        replies = [(dot(own_cost, p[3:]), p) for p in points(theirs, tops, reals, choice)]
        least_cost = min(replies, default=[0])[0]
        for own, point in replies:
            if own == least_cost and all(dot(row[:-1], point) <= row[-1] for row in ours):
                best = min(best, dot(cost, point))
    return best


def close_to(value, reals):
    return pytest.approx(float(value), rel=1e-9 if reals else 0, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("levels", [1, 2])
@pytest.mark.parametrize("kind", [big_m, large_weights])
def test_proofs_and_bounds_agree_with_enumeration(kind, levels, seed):
    tops, reals, cost, own_cost, *rows = kind(np.random.default_rng(seed), seed)
    parts = tops, reals, cost, own_cost if levels == 2 else None, *rows
    best, result = optimum(*parts), sb.solve(stated(*parts), "exact", time_limit=20)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    if best < math.inf:
        assert result.leader_objective == close_to(best, reals) == result.bound


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("unit", [1, 1 / 7e9])
@pytest.mark.parametrize("kind", [big_m, large_weights])
def test_a_followers_reply_agrees_with_enumeration(kind, unit, seed):
    rng = np.random.default_rng(seed)
    tops, reals, cost, _, ours, theirs = kind(rng, seed)
    table, size = np.array(ours + theirs, float) * unit, len(tops)
    leader_cost = rng.integers(-5, 6, size).tolist()
    reply = solve_linear_follower(
        np.array(cost) * unit,
        Rows(table[:, :-1], np.full(len(table), -np.inf), table[:, -1]),
        np.zeros(size),
        np.array(tops, float),
        np.arange(size) < size - reals,
        leader_cost=np.array(leader_cost, float),
    )
    values = [(dot(cost, p), dot(leader_cost, p)) for p in points(ours + theirs, tops, reals)]
    assert (reply is None) == (not values)
    if values:
        assert [reply @ cost, reply @ leader_cost] == [close_to(v, reals) for v in min(values)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("unit", [1, 1 / 7e9])
def test_a_knapsack_too_long_to_list_at_once_gets_its_optimum(unit, seed):
    size = 17
    _, _, cost, _, _, rows = large_weights(np.random.default_rng(seed), seed, size)
    cost, rows = -np.abs(cost), np.array(rows)
    every = np.arange(2**size)[:, None] >> np.arange(size) & 1
    best = (every @ cost)[(every @ rows[:, :-1].T <= rows[:, -1]).all(axis=1)].min()
    limits = Rows(rows[:, :-1] * unit, np.full(2, -np.inf), rows[:, -1] * unit)
    reply = solve_linear_follower(cost * unit, limits, np.zeros(size), np.ones(size), [True] * size)
    assert reply @ cost == best and (rows[:, :-1] @ reply <= rows[:, -1]).all()


def test_a_search_that_is_cut_short_gives_a_valid_point_and_a_true_bound(monkeypatch):
    tops, _, cost, _, *rows = large_weights(np.random.default_rng(1), 4, 22)
    problem = stated(tops, 0, [-abs(value) for value in cost], None, *rows)
    best = sb.solve(problem, "exact").leader_objective
    monkeypatch.setattr(branching, "MOST_NODES", 3)
    monkeypatch.setattr(branching, "FEW_INTEGERS", 0)
    result = sb.solve(problem, "exact")
    assert result.status == "feasible" and "Nothing is proved" in result.message
    assert result.bound <= best <= result.leader_objective


@pytest.mark.parametrize("power", range(3, 11))
def test_a_big_m_does_not_hide_the_better_choice(power):
    follower = most("y", f"y <= {10**power}*z", y=(0, 1))
    result = sb.solve(game(least("0.5*z - y", z="binary"), follower))
    assert (result.status, result.leader_objective) == ("optimal", -0.5)


@pytest.mark.parametrize("weight", [10**power for power in range(5, 11)] + [1e8 + 0.1, 1e10 + 0.3])
def test_a_large_weight_does_not_round_away_the_followers_real(weight):
    follower = most(f"{weight}*z + w", "3*w <= 9 + 2*x", z="binary", w=(0, 10))
    result = sb.solve(game(least("3*w - 10*x", x="binary"), follower), "exact")
    assert result.variables == pytest.approx({"x": 1, "z": 1, "w": 11 / 3}, abs=1e-5)
    assert result.bound <= 1 + 1e-9
    if weight % 1 == 0:
        assert (result.status, result.leader_objective) == ("optimal", pytest.approx(1, abs=1e-9))


# The optimum, then the upper bounds, both costs, and both players' rows, as `stated` takes them.
# fmt: off
MIXED_FOLLOWERS = [
    (-499999994, [1, 1, 5, 1, 1, 5, 10],
     [-200000003, 1, 199999998, -100000000, -200000002, 100000001, 3],
     [-2, -100000003, 99999996, -1], [],
     [[2, 2, 0, 3, 1, 0, 0, 8],
      [-2, 0, -4, -2, 0, 0, 3, 7],
      [0, 0, -10000000000, 10000000000, -4, 3, -10000000000, 10000000001]]),
    (-12000000006.0000017, [5, 2, 2, 5, 1, 1, 30000000],
     [1000000000, -1000000002, -999999997, -2000000000, 1999999998, -1000000004, -1],
     [-2000000000, -1000000003, 2000000002, 3], [],
     [[-3, -10000000, 9999998, 0, -1, 0, 10000000, 4],
      [0, 3, 5, 0, 5, -3, -1, 0],
      [-5, 0, 0, 4, 2, -1, -10000000, 2]]),
    (-999999998.99999, [1, 5, 1, 5, 2, 5, 10],
     [199999999, 200000002, 199999997, -200000000, -100000001, 99999997, 1],
     [-199999998, 199999996, 200000004, -1], [[4, 0, -100001, -4, 100000, 0, 0, 100009]],
     [[-3, 4, 5, 0, 0, 100000, 100000, 100001],
      [-4, 0, -99999, -5, 0, -5, -1, 0],
      [-2, 0, 3, 0, 100000, -99998, -1, 100002]]),
    (-4.000000018, [5, 2, 2, 2, 1, 1, 1000000000],
     [2000001, 2000000, -1999999, 1999997, 2000001, 2, -2],
     [-999997, 2000001, 3, 1], [],
     [[0, 0, -3, -1, -999999999, -5, 1000000000, 6],
      [1000000000, 3, 0, -4, 4, 0, 0, 1000000001],
      [2, 0, 5, 1, 4, -1000000000, -1000000000, 3]]),
    (-4000000003, [1, 2, 2, 1, 1, 1, 10],
     [-2000000004, -3, -999999998, -2000000003, 999999996, 1000000002, 1],
     [-1000000004, 1999999999, -1000000004, -2], [[0, -2, 100000000, 0, 2, -99999999, 0, 7]],
     [[0, 1, 3, 0, -5, -1, 100000000, 6],
      [2, 100000000, 1, 4, 0, 0, 0, 100000006],
      [-4, 3, -100000000, 0, 0, -3, 0, 6]]),
    (-32000045, [5, 1, 5, 2, 5, 1, 3000000000],
     [-1999997, 1000001, -2000002, -999999, -1999999, -1999999, -2],
     [999996, 1000003, -999996, 3], [],
     [[3, 0, 5, -5, -3, 0, -1000000000, 1],
      [2, 0, 4, -5, 0, 4, -1, 6],
      [1000000002, -3, 2, -2, -1000000000, 0, -1, 3]]),
    (-900000012.9, [2, 5, 1, 2, 2, 5, 10],
     [199999996.3, -200000001.6, -199999998.2, 199999997.7, -100000002.1, -0.3, 1],
     [-199999996.5, -1.1, 200000001.3, 1], [[5, 0, -4, -4, 1, 0, 0, 0]],
     [[0, 0, 0, -3, 3, 1, 1, 0],
      [-100001, 1, 99999, -5, 0, -2, 3, 100006],
      [0, 0, 0, -2, 99999, -4, 0, 100001]]),
    (6999999996.3, [1, 2, 2, 1, 1, 5, 10],
     [0.8, 2000000003.9, 0.3, -1000000001, -1999999997.1, 1999999998.6, -1],
     [3.3, 1000000002.7, -2000000001.8, -2], [[0, -1, 0, -5, 1, 0, 0, 3]],
     [[999999999, -4, 4, -4, 0, 0, 1, 1000000003],
      [3, 0, 2, 0, -5, 0, 3, 4],
      [0, 3, -1, 4, -1000000000, 0, 1000000000, 7]]),
    (-10.5, [1, 5, 2, 5, 2, 5, 1000000000],
     [1.8, 1.7, 4.7, -4.3, 4.5, -0.6, -2],
     [-0.5, -2.1, 2.3, 1], [[0, -3, -2, 0, -3, 0, 0, 1]],
     [[-999999999, 5, 3, 4, 0, 4, 3, 2],
      [-2, 5, 999999999, 0, 0, 0, -2, 1000000009],
      [-4, -1000000000, 0, 1000000002, 2, -2, -1000000000, 2]]),
]
# fmt: on


@pytest.mark.parametrize("case", MIXED_FOLLOWERS)
def test_a_mixed_follower_with_large_numbers_gets_its_optimum(case):
    best, tops, *parts = case
    result = sb.solve(stated(tops, 1, *parts), "exact", time_limit=30)
    assert result.status == "optimal"
    assert result.leader_objective == pytest.approx(best, rel=1e-14, abs=1e-9) == result.bound


@pytest.mark.parametrize("power", range(3, 11))
def test_a_big_m_that_fills_its_row_shuts_out_the_small_terms(power):
    follower = most("y", f"{10**power}*x + 2*y <= {10**power}", y=whole(0, 5))
    result = sb.solve(game(least("3*x + 4*y", x=whole(0, 5)), follower), "exact")
    assert (result.status, result.leader_objective) == ("optimal", 3)
