"""A fault in the search's replies must not make a verdict."""

import pytest

from stackelberg.games.audit import followers
from stackelberg.games.methods.nested.responses import Response, respond
from stackelberg.games.solving import solve
from stackelberg.games.validating import validate_answer
from support.bilevel import game, least

INDIFFERENT = least("(y + z - 2)**2", y=(0, 2), z=(0, 2))
RIVALS = least("(y - z / 2 - x)**2", y=(0, 9)), least("(z - y / 2)**2", z=(0, 9))


def unanswered(scaled, settings, hints, effort, rng):
    """Passes off whatever it starts from as the followers' reply."""
    cost = float(scaled.leader.values(hints[:1])[0, 0])
    return Response(hints[0], 0.0, 0.0, cost, (0.0,), effort, settings.version)


@pytest.fixture
def broken_respond(monkeypatch):
    """Replacing the code reaches every module that has imported the function."""
    monkeypatch.setattr(respond, "__code__", unanswered.__code__)


def test_a_search_with_broken_replies_is_found_out(broken_respond):
    result = solve(game(least("(x - 1)**2 + y", x=(0, 4)), least("(y - x)**2 + y**4", y=(-9, 9))))
    assert "The audit rejected" in result.message
    x, y = result.variables.values()
    assert 2 * (y - x) + 4 * y**3 == pytest.approx(0, abs=1e-5)


def test_ties_are_judged_without_the_searchs_replies(broken_respond):
    problem = game(least("x + y", x=(0, 4)), INDIFFERENT, ties="pessimistic")
    assert validate_answer(problem, {"x": 1, "y": 2, "z": 0}).valid
    lucky = validate_answer(problem, {"x": 1, "y": 0, "z": 2})
    assert not lucky.valid
    assert lucky.true_leader_objective == pytest.approx(3, abs=1e-5)


@pytest.mark.parametrize("column", [0, 1], ids=["another choice", "a poor reply"])
@pytest.mark.parametrize(
    ("players", "reply"), [([INDIFFERENT], {"y": 2, "z": 0}), (RIVALS, {"y": 2, "z": 1})]
)
def test_a_wrong_proposal_neither_condemns_an_answer_nor_sets_its_worth(
    monkeypatch, players, reply, column
):
    def wrong(scaled, hints, effort, rng):
        point = hints[0].copy()
        point[column] -= 1
        return point, 0.0

    monkeypatch.setattr(followers, "joint_reply", wrong)
    problem = game(least("(y - 2)**2 - x", x=(0, 4)), *players, ties="pessimistic")
    verdict = validate_answer(problem, {"x": 1.5, **reply})
    assert verdict.valid
    assert verdict.true_leader_objective == pytest.approx(-1.5)
    assert "did not pass the audit" in verdict.notes[0]
