"""The words of an MPS file mean what they mean to MibS, or are refused."""

from math import inf

import pytest

import stackelberg as sb
from stackelberg.games.formats.mibs.mps import read_mps


def written(folder, tail="", kind="L", marked=False, head="", more=""):
    """Minimise -X, with one row in X and Y, whose side is 9. A bar begins a new line."""
    x = " X OBJ -1 R1 1"
    x = f" M 'MARKER' 'INTORG'|{x}| M 'MARKER' 'INTEND'" if marked else x
    text = f"{head}|ROWS| N OBJ| {kind} R1|COLUMNS|{x}| Y R1 1|{more}|RHS| RHS R1 9|{tail}|ENDATA"
    (folder / "p.aux").write_text("N 1\nM 1\nLC 1\nLR 0\nLO 1\nOS 1\n")
    (folder / "p.mps").write_text(text.replace("|", "\n"))
    return folder / "p.mps"


@pytest.mark.parametrize(
    ("bounds", "value"), [(" UI BND X 1| LI BND X 0", -1), (" UP BND X -3", 3)]
)
def test_the_optimum_is_that_of_mibs(tmp_path, bounds, value):
    result = sb.solve(sb.load_problem(written(tmp_path, f"BOUNDS|{bounds}")))
    assert (result.status, result.leader_objective) == ("optimal", value)


@pytest.mark.parametrize(
    ("marked", "bounds", "column"),
    [
        (True, "", (0, 1, True)),
        (True, " LO B X 0", (0, inf, True)),
        (True, " MI B X", (-inf, inf, True)),
        (True, " UP B X 2.999999", (0, 3, True)),
        (True, " UP B X 5| FX B X 2", (2, 2, True)),
        (False, " LI B X 0", (0, inf, True)),
        (False, " UP B X 4| LI B X 0", (0, 4, True)),
        (False, " UP B X 4| MI B X", (-inf, 4, False)),
        (False, " UP B X -3| LO B X -5", (-5, -3, False)),
        (False, " UP B X 0", (0, 0, False)),
        (False, " LO B X -1e26| UP B X 1e30", (-inf, inf, False)),
        (False, " BV B X 7", (0, 1, True)),
    ],
)
def test_bounds(tmp_path, marked, bounds, column):
    assert read_mps(written(tmp_path, f"BOUNDS|{bounds}", marked=marked)).columns[0][1:] == column


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [
        ("L", -2, (7, 9)),
        ("G", -2, (9, 11)),
        ("E", 2, (9, 11)),
        ("E", -2, (7, 9)),
        ("E", 1e30, (9, inf)),
        ("L", 0, (9, 9)),
    ],
)
def test_ranges(tmp_path, kind, width, limits):
    row = read_mps(written(tmp_path, f"RANGES| R R1 {width}", kind)).rows[0]
    assert (row.lower, row.upper) == limits


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ({"tail": " OTHER OBJ 1"}, "line 11: 'OTHER' begins a second RHS set"),
        ({"tail": "RANGES| A R1 1| B R1 2"}, "second RANGES set"),
        ({"tail": "BOUNDS| UP A X 1| UP B Y 2"}, "second BOUNDS set"),
        ({"tail": "RANGES| A OBJ 1"}, "OBJ is an N row"),
        ({"tail": "BOUNDS| UP B X 3| UI B X 4"}, "X already has the upper bound 3"),
        ({"tail": "BOUNDS| LO B X 2| BV B X"}, "X already has the lower bound 2"),
        ({"tail": "BOUNDS| LO B X 0| UP B X -3"}, "no value of X"),
        ({"more": " X OBJ 1"}, "the lines of X should stand together"),
        ({"head": "OBJSENSE MAX| MIN"}, "the sense is given twice"),
    ],
)
def test_what_mibs_skips_or_rejects_is_refused(tmp_path, parts, fault):
    with pytest.raises(sb.InputError, match=fault):
        sb.load_problem(written(tmp_path, **parts))


def test_a_stated_sense_is_used_and_a_second_objective_is_not(tmp_path, caplog):
    program = read_mps(written(tmp_path, head="OBJSENSE| MAX", kind="N SPARE| L"))
    assert (program.maximize, program.costs, len(program.rows)) == (True, [-1, 0], 1)
    assert "MibS would minimise" in caplog.text and "SPARE is ignored" in caplog.text
