import json

import pytest
from typer.testing import CliRunner

import stackelberg as sb
from stackelberg.cli.application import application
from stackelberg.games.methods import METHODS, build_method


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(application, line.split(), catch_exceptions=False)


def test_json_is_alone_on_standard_output_and_workers_are_processes(command, tmp_path):
    finished = command("solve", "g06", "--json", "--workers", 2, "--out", "result.json")
    document = json.loads(finished.stdout)
    assert finished.returncode == 0
    assert document == json.loads((tmp_path / "result.json").read_text())
    assert document["leader_objective"] == pytest.approx(-6961.8139)
    assert document["evaluations"]["leader"] > sb.solve("g06").evaluations.leader


def test_flags_reach_the_method(run):
    printed = run(
        "solve g11 --option effort=0.5 --seed 7 --ties pessimistic --time-limit 50 --json"
    )
    result = json.loads(printed.stdout)
    assert result["options"]["effort"] == 0.5
    assert (result["seed"], result["ties"], result["time_limit"]) == (7, "pessimistic", 50)


def test_no_feasible_answer_exits_with_one(run):
    finished = run("solve g13 --max-evaluations 3")
    assert finished.exit_code == 1 and "is broken by" in finished.stdout


def test_the_problem_is_never_overwritten(run, tmp_path):
    (tmp_path / "mine.toml").write_text("")
    with pytest.raises(sb.InputError, match="also an input"):
        run("solve mine.toml --out mine.toml")


def test_list_shows_problems_examples_and_methods(run):
    assert all(word in run("list").stdout for word in ("g06", "min-max", "valley", "baker-N"))
    listed = json.loads(run("list methods --json").stdout)["methods"]
    assert [row["name"] for row in listed if row["command"] == "solve"] == list(METHODS)
    with pytest.raises(sb.InputError, match="did you mean 'methods'"):
        run("list method")


def test_every_listed_method_exists_under_its_name():
    problem = sb.load_problem("g06")
    assert [build_method(name, problem).name for name in METHODS] == list(METHODS)
