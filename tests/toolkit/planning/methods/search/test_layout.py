"""How an instance is laid out for the kernels."""

import numpy as np
import pytest

import stackelberg as sb
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.model.arrays import arrays_of
from support.varied_instances import varied_instance


def annealer_of(instance):
    return Annealer(arrays_of(instance), "optimistic")


def test_under_windows_a_neighbour_is_tried_on_the_side_where_it_fits():
    windows = {"noon": (200, 220), "morning": (0, 20), "evening": (400, 420)}
    retailers = [
        {"id": name, "x": number, "y": 1, "demand": 1, "opens": opens, "closes": closes}
        for number, (name, (opens, closes)) in enumerate(windows.items())
    ]
    depot = {"id": "D", "x": 0, "y": 0, "vehicles": 1, "capacity": 5}
    annealer = annealer_of(sb.Instance(depots=[depot], retailers=retailers))
    noon, morning, evening = annealer.numbering.position
    assert annealer.network.arcs[noon, :2].tolist() == [2 * morning, 2 * evening + 1]


@pytest.mark.parametrize("fields", [(), ("vehicle types",), ("matrix", "vehicle types")])
def test_no_new_route_is_ruled_out_that_could_be_the_cheapest_place(fields):
    network = annealer_of(varied_instance(3, fields, retailers=40, depots=4)).network
    kinds, legs = network.vehicle_types, network.outbound
    both_ways = (legs + legs.T)[:40, 40 + kinds["depot"]]
    cheapest = (kinds["fixed_cost"] + kinds["distance_cost"] * both_ways).min(axis=1)
    alone = network.places["alone"][:40]
    assert alone.mean() > 0.5 * cheapest.mean()
    assert (alone <= cheapest + 1e-9).all()


def test_a_town_is_annealed_cooler_than_the_land_around_it():
    points = np.random.default_rng(1).normal(size=(60, 2)) * np.repeat([[1], [30]], 30, axis=0)
    retailers = [{"id": f"R{n}", "x": x, "y": y, "demand": 1} for n, (x, y) in enumerate(points)]
    depot = {"id": "D", "x": 0, "y": 0, "vehicles": 9, "capacity": 9}
    annealer = annealer_of(sb.Instance(depots=[depot], retailers=retailers))
    heat = annealer.network.places["heat"][annealer.numbering.position]
    assert heat[:30].max() < 0.5 < 1 < np.median(heat[30:])


def village(depot=None, retailer=None):
    data = sb.generate(retailers=30, depots=2, seed=1).model_dump(exclude_defaults=True)
    data["depots"][0].update(depot or {})
    data["retailers"][0].update(retailer or {})
    return sb.Instance(**data)


@pytest.mark.parametrize(
    ("depot", "retailer", "is_timed"),
    [
        ({}, {"closes": 1e5}, False),
        ({}, {"opens": 400, "ready": 300}, False),
        ({"opens": 480, "closes": 700}, {}, False),
        ({"break_time": 30, "break_opens": 1e5, "break_closes": 1e5}, {}, False),
        ({}, {"closes": 150}, True),
        ({"closes": 700}, {"opens": 650}, True),
        ({"break_time": 30, "break_opens": 50, "break_closes": 60}, {}, True),
    ],
)
def test_the_clock_is_kept_only_where_it_can_bind(depot, retailer, is_timed):
    instance = village(depot, retailer)
    network = annealer_of(instance).network
    assert network.timed == is_timed
    assert is_timed or network.rules is None
    plan = sb.plan(instance, iterations=3000)
    assert plan.status == "feasible"
    assert plan.history[-1].cost == pytest.approx(plan.leader_cost, rel=1e-9)


@pytest.mark.parametrize(
    ("depot", "retailer"),
    [({"size_limit": {"kg": 9}}, {"size": {"kg": 1}}), ({"throughput": 1e6}, {})],
)
def test_a_rule_that_never_binds_changes_no_step(depot, retailer):
    plain, ruled = (
        sb.plan(each, iterations=3000) for each in (village(), village(depot, retailer))
    )
    assert [each.cost for each in ruled.history] == pytest.approx(
        [each.cost for each in plain.history]
    )
