import json
from itertools import combinations, permutations
from threading import Event
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stackelberg as sb
from stackelberg.planning.generation.instances import generate
from stackelberg.planning.methods.bound import HONOURS, graph, lower_bound, pricing
from stackelberg.planning.methods.bound.enumeration import routes_below
from stackelberg.planning.model.arrays import arrays_of
from stackelberg.planning.model.features import DAY_FEATURES, features_of
from stackelberg.reference.deadline import Deadline
from support.brute_force import brute_force
from support.varied_instances import DAY_FIELDS, TIES, tiny_days, tiny_instances, varied_instance


def bound_of(instance, ties="optimistic", **limits):
    return lower_bound(instance, arrays_of(instance), ties, **limits)


@settings(max_examples=15)
@given(instance=tiny_instances(), ties=TIES)
def test_never_exceeds_the_optimum_of_brute_force(instance, ties):
    hurried, full = bound_of(instance, ties, time_limit=0), bound_of(instance, ties)
    assert 0 <= hurried <= full <= brute_force(instance, ties)


@pytest.mark.parametrize("fields", [(), ("windows",), ("vehicle types",), ("matrix", "times")])
def test_never_exceeds_a_plan_where_capacity_cuts_matter(fields):
    instance = varied_instance(7, fields, retailers=25, depots=4)
    plan = sb.plan(instance, iterations=5000, bound=True)
    assert plan.validation.valid
    assert bound_of(instance, time_limit=0) < plan.lower_bound <= plan.leader_cost


def test_counts_the_trips_that_capacity_forces_even_when_stopped():
    retailers = [{"id": n, "x": 100, "y": 0, "demand": 0.1} for n in range(9)]
    depots = [{"id": "D", "x": 0, "y": 0, "capacity": 0.3}]
    stop = Event()
    stop.set()
    instance = sb.Instance(depots=depots, retailers=retailers)
    assert bound_of(instance, stop=stop) == pytest.approx(600)


def test_does_not_depend_on_how_many_edges_are_made_at_once(monkeypatch):
    instance = generate(retailers=30)
    whole = bound_of(instance)
    monkeypatch.setattr(graph, "BLOCK", 200)
    assert bound_of(instance) == pytest.approx(whole, rel=1e-3)


def test_is_close_to_the_best_known_plan_of_the_thesis_instance(shared):
    best = json.loads((shared / "planning/best/bipr07.json").read_text())["leader_cost"]
    assert 0.98 * best < bound_of(sb.load_instance(shared / "planning/bipr/bipr07.json")) < best


@settings(max_examples=15)
@given(
    instance=tiny_days([name for name in DAY_FIELDS if name not in ("skip", "trips", "open")]),
    ties=TIES,
)
def test_allows_for_the_fields_of_a_day_that_it_claims_to(instance, ties):
    assert features_of(instance) & DAY_FEATURES <= HONOURS
    assert 0 <= bound_of(instance, ties) <= brute_force(instance, ties)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), remembered=st.sampled_from([1, 2, 9]))
def test_no_route_is_cheaper_than_pricing_says_and_none_is_left_unlisted(seed, remembered):
    rng = np.random.default_rng(seed)
    network = graph.Graph(arrays_of(varied_instance(seed, (), retailers=6, depots=1)))
    with patch.multiple(pricing, MEMORY=remembered, REACH=remembered + 1):
        pricer = pricing.Pricer(network)
    visits = rng.uniform(0, 2 * network.from_depots.mean(), 6)
    prices = pricing.RoutePrices(visits, np.zeros((6, 6)), np.zeros(6), np.zeros(1), np.zeros(1))

    def reduced(stops):
        return (
            network.route_costs(np.array([[0, *np.add(stops, 1), 0]]))[0]
            - visits[list(stops)].sum()
        )

    cheapest = {
        frozenset(chosen): min(map(reduced, permutations(chosen)))
        for size in range(1, 7)
        for chosen in combinations(range(6), size)
        if pricer.demand[list(chosen)].sum() <= network.capacity
    }
    priced, least = pricer.price(0, prices), min(cheapest.values())
    assert priced.least <= least + 1e-9
    if len(priced.routes):
        assert reduced(priced.routes[0][priced.routes[0] > 0] - 1) == pytest.approx(priced.least)
    ceiling = np.mean(list(cheapest.values())) + 1e-6
    blocks = routes_below(pricer, 0, prices, ceiling, Deadline())
    listed = {frozenset(stops.tolist()): reduced(stops) for block in blocks for stops in block}
    wanted = {stops: cost for stops, cost in cheapest.items() if cost <= ceiling}
    assert {stops: listed.get(stops) for stops in wanted} == pytest.approx(wanted)
