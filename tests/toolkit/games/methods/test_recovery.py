"""`solve` ends on the best valid point that it has seen."""

import numpy as np
import pytest

from stackelberg.games.job import Method, Outcome
from stackelberg.games.solving import solve
from support.bilevel import game, least


class Careless(Method):
    @property
    def name(self):
        return "careless"

    def run(self, job):
        for x, y in [(1, 1), (2, 2), (2, 3), (2, 4)]:
            job.record(np.array([x, y], float), -y)
        return Outcome(job.best, proved_optimal=True)


def test_an_earlier_valid_point_beats_a_rejected_one():
    result = solve(game(least("-y", x=(0, 3)), least("(y - x)**2", y=(0, 9))), Careless())
    assert (result.status, result.variables) == ("feasible", {"x": 2, "y": 2})
    assert result.history[-1].objective == -2
    assert "The audit rejected" in result.message


def test_an_optimum_on_the_edge_of_a_tie_is_reached_from_the_valid_side():
    follower = least("-y - z", "1 - x*z - y >= 0", y=(0, np.inf), z=(0, np.inf))
    result = solve(game(least("-y/x", x=(-np.inf, np.inf)), follower), max_evaluations=4000)
    assert result.valid
    assert result.leader_objective == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("name", ["classic-02", "classic-07"])
def test_more_evaluations_never_give_a_worse_answer(name):
    results = [solve(name, max_evaluations=limit) for limit in (40, 150, 400, 1000)]
    sign = 1 if results[0].problem.leader.maximize is None else -1
    costs = [sign * one.leader_objective if one.valid else np.inf for one in results]
    assert costs[-1] < np.inf
    assert (np.array(costs[1:]) <= np.array(costs[:-1]) + 1e-6).all()
