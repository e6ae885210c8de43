"""Where the search looks for a retailer's place."""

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
