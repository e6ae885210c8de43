import csv
import json
import shutil
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from typer.testing import CliRunner

from stackelberg.cli.application import application
from stackelberg.common import release
from stackelberg.common.errors import InputError
from stackelberg.games.model.problem import Problem
from stackelberg.planning.formats import load_instance
from stackelberg.planning.validating import validate_plan
from stackelberg.studies import runs
from stackelberg.studies.results import Study
from stackelberg.studies.running import Store, study
from stackelberg.studies.runs import Case
from stackelberg.studies.scenarios import Scenario
from support.report_cases import two_depots
from support.studies import Inline
from support.two_producers import two_producers

SAMPLES = Path(__file__).parents[2] / "samples"
SCENARIOS = [{"name": "today"}, {"name": "cheap only", "close_plants": ["Dear"]}]


def small_study(**fields):
    defaults = {"instances": two_depots(), "scenarios": SCENARIOS, "seeds": 2, "iterations": 200}
    return study(**{"executor": Inline()} | defaults | fields)


def bowl(sense="minimize", objective="(x - 1)**2 + 3", **fields):
    return Problem(leader={sense: objective, "variables": {"x": [-2, 2]}}, **fields)


def test_there_is_a_row_for_each_combination_with_its_true_cost():
    result = small_study()
    assert [(run.scenario, run.seed, run.objective) for run in result.runs] == [
        ("today", 1, 26),
        ("today", 2, 26),
        ("cheap only", 1, 19),
        ("cheap only", 2, 19),
    ]
    assert [(group.median, group.success_rate) for group in result.groups] == [(26, 1), (19, 1)]


def test_stored_runs_are_not_repeated_and_their_plans_validate(tmp_path):
    first, executor = small_study(store=tmp_path), Inline()
    again = small_study(store=tmp_path, executor=executor)
    assert (again.runs, again.resumed, executor.submitted) == (first.runs, 4, 0)
    assert validate_plan(two_depots(), tmp_path / f"{first.runs[0].key}.result.json").valid


@pytest.mark.parametrize(
    ("change", "new", "outdated"),
    [
        ({"seeds": 3}, 2, 0),
        ({"scenarios": [{"name": "renamed"}]}, 0, 0),
        ({"scenarios": [{"name": "today", "scale_supply": 2}, SCENARIOS[1]]}, 2, 2),
        ({"instances": two_depots(acquisition_cost=[[9, 9], [4, 2]])}, 4, 4),
        ({"iterations": 201}, 4, 4),
        ({"ties": "pessimistic"}, 4, 4),
    ],
)
def test_only_what_changed_runs_again(tmp_path, caplog, change, new, outdated):
    small_study(store=tmp_path)
    executor = Inline()
    result = small_study(store=tmp_path, executor=executor, **change)
    assert (executor.submitted, result.outdated) == (new, outdated)
    assert ("have changed" in caplog.text) == bool(outdated)


def test_a_run_stored_by_a_release_is_made_again_and_kept(tmp_path, caplog):
    folder = shutil.copytree(SAMPLES / "a6bc84d", tmp_path / "copy")
    old = {file: file.read_bytes() for file in (folder / "study.runs").iterdir()}
    result = study(folder / "study.toml", executor=Inline())
    assert (result.resumed, result.outdated) == (0, 1)
    assert "Running 1 stored run again, which came from other code" in caplog.text
    assert {file: file.read_bytes() for file in old} == old
    caplog.clear()
    assert study(folder / "study.toml", executor=Inline()).resumed == 1
    assert "again" not in caplog.text


def test_a_run_whose_code_changes_under_it_is_not_stored(tmp_path, monkeypatch):
    def upgrade_meanwhile(*arguments):
        monkeypatch.setattr(release, "_file_stamps", dict)
        return attempt(*arguments)

    attempt = runs._attempt
    monkeypatch.setattr(runs, "_attempt", upgrade_meanwhile)
    with ThreadPoolExecutor(1) as executor:
        (run,) = study(problems=bowl(), seeds=1, store=tmp_path, executor=executor).runs
    assert (run.status, list(tmp_path.iterdir())) == ("failed", [])
    assert "changed on disk" in run.message


def test_an_edited_function_is_noticed(tmp_path):
    def lowest(objective):
        problem = bowl(objective=objective)
        result = study(problems=problem, seeds=1, store=tmp_path, executor=Inline())
        return round(result.runs[0].objective, 6), result.resumed

    def shifted(by):
        return lambda values: values["x"] ** 2 + by

    assert [lowest(shifted(by)) for by in (1, 1, 2)] == [(1, 0), (1, 1), (2, 0)]
    assert lowest(lambda values: values["x"] ** 2 + 4) == (4, 0)
    assert lowest(lambda values: values["x"] ** 2 + 5) == (5, 0)


def test_a_damaged_run_is_made_again(tmp_path, caplog):
    first = small_study(store=tmp_path)
    (tmp_path / f"{first.runs[0].key}.run.json").write_text('{"record": {"inp')
    assert small_study(store=tmp_path).resumed == 3
    assert "is damaged" in caplog.text


def test_a_failing_run_is_recorded_and_repeated_only_on_request(tmp_path):
    problems = [bowl(objective=lambda values: 1 / 0, name="broken"), bowl()]
    settings = {"problems": problems, "seeds": 1, "store": tmp_path, "executor": Inline()}
    broken, sound = study(**settings).runs
    assert (broken.status, broken.valid, sound.valid) == ("failed", False, True)
    assert "division by zero" in broken.message
    assert study(**settings).resumed == 2
    assert study(**settings, retry_failed=True).resumed == 1


def test_a_method_that_refuses_an_input_fails_alone():
    result = study(problems=bowl(), methods=["default", "blde"], seeds=4, executor=Inline())
    assert [group.audit_rate for group in result.groups] == [1, 0]
    assert "method: blde" in result.runs[-1].message
    assert result.rank_tests[0].better == "default"


def test_runs_lost_with_their_executor_are_not_stored(tmp_path):
    class Breaking(Inline):
        def submit(self, *arguments):
            if self.submitted:
                raise BrokenExecutor("gone")
            return super().submit(*arguments)

    lost = small_study(store=tmp_path, executor=Breaking())
    assert [run.status for run in lost.runs] == ["feasible", "failed", "failed", "failed"]
    resumed = small_study(store=tmp_path)
    assert resumed.resumed == 1
    assert all(run.valid for run in resumed.runs)


def test_an_infeasible_scenario_has_no_objective():
    (run,) = small_study(scenarios=[{"scale_demand": 9}], seeds=1).runs
    assert (run.status, run.objective, run.success) == ("infeasible", None, False)


def test_success_is_measured_against_a_known_optimum():
    problems = [bowl(name="right", known={"leader": 3}), bowl(name="beyond", known={"leader": 2})]
    result = study(problems=problems, seeds=1, executor=Inline())
    assert [(run.valid, run.success) for run in result.runs] == [(True, True), (True, False)]


def test_the_best_of_a_maximum_is_the_largest():
    brief = {"method": "de", "max_evaluations": 60}
    problem = bowl("maximize", "-1000 * abs(x - 1)")
    result = study(problems=problem, methods=[brief], seeds=3, executor=Inline())
    (group,) = result.groups
    assert group.best > group.median > group.worst
    assert [run.success for run in result.runs] == [r.objective == group.best for r in result.runs]


def test_the_table_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    problem = bowl(objective="x", name="=1+1")
    result = study(problems=problem, seeds=1, executor=Inline())
    result.save(tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["input"], float(row["objective"]), row["routes"]) == ("'=1+1", -2, "")
    frame = result.to_frame()
    assert (frame.loc[0, "input"], frame["routing_cost"].dtype) == ("=1+1", float)


def test_a_saved_study_loads_again(tmp_path):
    result = small_study()
    result.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json") == result


def test_the_samples_of_saved_formats_open():
    assert Study.load(SAMPLES / "study-1.json").groups[0].best == 26
    assert [run.record.objective for run in Store(SAMPLES / "study-1.runs").runs()] == [26]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"instances": ()}, "needs either instances or problems"),
        ({"instances": ["absent.json"]}, r"instances\[0\]: absent.json"),
        ({"instances": [7]}, "should be a path or a loaded instance"),
        ({"instances": [two_depots(), two_depots()]}, "'two depots' appears 2 times"),
        ({"methods": ["serch"]}, r"methods\[0\]: .*did you mean 'search'"),
        ({"methods": [{"method": "aco-de", "options": {"antz": 1}}]}, "antz: unknown field"),
        ({"methods": ["search", "search"]}, "give each its own name"),
        ({"scenarios": [{"close_depots": ["North"]}]}, "scenario 'base' on two depots: close"),
        ({"seeds": 0}, "seeds: should be a count"),
        ({"seeds": [1, 1]}, "each only once"),
        ({"seeds": 90_000}, "makes 180,000 runs"),
        ({"seed": 3}, "did you mean 'seeds'"),
        ({"max_evaluations": 9}, "use iterations"),
        ({"rounding": "nearest"}, "only to instance files"),
        ({"workers": 2}, "only one of workers, scheduler and executor"),
        ({"executor": "threads"}, "should be a concurrent.futures executor"),
    ],
)
def test_a_faulty_study_is_refused_before_any_run(fields, message):
    executor = Inline()
    with pytest.raises(InputError, match=message):
        small_study(**{"executor": executor} | fields)
    assert executor.submitted == 0


def test_a_study_file_finds_its_inputs_and_its_store_beside_it(tmp_path):
    two_depots().save(tmp_path / "north.json")
    path = tmp_path / "what-if.toml"
    path.write_text('instances = "north.json"\nseeds = [7]\niterations = 200\n')
    result = study(path, executor=Inline())
    (stored,) = (tmp_path / "what-if.runs").glob("*.result.json")
    assert (result.name, json.loads(stored.read_text())["seed"]) == ("what-if", 7)


def test_the_example_study_runs(tmp_path):
    example = Path(__file__).parents[3] / "examples" / "what-if.toml"
    brief = {"seeds": 1, "methods": "default", "iterations": 2000}
    result = study(example, store=tmp_path, executor=Inline(), **brief)
    assert [run.valid for run in result.runs] == [True] * 4


def test_the_summary_says_why_a_scenario_is_infeasible():
    scenarios = [{"name": "today"}, {"name": "drought", "scale_producer_supply": {"Mill": 0.1}}]
    result = study(
        instances=[two_producers()], scenarios=scenarios, seeds=2, iterations=50, executor=Inline()
    )
    [line] = [line for line in result.summary().splitlines() if line.startswith("Infeasible")]
    assert "drought, default (2 seeds)" in line
    assert "flour" in line


def test_a_digest_covers_new_fields_only_where_they_are_used():
    released = load_instance(SAMPLES / "planning" / "instance.json")
    assert Case("", "", released).digest.startswith("8dd323fd056fe35a")
    optional = Scenario(retailers=[{"skip_cost": 5}]).apply(released)
    assert Case("", "", optional).digest != Case("", "", released).digest


@pytest.mark.parametrize("target", ["names.csv", "north/retailers.csv"])
def test_no_output_lands_on_an_input(tmp_path, target):
    two_depots().save(tmp_path / "north")
    (tmp_path / "names.csv").write_text("yours,ours\nshops,retailers\n")
    (tmp_path / "s.toml").write_text('instances = "north"\nmapping = "names.csv"\niterations = 9')
    before = (tmp_path / target).read_text()
    command = ["study", str(tmp_path / "s.toml"), "--out", str(tmp_path / target)]
    result = CliRunner().invoke(application, command)
    assert "is also an input" in str(result.exception) + result.output
    assert (tmp_path / target).read_text() == before
