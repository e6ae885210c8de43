from threading import Event, Timer

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.reference.deadline import Deadline
from stackelberg.reference.follower_optimality import Market, add_follower
from stackelberg.reference.linear import LinearProgram, Rows
from stackelberg.reference.linear.engines import PLAIN_BRANCHING, Engine
from stackelberg.reference.load_choice import Depots, LoadChoice, at_best_prices
from stackelberg.reference.transport import solve_transport
from support.varied_instances import TIES


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), ties=TIES, direction=st.sampled_from([1, -1]))
def test_the_model_admits_the_followers_answer_and_none_that_costs_otherwise(seed, ties, direction):
    rng = np.random.default_rng(seed)
    loads = rng.integers(1, 9, 3) / 7
    supply = rng.dirichlet(np.ones(4)) * loads.sum() * rng.choice([1, 1.4])
    production = np.where(rng.random((4, 3)) < 0.1, np.inf, rng.integers(1, 5, (4, 3)) / 10)
    acquisition = rng.random((4, 3))
    program = LinearProgram(loads / loads.sum(), loads / loads.sum())
    market = Market(supply, production, production, acquisition, ties)
    for flow, cost in add_follower(program, market, np.arange(3), loads.sum(), Deadline()):
        program.cost[flow] = direction * cost
    found = Engine("SCIP", PLAIN_BRANCHING).solve(program)
    answer = solve_transport(supply, loads, production, acquisition, ties)
    assert found.status == ("no optimum" if answer is None else "optimal")
    if answer is not None:
        assert direction * program.cost @ found.point == pytest.approx(answer.leader_cost)


def test_the_leader_cannot_count_on_a_plant_that_the_follower_avoids():
    production, acquisition = np.array([[1.0, 1.0], [2.0, 2.0]]), np.array([[5.0, 7.0], [1.0, 1.0]])
    market = Market(np.array([10.0, 10.0]), production, production, acquisition, "optimistic")
    room = np.array([4.0, 10.0])
    depots = Depots(np.array([10.0]), room, np.zeros(2), np.arange(2), np.ones(2), room)
    bound, choice = LoadChoice(depots, market, 50.0, 2, Deadline()).solve(Deadline())
    assert (bound, *choice.loads) == pytest.approx((4 * 5 + 6 * 7, 4, 6))
    assert at_best_prices(depots, market) == pytest.approx(10)


def test_a_hopeless_solve_ends_when_told_to_stop():
    program = LinearProgram(np.zeros(60), np.ones(60), np.ones(60, bool))
    weights = np.random.default_rng(1).integers(0, 100, (7, 60))
    program.add_rows(Rows(weights, weights.sum(axis=1) // 2, weights.sum(axis=1) // 2))
    stop = Event()
    Timer(0.1, stop.set).start()
    answer = Engine("SCIP", PLAIN_BRANCHING).solve(program, Deadline(stop=stop.is_set))
    assert answer.status == "stopped"
