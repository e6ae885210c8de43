"""What changes for large instances: legs come from coordinates, and savings give the start."""

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.methods.search.layout import roads
from stackelberg.planning.methods.search.savings import by_savings
from stackelberg.planning.model.arrays import arrays_of


@pytest.mark.parametrize("on_globe", [False, True])
@pytest.mark.parametrize("rounding", ["none", "nearest", "tenths", "thousandths"])
def test_measured_legs_cost_what_the_audit_finds(monkeypatch, rounding, on_globe):
    monkeypatch.setattr(roads, "MOST_TABULATED", 0)
    data = sb.generate(retailers=90, depots=3, seed=5).model_dump(exclude_defaults=True)
    for retailer in data["retailers"][:70]:  # more at one address than have room as neighbours
        retailer.update(x=3, y=4)
    for place in (*data["depots"], *data["retailers"], *data["plants"]) if on_globe else ():
        place.update(longitude=place.pop("x") / 200 + 5, latitude=place.pop("y") / 200 + 52)
    instance = sb.Instance(**data, rounding=rounding, speed=60)
    assert Annealer(arrays_of(instance), "optimistic").network.outbound is None
    plan = sb.plan(instance, iterations=5000)
    assert plan.status == "feasible"
    assert plan.history[-1].cost == pytest.approx(plan.leader_cost, rel=1e-9)


def test_a_large_network_holds_nothing_square():
    network = Annealer(arrays_of(sb.generate(retailers=4000, seed=1)), "optimistic").network
    assert sum(getattr(field, "nbytes", 0) for field in network) < 4000 * 500
    assert (network.neighbours[:, 0] == np.arange(4000)).all()


def test_savings_keep_the_limits_and_beat_greedy_insertion():
    arrays = arrays_of(sb.generate(retailers=800, depots=3, seed=3))
    annealer, random = Annealer(arrays, "optimistic"), np.random.default_rng(1)
    greedy, _ = annealer.run(annealer.blank, 0, (1, 1), random)
    draft = by_savings(annealer, greedy)
    trips = annealer.routes_of(draft)
    stops = [stop for trip in trips for stop in trip.retailers]
    assert len(stops) == len(set(stops)) > 700
    assert (np.bincount([kind for kind, _ in trips]) <= arrays.fleet.vehicles).all()
    for kind, retailers in trips:
        assert arrays.demand[3:][list(retailers)].sum() <= arrays.fleet.capacity[kind]
    assert annealer.run(draft, 0, (1, 1), random)[0].rank < greedy.rank
