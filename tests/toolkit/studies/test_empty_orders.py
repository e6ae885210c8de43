"""A retailer that orders nothing in a scenario is not visited."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import stackelberg as sb

SHOPS = [
    {"id": "A", "orders": {"milk": 2}, "size": {"kg": 5}},
    {"id": "B", "orders": {"milk": 1, "flour": 3}},
    {"id": "call", "demand": 0},
]
LEGS = [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [10, 11, 12, 0]]


def base(shops=SHOPS):
    legs = [row[: len(shops) + 1] for row in LEGS[: len(shops) + 1]]
    return sb.Instance(depots=[{"id": "D", "capacity": 9}], retailers=shops, distance_matrix=legs)


@pytest.mark.parametrize(
    ("change", "left"),
    [
        ({"demand": {"A": 0}}, "B call"),
        ({"orders": {"B": {"milk": 0, "flour": 0}}}, "A call"),
        ({"scale_orders": {"milk": 0}}, "B call"),
        ({"scale_demand": 0}, "call"),
        ({"scale_demand": 0.5}, "A B call"),
        ({"demand": {"call": 0}}, "A B"),
        ({"demand": {"A": 0}, "retailers": [{"retailer": "A", "size": {"kg": 1}}]}, "A B call"),
    ],
)
def test_who_is_visited(change, left):
    plan = sb.plan(sb.Scenario(**change).apply(base()), iterations=50)
    assert sorted(stop for route in plan.routes for stop in route.stops) == left.split()
    assert plan.validation.valid and not plan.unserved


def test_the_others_keep_their_distances():
    changed = sb.Scenario(demand={"A": 0}).apply(base())
    assert changed.distance_matrix == ((0, 2, 3), (7, 0, 9), (10, 12, 0))


def test_a_day_without_any_order_costs_nothing():
    for instance in (
        base(SHOPS[:2]),
        *map(sb.load_instance, ("village", "grocer", "appointments")),
    ):
        plan = sb.plan(sb.Scenario(scale_demand=0).apply(instance), iterations=50)
        assert plan.validation.valid and (plan.routes, plan.leader_cost) == ((), 0)


def test_a_study_may_sweep_demand_down_to_nothing():
    scenarios = [{"name": "none", "scale_demand": 0}, {"name": "all"}]
    with ThreadPoolExecutor(1) as here:
        study = sb.study(
            instances=["village"], scenarios=scenarios, seeds=1, iterations=50, executor=here
        )
    assert [(run.valid, run.unserved, run.routes > 0) for run in study.runs] == [
        (True, 0, False),
        (True, 0, True),
    ]
    assert "none" in study.summary() and "none" in study.report()
