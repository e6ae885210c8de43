import json
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from stackelberg import __version__
from stackelberg.cli.application import application
from stackelberg.common.errors import InputError
from stackelberg.planning.generation.instances import generate
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.results import Approximation, Milestone, Plan
from stackelberg.planning.model.travel import Travel
from stackelberg.planning.planner import plan
from stackelberg.planning.validating import validate_plan
from stackelberg.reports.drawing import as_svg
from stackelberg.reports.plans.maps.scene import positions_of
from support.report_cases import ROUTES, Reader, two_depots


@pytest.fixture(scope="module")
def best():
    return plan(two_depots(), iterations=200, seed=7)


@pytest.fixture(scope="module")
def page(best):
    return Reader(best.report())


def verdict(result):
    return Reader(result._repr_html_()).text


def test_the_verdict_comes_first_and_claims_no_proof(page):
    opening = page.text[: page.text.index("Map")]
    assert "This plan is valid. It costs the distributor 26.00." in opening
    assert "not proved optimal" in opening


def test_the_page_needs_nothing_else(page):
    assert all(link.startswith("data:") for link in page.links)
    assert (page.tags.count("script"), page.tags.count("img")) == (1, 4)


def test_the_tables_hold_the_plan(page):
    assert ["All depots", "3", "14.00", "12.00", "26.00"] in page.rows
    assert ["Cheap", "East", "2", "2", "0", "1.00", "1.00"] in page.rows
    assert ["West", "10.00", "1.00"] in page.rows
    assert ["Vehicle capacities", "passed"] in page.rows
    assert f"Version stackelberg {__version__}" in page.text
    assert "Seed 7" in page.text


def test_the_stated_command_reproduces_the_plan(tmp_path):
    path = tmp_path / "my north.json"
    generate(retailers=40, depots=2, plants=2).save(path)
    first = plan(path, "aco-exact", options={"ants": 3}, iterations=2, seed=5, ties="pessimistic")
    text = Reader(first.report()).text
    words = shlex.split(text[text.index("stackelberg plan") : text.index(" Stops Route 1")])
    again = json.loads(CliRunner().invoke(application, [*words[1:], "--json"]).stdout)
    assert again["leader_cost"] == first.leader_cost


def test_a_bound_is_rounded_so_that_it_stays_true(best):
    bounded = best.model_copy(update={"lower_bound": 26 / 1.05001})
    assert "at most 5.01% above the optimum" in verdict(bounded)


def test_an_approximate_claim_stands_beside_the_truth(best):
    claim = Approximation(
        shipments=[
            {"plant": "Cheap", "depot": d, "quantity": q} for d, q in (("West", 1), ("East", 2))
        ],
        leader_cost=20,
        follower_cost=4,
        follower_gap=1,
        leader_effect=-6,
        optimal_share=0.25,
    )
    history = (Milestone(seconds=0, iteration=1, cost=20, follower_gap=1 / 3),)
    page = Reader(best.model_copy(update={"approximation": claim, "history": history}).report())
    assert "It costs the distributor 26.00" in page.text
    assert "claimed 20.00, which is 6.00 too low" in page.text
    assert "25% of its answers were optimal" in page.text
    assert ["Producer's cost", "4.00", "3.00", "1.00", "+33.33%"] in page.rows
    assert ["Cheap", "West", "0", "1", "+1", "2.00", "4.00"] in page.rows
    assert "above its optimum" in page.drawn


def test_shipments_that_the_producer_would_not_pick_are_not_valid():
    shipments = [
        {"plant": "Cheap", "depot": d, "quantity": q} for d, q in (("West", 2), ("East", 1))
    ]
    text = verdict(validate_plan(two_depots(), {"routes": ROUTES, "shipments": shipments}))
    assert "This plan is not valid." in text
    assert "The producer would save 2.00" in text
    assert "(not valid) 31.00" in text


def test_hours_fleets_and_closed_lanes_are_shown():
    kinds = [{"id": "van", "capacity": 1, "fixed_cost": 5}, {"id": "lorry", "capacity": 9}]
    instance = two_depots(
        speed=60,
        depots=[
            {"id": name, "x": x, "y": 0, "opens": 480, "vehicle_types": kinds}
            for name, x in (("West", 0), ("East", 10))
        ],
        retailers=[
            {"id": "A", "x": 1, "y": 0, "demand": 1, "opens": 540, "closes": 600},
            {"id": "B", "x": 4, "y": 0, "demand": 1, "closes": 510},
            {"id": "C", "x": 9, "y": 0, "demand": 1},
        ],
        production_cost=[[1, None], [2, 1]],
    )
    routes = [{"depot": "East", "stops": []}, ROUTES[0] | {"vehicle_type": "van"}]
    page = Reader(validate_plan(instance, {"routes": routes}).report())
    (route,) = [row for row in page.rows if "2 / 1 over" in row]
    assert route[:3] == ["2", "West", "van"]  # numbered as the violations number it
    assert "09:03 late" in page.text
    assert "Closed lanes: Dear to East." in page.text
    assert {"late service", "Vehicles"} <= set(page.drawn)
    assert "Not served: 1 ordered" in page.text


def test_an_impossible_instance_is_told_from_a_failed_search(best):
    impossible = plan(two_depots(retailers=[{"id": "A", "x": 1, "y": 0, "demand": 5}]))
    assert "No plan can serve this instance" in Reader(impossible.report()).text
    audit = validate_plan(two_depots(), {"routes": ROUTES[:1]})
    failed = best.model_copy(update={"status": "none-found", "validation": audit})
    assert "No feasible plan was found." in verdict(failed)
    assert "One may still exist" in verdict(failed)


def test_unknown_names_still_get_a_report():
    routes = [{"depot": "North", "stops": ["A"]}, {"depot": "West", "stops": ["B", "Z"]}]
    shipments = [{"plant": "Nowhere", "depot": "West", "quantity": 1}]
    page = Reader(validate_plan(two_depots(), {"routes": routes, "shipments": shipments}).report())
    assert "unknown depot 'North'" in page.text


@pytest.mark.parametrize("name", ["<script>", "$x^$", r"\$_{&amp;北京"])
def test_an_id_stays_text(name):
    fields = json.dumps(two_depots().model_dump(mode="json"))
    for old in ("two depots", "West", "Dear", "A"):
        fields = fields.replace(json.dumps(old), json.dumps(name))
    result = plan(Instance(**json.loads(fields)), iterations=50)
    page = Reader(result.report())
    assert page.tags.count("script") == 1
    assert page.text.count(name) >= 4
    assert page.drawn.count(name) >= 4


@settings(max_examples=6)
@given(
    st.text(st.characters(categories="LNPS"), min_size=1, max_size=30),
    st.sampled_from([0, 1e-9, 1, 1e12]),
)
def test_any_id_and_scale_gives_a_well_formed_picture(name, scale):
    place = {"id": name, "x": scale, "y": 0}
    instance = Instance(depots=[place | {"x": 0, "capacity": 1}], retailers=[place | {"demand": 0}])
    audit = validate_plan(instance, {"routes": [{"depot": name, "stops": [name]}]})
    assert "translate(nan" not in audit._repr_html_()
    assert b"retailer on a route" in as_svg(audit.figures()["map"])


def test_no_name_on_the_map_covers_another():
    instance = generate(retailers=48, depots=6, plants=6)
    (axes,) = plan(instance, iterations=100).figures()["map"].axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 50
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_without_coordinates_the_map_follows_the_distances():
    distances = Travel(generate(retailers=150, depots=1)).distance_matrix()
    instance = Instance(
        depots=[{"id": "D", "capacity": 1}],
        retailers=[{"id": number, "demand": 0} for number in range(150)],
        distance_matrix=distances.tolist(),
    )
    points = positions_of(instance).places
    assert np.linalg.norm(points[:, None] - points, axis=2) == pytest.approx(distances, abs=1e-6)
    assert "sketch from the distance matrix" in verdict(validate_plan(instance, {"routes": []}))


def test_an_area_across_the_date_line_stays_in_one_piece():
    instance = Instance(
        depots=[{"id": "D", "latitude": -60, "longitude": 179.5, "capacity": 1}],
        retailers=[{"id": "R", "latitude": -60, "longitude": -179.5, "demand": 1}],
    )
    positions = positions_of(instance)
    assert (np.ptp(positions.places[:, 0]), positions.stretch) == pytest.approx((1, 2))


def test_figures_are_the_reports_pictures_and_repeat_exactly(best):
    figures = best.figures()
    assert list(figures) == ["map", "timetable", "costs", "shipments", "convergence"]
    assert as_svg(figures["map"]) == as_svg(best.figures()["map"])


def test_a_loaded_plan_needs_its_own_instance(best, tmp_path):
    loaded = Plan.model_validate_json(best.to_json())
    with pytest.raises(InputError, match="without its instance"):
        loaded.report(tmp_path / "plan.html")
    assert not (tmp_path / "plan.html").exists()
    assert "26.00" in verdict(loaded)
    with pytest.raises(InputError, match="another instance"):
        loaded.model_copy(update={"instance": two_depots(speed=3)}).report()
