"""Instances large enough for one solution to be shared among threads."""

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.planning.job import Replanning
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.methods.search.regions import anneal_by_regions
from stackelberg.planning.model.arrays import arrays_of
from stackelberg.planning.model.indexing import indexed_routes_of, route_of
from stackelberg.planning.model.results import Proposal
from support.varied_instances import day_instance, varied_instance


@pytest.fixture(scope="module")
def large():
    return sb.generate(retailers=450, depots=5, plants=4, seed=2)


def test_workers_share_a_large_plan_without_changing_it(large):
    one, two = (sb.plan(large, iterations=30_001, workers=workers) for workers in (1, 2))
    assert one.status == "feasible"
    assert one.routes == two.routes
    assert one.iterations == two.iterations == 30_001
    assert one.history[-1].cost == pytest.approx(one.leader_cost, rel=1e-10)


def test_a_large_start_is_never_made_worse(large):
    earlier = sb.plan(large, iterations=30_000)
    assert sb.plan(large, iterations=500, start=earlier).leader_cost <= earlier.leader_cost


@pytest.mark.parametrize("regions", [2, 3, 50])
@pytest.mark.parametrize(
    "fields", [(), ("windows", "vehicle types"), ("matrix", "closed lanes"), ("vehicle types",)]
)
def test_joined_regions_serve_everyone_once_within_the_fleet(fields, regions):
    arrays = arrays_of(varied_instance(4, fields, retailers=60, depots=5))
    annealer, random = Annealer(arrays, "optimistic"), np.random.default_rng(1)
    current = annealer.run(annealer.blank, 0, (1, 1), random)[0]
    for _ in range(15):
        best, current = anneal_by_regions(
            annealer, regions, 2, current, 600, (5, 5), random, hurry=False
        )
        for trips in map(annealer.routes_of, (best, current)):
            assert sorted(stop for trip in trips for stop in trip.retailers) == list(range(60))
            kinds = [trip.vehicle_type for trip in trips]
            used = np.bincount(kinds, minlength=len(arrays.fleet.vehicles))
            assert (used <= arrays.fleet.vehicles).all()


@pytest.mark.parametrize("regions", [2, 5])
def test_regions_keep_frozen_routes_and_price_a_day_as_the_audit_does(regions):
    data = day_instance(2, retailers=60, depots=3).model_dump(exclude_defaults=True)
    for retailer in data["retailers"]:
        retailer.setdefault("skip_cost", 500)
    instance = sb.Instance(**data)
    arrays, random = arrays_of(instance), np.random.default_rng(1)
    start = list(
        indexed_routes_of(instance, arrays, sb.plan(instance, iterations=2000).routes)[0].values()
    )
    frozen = np.arange(len(start)) < 2
    replanning = Replanning(np.full(60, -1), np.zeros(60, bool), frozen)
    annealer = Annealer(arrays, "optimistic", start, replanning)
    best = current = annealer.run(annealer.start, 0, (1, 1), random)[0]
    for _ in range(10):
        found, current = anneal_by_regions(
            annealer, regions, 2, current, 600, (1, 1), random, hurry=False
        )
        best = min(found, best, key=lambda solution: solution.rank)
    trips = annealer.routes_of(best)
    assert set(start[:2]) <= set(trips)
    routes = tuple(route_of(instance, arrays, trip) for trip in trips)
    verdict = sb.validate(instance, Proposal(routes=routes, retime=True))
    assert verdict.valid
    assert verdict.leader_cost == pytest.approx(best.cost + annealer.frozen_cost(best), rel=1e-9)
