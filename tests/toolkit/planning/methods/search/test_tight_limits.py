"""Where the cheap moves all lead the wrong way: closed lanes, dear skips, tight throughputs."""

import math
from itertools import product

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.methods.search.depot_sets import promising_sets
from stackelberg.planning.model.arrays import arrays_of
from support.brute_force import brute_force


def with_closed_lanes(seed, skips):
    rng = np.random.default_rng(seed)
    count, depots, plants = rng.integers([2, 2, 1], [6, 4, 3]).tolist()

    def place(name):
        return dict(zip("xy", rng.integers(0, 30, 2).tolist(), strict=True), id=name)

    retailers = [place(f"R{n}") | {"demand": int(rng.integers(1, 10))} for n in range(count)]
    for retailer in retailers[: skips * int(rng.integers(1, count + 1))]:
        retailer["skip_cost"] = float(rng.choice([45, 200, 1e5]))
    is_open = rng.random((plants, depots)) < 0.5
    is_open[np.arange(plants), rng.integers(depots, size=plants)] = True
    production, acquisition = np.where(is_open, rng.integers(1, 6, (2, plants, depots)), None)
    return sb.Instance(
        depots=[place(f"D{n}") | {"capacity": int(rng.integers(10, 20))} for n in range(depots)],
        retailers=retailers,
        plants=[{"id": f"P{n}", "supply": int(rng.integers(8, 40))} for n in range(plants)],
        production_cost=production.tolist(),
        acquisition_cost=acquisition.tolist(),
    )


def with_tight_depots(seed, retailers=24, depots=8, needed=3):
    """Only the first few depots, which lie badly, are large enough to do without one more."""
    rng = np.random.default_rng(seed)
    demand, spots = rng.integers(10, 21, retailers), rng.integers(0, 50, (retailers + depots, 2))
    spots[retailers : retailers + needed, 0] //= 8
    large = math.ceil(demand.sum() / needed * 1.01)
    return sb.Instance(
        depots=[
            {"id": f"W{n}", "x": x, "y": y, "capacity": 45, "fixed_cost": 10}
            | {"throughput": large * (1 if n < needed else 0.85)}
            | {"opening_cost": int(rng.integers(500, 600)) * retailers / 24}
            for n, (x, y) in enumerate(spots[retailers:].tolist())
        ],
        retailers=[
            {"id": f"R{n}", "x": x, "y": y, "demand": int(demand[n])}
            for n, (x, y) in enumerate(spots[:retailers].tolist())
        ],
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_closed_lane_drops_no_order_that_pays(seed):
    instance = with_closed_lanes(seed, skips=True)
    cost = sb.plan(instance, iterations=6000, seed=seed).leader_cost
    assert (math.inf if cost is None else cost) == pytest.approx(brute_force(instance))


@pytest.mark.parametrize("seed", range(30))
def test_partial_service_is_never_worse(seed):
    instance = with_closed_lanes(seed, skips=False)
    plain, asked = (sb.plan(instance, iterations=3000, partial=flag) for flag in (False, True))
    assert asked.validation.valid
    assert bool(asked.unserved) == (brute_force(instance) == math.inf)
    assert asked.unserved or asked.routes == plain.routes


@pytest.mark.parametrize(("seed", "partial"), [*product(range(1, 4), [False, True])])
def test_the_nearer_depot_has_no_lane(seed, partial):
    instance = sb.Instance(
        depots=[
            {"id": "D0", "x": 22, "y": 18, "capacity": 16},
            {"id": "D1", "x": 27, "y": 22, "capacity": 17},
        ],
        retailers=[
            {"id": "R2", "x": 6, "y": 26, "demand": 9, "skip_cost": None if partial else 45},
            {"id": "R3", "x": 4, "y": 22, "demand": 8},
        ],
        plants=[{"id": "P0", "supply": 33}],
        production_cost=[[None, 3]],
        acquisition_cost=[[None, 4]],
    )
    plan = sb.plan(instance, iterations=2000, seed=seed, partial=partial)
    assert plan.leader_cost == pytest.approx(116.85, abs=0.005)


def test_promising_sets_have_the_throughput_and_the_smallest_comes_first():
    arrays = arrays_of(with_tight_depots(0))
    sets = promising_sets(Annealer(arrays, "optimistic"), arrays.opening_cost, arrays.throughput)
    assert (sets @ arrays.throughput >= arrays.demand.sum()).all()
    assert np.flatnonzero(sets[0]).tolist() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(6))
def test_tight_throughputs_open_no_depot_too_many(seed):
    instance = with_tight_depots(seed)
    needed = sb.plan(instance.model_copy(update={"depots": instance.depots[:3]}), iterations=50_000)
    assert sb.plan(instance, iterations=50_000, seed=seed).leader_cost <= 1.01 * needed.leader_cost


@pytest.mark.parametrize(("price", "skip_cost"), [(5, 40), (500, 2000)])
def test_an_order_is_skipped_though_its_last_unit_is_cheap(price, skip_cost):
    instance = sb.Instance(
        depots=[{"id": "D", "x": 0, "y": 0, "capacity": 12}],
        retailers=[{"id": "R", "x": 3, "y": 4, "demand": 9, "skip_cost": skip_cost}],
        plants=[{"id": "P0", "supply": 7}, {"id": "P1", "supply": 11}],
        production_cost=[[5], [6]],
        acquisition_cost=[[price], [1]],
    )
    assert sb.plan(instance, iterations=2000).leader_cost == skip_cost


@pytest.mark.parametrize("limit", ["throughput", "supply"])
@pytest.mark.parametrize(("each", "delivered"), [(15, 30), (11, 22), (6, 12)])
def test_an_order_is_split_where_a_depot_runs_out(limit, each, delivered):
    depot, lanes = {"x": 0, "y": 0, "capacity": 10}, [[1, None], [None, 1]]
    plants = [{"id": name, "supply": each if limit == "supply" else 99} for name in "PQ"]
    instance = sb.Instance(
        depots=[depot | {"id": n, "throughput": 99 if limit == "supply" else each} for n in "AB"],
        retailers=[{"id": "R", "x": 3, "y": 4, "demand": 30}],
        plants=plants,
        production_cost=lanes,
        acquisition_cost=lanes,
    )
    plan = sb.plan(instance, split=True, partial=True, iterations=3000)
    assert sum(route.load for route in plan.routes) == delivered
