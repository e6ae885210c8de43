"""Files keep opening, whole. The samples were written by releases, and are never made again."""

import json
import tomllib
from pathlib import Path

import pytest

import stackelberg as sb
from stackelberg.planning.model.instance import shows_clock
from stackelberg.studies.running import Store

SAMPLES = Path(__file__).parent / "samples" / "a6bc84d"
LOADERS = {
    "day.json": sb.load_instance,
    "fleet.json": sb.load_instance,
    "plain.json": sb.load_instance,
    "*plan.json": sb.load_plan,
    "study.runs/*.result.json": sb.load_plan,
    "plan-validation.json": lambda path: sb.PlanValidation.model_validate_json(path.read_bytes()),
    "*-result.json": sb.Result.load,
    "priced-validation.json": sb.Validation.load,
    "comparison.json": sb.Comparison.load,
    "study.json": sb.Study.load,
    "study.runs/*.run.json": lambda path: Store(path.parent).runs()[0],
    "../*/instance.json": sb.load_instance,
    "../*/plan.json": sb.load_plan,
    "../plan-exposure.json": sb.load_plan,
    "../result-1.json": sb.Result.load,
    "../comparison-*.json": sb.Comparison.load,
    "../study-1.json": sb.Study.load,
}


def lost(said, kept, place=""):
    """Where ``kept`` lacks or changes something that ``said`` holds. It may hold more fields."""
    if isinstance(said, dict) and isinstance(kept, dict):
        for name, part in said.items():
            yield from lost(part, kept.get(name, KeyError), f"{place}.{name}")
    elif isinstance(said, list) and isinstance(kept, list) and len(said) == len(kept):
        for index, pair in enumerate(zip(said, kept, strict=True)):
            yield from lost(*pair, f"{place}[{index}]")
    elif said != kept:
        yield place


def test_a_dropped_or_changed_value_counts_as_lost():
    said = {"a": None, "b": [{"c": 1}], "d": [1], "e": 2}
    assert list(lost(said, {"b": [{"c": 2}], "d": [], "e": 2, "f": 3})) == [".a", ".b[0].c", ".d"]


@pytest.mark.parametrize("pattern", LOADERS)
def test_json_opens_whole(pattern):
    paths = list(SAMPLES.glob(pattern))
    assert paths
    for path in paths:
        kept = json.loads(LOADERS[pattern](path).model_dump_json())
        assert list(lost(json.loads(path.read_text("utf-8")), kept)) == [], path.name


@pytest.mark.parametrize("name", ["day.xlsx", "day"])
def test_an_instance_in_tables_opens_whole(name):
    said = json.loads((SAMPLES / "day.json").read_text("utf-8"))
    loaded = sb.load_instance(SAMPLES / name)
    assert shows_clock(loaded) == said.pop("clock_times")  # tables say so by their cells
    assert list(lost(said, json.loads(loaded.model_dump_json()))) == []
    assert loaded == sb.load_instance(SAMPLES / "day.json")


@pytest.mark.parametrize(("name", "original"), [("fleet.vrp", "fleet"), ("plain.txt", "plain")])
def test_an_instance_in_a_benchmark_format_opens_whole(name, original):
    """These formats number the places, so all but the ids is compared."""

    def content(instance):
        kinds = [kind for depot in instance.depots for kind in depot.vehicle_types or [depot]]
        return (
            [(depot.x, depot.y) for depot in instance.depots],
            [(kind.vehicles, kind.capacity, kind.trips) for kind in kinds],
            [retailer.model_dump(exclude={"id"}) for retailer in instance.retailers],
        )

    expected = content(sb.load_instance(SAMPLES / f"{original}.json"))
    assert content(sb.load_instance(SAMPLES / name)) == expected


@pytest.mark.parametrize(
    ("instance", "whole", "name"),
    [
        *(
            ("day.json", "plan.json", name)
            for name in ("plan.json", "plan.xlsx", "plan", "plan.csv")
        ),
        ("fleet.json", "fleet-plan.json", "fleet-plan.sol"),
        ("fleet.json", "fleet-plan.json", "fleet-plan.csv"),
        ("plain.json", "plain-plan.json", "plain-plan.json"),
    ],
)
def test_a_plan_keeps_its_routes_and_its_verdict(instance, whole, name):
    instance, plan = sb.load_instance(SAMPLES / instance), sb.load_plan(SAMPLES / whole)
    flags = {"split": True, "partial": True} if name == "plan.csv" else {}  # it holds only stops
    verdict = sb.validate(instance, SAMPLES / name, **flags)
    assert verdict.violations == ()
    assert (verdict.leader_cost, verdict.unserved) == (
        pytest.approx(plan.leader_cost),
        plan.unserved,
    )
    fields = {"depot", "vehicle_type", "stops", "reloads", "quantities", "orders"}
    assert [route.model_dump(include=fields) for route in verdict.routes] == [
        route.model_dump(include=fields) for route in plan.routes
    ]
    if name in ("plan.json", "plan.xlsx", "plan"):
        assert sb.load_plan(SAMPLES / name, instance).shipments == plan.shipments


@pytest.mark.parametrize("name", ["day", "plain"])
def test_a_saved_plan_still_knows_its_instance(name):
    plan = SAMPLES / ("plan.json" if name == "day" else "plain-plan.json")
    assert "is valid" in sb.load_plan(plan, sb.load_instance(SAMPLES / f"{name}.json")).report()


@pytest.mark.parametrize("name", ["priced", "linear"])
def test_a_problem_in_toml_opens_whole(name, tmp_path):
    problem = sb.load_problem(SAMPLES / f"{name}.toml")
    problem.save(tmp_path / "again.toml")
    said = tomllib.loads((SAMPLES / f"{name}.toml").read_text("utf-8"))
    assert list(lost(said, tomllib.loads((tmp_path / "again.toml").read_text("utf-8")))) == []
    result = sb.Result.load(SAMPLES / f"{name}-result.json")
    assert problem.digest() == result.problem_digest
    assert sb.validate(problem, result).valid


@pytest.mark.parametrize("point", [{"x": 2, "y": 2}, {"x": 7, "y": 3}, {"x": 0, "y": 5}])
def test_a_problem_in_mibs_opens_whole(point):
    def content(name):
        problem = sb.load_problem(SAMPLES / name)
        audit = sb.validate(problem, point)
        rows = sorted(row.residual for row in audit.constraints)
        owners = [player.variables for player in problem.players.values()]
        return owners, rows, audit.leader_objective, audit.follower_objectives, audit.valid

    assert content("linear.aux") == content("linear.toml")
