import gzip
import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stackelberg as sb
from stackelberg.games.formats.problems import convert_problem
from stackelberg.games.model.expressions.parser import spelled
from stackelberg.games.model.symbolic.forms import polynomial
from stackelberg.instances import bundled

MPS = """NAME small
ROWS
 N cost
 L first
 G second
 E third
COLUMNS
    MARKER 'MARKER' 'INTORG'
    x[1] cost -1 first 2
    MARKER 'MARKER' 'INTEND'
    y-1 cost -10 first 1
    y-1 second 3
    max third 1
    12 cost 0
RHS
    RHS first 8 second 1
    RHS cost -5
RANGES
    RANGE second 4
BOUNDS
 UP BOUND x[1] 1e30
 FR BOUND max
ENDATA
"""
BY_POSITION = "N 2\nM 1\nLC 2\nLC 1\nLR 1\nLO 0\nLO 4\nOS -1\n"
BY_NAME = """@NUMVARS
2
@NUMCONSTR
1
@OBJESENSE
MAX
@VARSBEGIN
max 0
y-1 4
@VARSEND
@CONSTSBEGIN
second
@CONSTREND
"""
SMALL = sb.Problem(
    name="small",
    leader=sb.Player(
        minimize="-`x[1]` - 10*`y-1` + 5 + 0*`12`",
        constraints=["2*`x[1]` + `y-1` <= 8", "`max` == 0"],
        variables={"x[1]": {"lower": 0, "upper": math.inf, "integer": True}, "12": (0, math.inf)},
    ),
    followers=[
        sb.Player(
            maximize="4*`y-1`",
            constraints=["3*`y-1` >= 1", "3*`y-1` <= 5"],
            variables={"y-1": (0, math.inf), "max": (-math.inf, math.inf)},
        )
    ],
)
KNAPSACK = """NAME k
ROWS
 N value
 L weight
COLUMNS
 a value -5 weight 2
 b value -3 weight 2
 c value -2 weight 2
RHS
 weight 4
BOUNDS
 BV a
 BV b
 BV c
ENDATA
"""
INTERDICTION = "N 3|M 4|LC 3|LC 4|LC 5|LR 1|LR 2|LR 3|LR 4|LO -5|LO -3|LO -2|IC 2|IC 1|IC 1|IB 1"


def instance(folder, aux=BY_POSITION, mps=MPS):
    (folder / "small.mps").write_text(mps)
    (folder / "small.aux").write_text(aux.replace("|", "\n"))
    return folder / "small.aux"


@pytest.mark.parametrize("aux", [BY_POSITION, BY_NAME])
def test_both_spellings_give_the_same_problem_under_the_mps_names(tmp_path, aux):
    assert sb.load_problem(instance(tmp_path, aux)) == SMALL
    assert sb.load_problem(tmp_path / "small.mps") == SMALL


def test_the_mps_file_may_be_gzipped_and_named_by_an_aux_file_called_txt(tmp_path):
    (tmp_path / "other.mps.gz").write_bytes(gzip.compress(MPS.replace("    ", "\t").encode()))
    (tmp_path / "small.txt").write_text(BY_NAME + "@MPS\nother.mps\n")
    assert sb.load_problem(tmp_path / "small.txt") == SMALL
    (tmp_path / "other.mps.gz").write_bytes(gzip.compress(MPS.encode())[:-20])
    with pytest.raises(sb.InputError, match=r"other\.mps\.gz: cannot be unpacked"):
        sb.load_problem(tmp_path / "small.txt")


def test_an_interdiction_file_is_solved_and_validated_by_the_commands(tmp_path, command):
    path = instance(tmp_path, INTERDICTION, KNAPSACK)
    result = json.loads(command("solve", path, "--json", "--out", "k.json").stdout)
    assert result["leader_objective"] == 7
    assert {name for name, on in result["variables"].items() if on} == {"interdict_b", "a", "c"}
    assert command("validate", path, "k.json").returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("y-1 second", "y-1 secnd", "small.mps: line 12: 'secnd' is not among the ROWS"),
        ("y-1 second", "y-1 first", "line 12: column y-1 in row first is given twice"),
        ("first 8", "first 8,5", "line 16: '8,5' should be a finite number"),
        ("BOUND max", "BOUND min", "line 22: 'min' is not among the COLUMNS"),
        ("UP BOUND x[1] 1e30", "UI BOUND x[1] -4", "line 21: no value of x[1] lies between"),
        (" UP", " SC", "line 21: a bound should be one of"),
        ("ENDATA\n", "", "line 22: the file ends without ENDATA"),
        ("RANGES", "QUADOBJ", "line 18: 'QUADOBJ' is not a section"),
        ("    MARKER 'MARKER' 'INTEND'\n", "", "line 14: the marker 'INTORG' is never closed"),
        ("LC 1", "LC 4", "small.aux: line 4: there is no column 4"),
        ("LC 1", "LC 2", "line 4: column 2 is listed twice"),
        ("LO 4\n", "", "line 1: announces 2 costs, but 1 are listed"),
        ("OS -1", "OS 0", "line 8: the sense should be"),
        ("LR 1", "LX 1", "line 5: 'LX' is not a key"),
        ("OS -1", "IC 1", "line 8: IC needs a budget"),
    ],
)
def test_a_damaged_file_gets_its_line_and_cause(tmp_path, old, new, fault):
    path = instance(tmp_path, BY_POSITION.replace(old, new), MPS.replace(old, new))
    with pytest.raises(sb.InputError) as raised:
        sb.load_problem(path)
    assert fault in str(raised.value)


@pytest.mark.parametrize("name", ["copy.aux", "copy.aux.gz"])
def test_a_written_instance_reads_back_with_both_players_minimising(tmp_path, name, caplog):
    SMALL.save(tmp_path / name)
    back = sb.load_problem(tmp_path / name)
    assert back.leader == SMALL.leader and back.variables == SMALL.variables
    assert back.followers[0].constraints == SMALL.followers[0].constraints
    assert back.followers[0].minimize == "-4*`y-1`" and "negated" in caplog.text


def forms(problem):
    players = problem.players.values()
    return [[polynomial(tree, {}, 1) for *_, tree in one.expressions()] for one in players]


def test_published_instances_survive_being_written(shared, tmp_path):
    for name in ("moore90", "linderoth", "p0033-0.100000", "miblp_20_20_50_0110_5_2"):
        problem = sb.load_problem(shared / "mibs" / f"{name}.aux")
        problem.save(tmp_path / "copy.aux")
        assert sb.load_problem(tmp_path / "copy.aux").variables == problem.variables
        assert forms(sb.load_problem(tmp_path / "copy.aux")) == forms(problem)


@pytest.mark.parametrize(
    ("problem", "name", "fault"),
    [
        (sb.smd(1), "p.aux", "leader.minimize, which is not linear"),
        (SMALL.model_copy(update={"ties": "pessimistic"}), "p.aux", "pessimistic"),
        (sb.Problem(leader=sb.Player(minimize=len, variables={"x": (0, 1)})), "p.toml", "function"),
        (SMALL, "p.json", "saved as .toml"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_nothing_is_written(tmp_path, problem, name, fault):
    with pytest.raises(sb.InputError, match=fault):
        problem.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_every_bundled_problem_saves_and_reads_back_equal(tmp_path):
    for problem in map(sb.load_problem, bundled("problems")):
        problem.save(tmp_path / "copy.toml")
        assert sb.load_problem(tmp_path / "copy.toml") == problem


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\n"), min_size=1),
    st.floats(-1e100, 1e100) | st.just(math.inf),
)
def test_any_name_bound_and_price_reads_back_equal(tmp_path_factory, name, upper):
    problem = sb.Problem(
        name=name,
        equilibrium="variational",
        followers=[
            sb.Player(
                minimize=spelled(name),
                prices={"the_price": f"{spelled(name)} >= 1"},
                variables={name: (-math.inf, upper)},
            )
        ],
    )
    problem.save(path := tmp_path_factory.getbasetemp() / "any.toml")
    assert sb.load_problem(path) == problem


@pytest.mark.parametrize("row", ["r", "$r", "RHS", "a_name_of_more_than_eight_letters"])
def test_no_name_makes_the_reader_lose_an_entry(tmp_path, row):
    mps = f"ROWS| N c| L {row}|COLUMNS| x c 1| x {row} 2| y {row} 3|RHS| b {row} 4|ENDATA"
    path = instance(tmp_path, "N 1|M 1|LC 1|LR 0|LO 1", mps.replace("|", "\n"))
    assert sb.load_problem(path).followers[0].constraints == ("2*x + 3*y <= 4",)


def test_converting_never_replaces_the_mps_file_that_it_reads(tmp_path):
    source = instance(tmp_path).rename(tmp_path / "small.txt")
    with pytest.raises(sb.InputError, match=r"small\.mps: is also an input"):
        convert_problem(source, tmp_path / "small.aux")
    convert_problem(source, tmp_path / "small.toml")
    assert sb.load_problem(tmp_path / "small.toml") == SMALL


def test_the_sample_with_open_bounds_and_prices_opens():
    problem = sb.load_problem(Path(__file__).parents[3] / "samples" / "priced.toml")
    assert (problem.equilibrium, list(problem.prices)) == ("variational", ["price"])
    assert problem.variables["rival[1]"].upper == math.inf


def test_the_convert_command_writes_a_mibs_instance(tmp_path, command):
    SMALL.save(tmp_path / "small.toml")
    assert command("convert", "small.toml", "copy.aux").returncode == 0
    assert sb.load_problem(tmp_path / "copy.aux").leader == SMALL.leader
