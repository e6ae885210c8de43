"""Followers with integers are held against a plain enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.games.audit import regret
from stackelberg.games.solving import solve
from stackelberg.games.validating import validate_answer
from support.bilevel import game, least, most, whole


def quadratic(weights):
    rows = (" + ".join(f"{w}*y{j}" for j, w in enumerate(row) if w) or "0" for row in weights)
    return " + ".join(f"y{i}*({row})" for i, row in enumerate(rows))


def chooser(weights, count, extra=""):
    names = [f"y{i}" for i in range(len(weights))]
    boxes = dict.fromkeys(names, whole(0, 1))
    return most(quadratic(weights) + extra, f"{' + '.join(names)} == {count}", **boxes)


def ranked(weights, count):
    """Every choice of ``count`` items and its worth, the best first."""
    picks = np.array(list(itertools.combinations(range(len(weights)), count)))
    worths = weights[picks[:, :, None], picks[:, None, :]].sum(axis=(1, 2))
    order = np.argsort(-worths, kind="stable")
    return picks[order], worths[order]


def check_ranks(weights, count):
    problem = game(least("x", x=(0, 1)), chooser(weights, count))
    picks, worths = ranked(weights, count)
    for rank in (0, 1, 3):
        reply = {f"y{i}": int(i in picks[rank]) for i in range(len(weights))}
        verdict = validate_answer(problem, {"x": 0, **reply})
        assert verdict.valid == (worths[rank] == worths[0])
        assert verdict.followers[0].evidence == "exact"
        assert verdict.followers[0].regret == worths[0] - worths[rank]


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(17, 30), st.sampled_from([0, 10**9]))
def test_only_the_best_of_the_listed_choices_passes(seed, size, base):
    weights = np.random.default_rng(seed).integers(-50, 51, (size, size)) + base
    check_ranks(np.triu(weights), 4)


@pytest.mark.parametrize("base", [0, 10**6])
def test_a_solver_takes_the_choices_that_are_too_many_to_list(monkeypatch, base):
    monkeypatch.setattr(regret, "list_replies", lambda *_: None)
    check_ranks(np.triu(np.random.default_rng(base).integers(-50, 51, (10, 10)) + base), 4)


def test_constraints_bound_the_list_where_the_box_does_not():
    boxes = {"a": whole(0, np.inf), "b": whole(-3, 10**9)}
    follower = most("a*sin(b) + b*cos(a)", "0.1*a + 0.2*b <= 3", "a*b <= 60", **boxes)
    pairs = [(a, b) for a in range(40) for b in range(-3, 20) if a + 2 * b <= 30 and a * b <= 60]
    audit = validate_answer(game(least("x", x=(0, 1)), follower), {"x": 0, "a": 0, "b": 0})
    best = max(a * np.sin(b) + b * np.cos(a) for a, b in pairs)
    assert audit.followers[0].evidence == "exact"
    assert audit.followers[0].best_objective == pytest.approx(best)


def test_a_mixed_follower_is_certified():
    follower = least(
        "(y - 2.6)**2 + 3*z - n*y + n**2", "y <= 9*z", y=(0, 9), z=whole(0, 1), n=whole(0, 5)
    )
    problem = game(least("x", x=(0, 1)), follower)
    verdict = validate_answer(problem, {"x": 0, "y": 3.6, "z": 1, "n": 2})
    assert (verdict.valid, verdict.followers[0].evidence) == (True, "certified")
    assert not validate_answer(problem, {"x": 0, "y": 3.1, "z": 1, "n": 1}).valid


def test_the_search_counts_on_the_true_choice():
    rng = np.random.default_rng(3)
    weights, prizes = np.triu(rng.integers(-50, 51, (32, 32))), rng.integers(0, 20, 32)
    worths = []
    for x in (0, 1):
        picks, values = ranked(weights + np.diag(60 * x * (np.arange(32) == 1)), 4)
        worths.append(prizes[picks[values == values[0]]].sum(axis=1).max() - x)
    prize = " + ".join(f"{p}*y{i}" for i, p in enumerate(prizes))
    result = solve(game(most(f"{prize} - x", x=whole(0, 1)), chooser(weights, 4, " + 60*x*y1")))
    assert (result.valid, result.leader_objective) == (True, max(worths))
