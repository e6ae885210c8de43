import numpy as np
import pytest

import stackelberg as sb
from stackelberg.planning.model.arrays import arrays_of
from stackelberg.planning.producer.problem import lane_costs_of
from support.brute_force import brute_force
from support.varied_instances import varied_instance


@pytest.mark.parametrize(
    ("seed", "fields", "ties"),
    [
        (1, (), "pessimistic"),
        (2, ("windows",), "optimistic"),
        (3, ("vehicle types", "closed lanes"), "pessimistic"),
        (4, ("matrix", "times"), "optimistic"),
    ],
)
def test_the_default_for_lane_terms_matches_brute_force(seed, fields, ties):
    instance = varied_instance(seed, ("lane terms", *fields))
    plan = sb.plan(instance, ties=ties, iterations=10_000)
    assert (plan.method, plan.status, plan.iterations) == ("relinearised", "feasible", 10_000)
    assert plan.leader_cost == pytest.approx(brute_force(instance, ties))
    assert plan.history[-1].cost == pytest.approx(plan.leader_cost)


def test_it_repeats_itself_and_never_loses_an_earlier_plan():
    instance = varied_instance(5, ("lane terms",), retailers=14, depots=3)
    first, second = (sb.plan(instance, iterations=5000) for _ in range(2))
    assert first.routes == second.routes
    assert sb.plan(instance, iterations=10, start=first).leader_cost <= first.leader_cost


def test_a_callback_sees_only_true_costs_and_can_stop_it():
    seen = []

    def stop_at_first_cost(progress):
        seen.append(progress.best_cost)
        return progress.best_cost is not None

    instance = varied_instance(5, ("lane terms",), retailers=14, depots=3)
    plan = sb.plan(instance, iterations=5000, callback=stop_at_first_cost)
    assert plan.interrupted
    assert next(cost for cost in seen if cost) == pytest.approx(plan.leader_cost)


@pytest.mark.parametrize(("flow", "cost"), [(0, 0), (4, 7 + 12), (12, 7 + 15 + 10 + 8)])
def test_each_tier_prices_only_the_units_beyond_it(flow, cost):
    tiers = [{"above": 5, "production_cost": 2}, {"above": 10, "production_cost": 4}]
    instance = sb.Instance(
        depots=[{"id": name, "x": 0, "y": 0, "capacity": 20} for name in "DE"],
        retailers=[{"id": "R", "x": 1, "y": 0, "demand": 12}],
        plants=[{"id": "P", "x": 0, "y": 0, "supply": 12}],
        production_cost=[[3, None]],
        acquisition_cost=[[1, None]],
        lane_terms=[{"plant": "P", "depot": "D", "fixed_charge": 7, "tiers": tiers}],
    )
    costs = lane_costs_of(instance, arrays_of(instance))
    assert costs.total(np.array([[flow, 0.0]])) == cost
    assert costs.total(np.array([[flow, 1.0]])) == np.inf
