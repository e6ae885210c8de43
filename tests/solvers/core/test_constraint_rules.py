import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stackelberg.solvers import DE, DEGL, IDE, Task, minimize
from stackelberg.solvers.core.kernels import replace_by_pair_penalty
from stackelberg.solvers.core.population import RULES, adaptive_penalty, order, violation_scalar
from support.engine_tasks import population_of, sphere


def ranking(rule, rows):
    return order(RULES[rule](population_of(rows)))[0].tolist()


def test_segundos_two_penalised_individuals():
    rows = [[10, 50, -1], [12, -1, -1]]
    assert adaptive_penalty(population_of(rows))[0].tolist() == [[0.75, 1]]
    assert ranking("adaptive-penalty", rows) == [0, 1]
    assert ranking("count-then-size", rows) == ranking("deb", rows) == [1, 0]


def test_the_count_of_broken_constraints_matters_only_to_segundos_rule():
    rows = [[0, 0.1, 0.1], [0, 5, 0], [0, 4, 0], [9, 0, 0], [8, -1, 0]]
    assert ranking("deb", rows) == [4, 3, 0, 2, 1]
    assert ranking("count-then-size", rows) == [4, 3, 2, 1, 0]


def test_the_adaptive_penalty_ignores_cost_until_something_is_feasible():
    assert ranking("adaptive-penalty", [[-100, 2], [100, 1]]) == [1, 0]


@pytest.mark.parametrize("rule", RULES)
def test_undefined_members_come_last(rule):
    assert ranking(rule, [[np.nan, 0], [-9, np.nan], [5, 1e9], [1, 0]])[:2] == [3, 2]


@given(st.lists(st.sampled_from([-2, 0, 0, 1, 4, np.nan]), min_size=10, max_size=10))
def test_a_trial_meets_its_parent_as_a_population_of_two(numbers):
    pair = population_of(np.reshape(numbers, (2, 5)), equalities=[1], equality_tolerance=0)
    parent, trial = (pair.take(np.array([[member]])).table for member in (0, 1))
    fitness, cost = (key[0].round(12) for key in adaptive_penalty(pair))
    winner = (trial if (fitness[1], cost[1]) <= (fitness[0], cost[0]) else parent).copy()
    replace_by_pair_penalty(parent, trial, 0, pair.task.allowed(4))
    np.testing.assert_array_equal(parent, winner)


@pytest.mark.parametrize(("rule", "broken"), [("deb", 2), ("count-then-size", 1)])
def test_the_best_infeasible_point_is_the_best_by_the_rule(rule, broken):
    task = Task(sphere, [0], [1], constraints=lambda x: np.concatenate([x - 0.1, 5 - 3 * x], -1))
    found = minimize(task, DE(rule=rule, generations=10), seed=1, start=[0])
    assert np.count_nonzero(found.residuals > 0) == broken


def test_zinis_violation_scalar():
    table_7_2 = [
        [0, -0.74573, -0.35427, -1206.30, 226.85, 1332.80],
        [0, -0.9665, -0.1335, -216.97, -1065.90, 1294.60],
        [0, -0.20274, -0.89726, -901.88, 123.90, 501.93],
        [0, -0.23384, -0.86616, -711.27, 929.26, 565.26],
        [0, 0.064772, -1.1648, 10.647, 164.62, -137.11],
    ]
    members = population_of(table_7_2, equalities=[2, 3, 4], equality_tolerance=0.01)
    expected = [0.44256, 0.43024, 0.2481, 0.37711, 0.25322]
    assert violation_scalar(members.excess)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kind", [DE, DEGL, IDE])
@pytest.mark.parametrize("rule", [*RULES, lambda m: (m.cost + 10 * m.violation, m.cost)])
def test_any_rule_serves_any_de(kind, rule):
    task = Task(sphere, [-3, -3], [3, 3], constraints=lambda x: 1 - x)
    found = minimize(task, kind(population=20, generations=70, rule=rule, immediate=False), seed=1)
    assert found.feasible and found.cost == pytest.approx(2, abs=0.05)
