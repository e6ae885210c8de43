"""Units in some cells, points that may group thousands, dead legs, and oversized workbooks."""

from itertools import permutations

import pytest

import stackelberg as sb
from stackelberg.files import limits
from support.files import faults_of, record_text

PLACES = {"depots": "id,capacity\nD,9\n", "retailers": "id,demand\nA,1\nB,1\n"}


def demands(*cells, delimiter=","):
    rows = [("id", "x", "y", "demand"), *((f"R{n}", "1.5", "2", c) for n, c in enumerate(cells))]
    return {"retailers": "".join(delimiter.join(row) + "\n" for row in rows)}


@pytest.mark.parametrize("cells", list(permutations(["800 kg", "4", "5"])))
def test_a_cells_unit_holds_for_that_cell_alone(own, cells):
    instance = own(demands(*cells) | {"depots": "id,x,y,capacity (t)\nD,0,0,6\n"})
    assert sorted(each.demand for each in instance.retailers) == [0.8, 4, 5]
    assert "only some cells state a unit" in instance.reading.warnings[0]
    assert "only some cells state a unit" in faults_of(own, demands(*cells))[0]


def test_cents_do_not_spread_to_euros(own):
    lanes = "plant,depot,production_cost,acquisition_cost\nP,D,95 ct,50 ct\nQ,D,€1.20,€2.00\n"
    instance = own({"plants": "id,supply\nP,99\nQ,99\n", "lanes": lanes})
    assert instance.acquisition_cost == ((0.5,), (2,)) and not instance.reading.warnings


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(("1.200", "800"), ";"), (("1.234", "80"), ";"), (("1.000",), ";"), (("1.200", "800"), ",")],
)
def test_a_point_that_may_group_thousands_is_questioned(own, cells, delimiter):
    tables = demands(*cells, delimiter=delimiter)
    assert "--decimal" in faults_of(own, tables)[0]
    assert own(tables, decimal="point").retailers[0].demand == float(cells[0])


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(("1.234", "800"), ","), (("1.250", "2"), ";"), (("1.200", "800", "0.5"), ";")],
)
def test_a_point_among_decimals_is_decimal(own, cells, delimiter):
    assert own(demands(*cells, delimiter=delimiter)).retailers[0].demand == float(cells[0])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("km,D,A,B\nD,0,0,0\nA,0,0,0\nB,0,0,0\n", "legs of 0"),
        ("km,D,A,B\nD,0,8,0\nA,8,0,2\nB,7,2,0\n", "such as D to B"),
        ("km,D,A,B\nD,0,8,7\nA,8,0,2147483647\nB,7,2,0\n", "2,147,483,647 is read as a real"),
        ("km,D,A,B\nD,0,8,7\nA,8,0,88888\nB,7,88888,0\n", "88,888 is read as a real"),
        ("km,D,A,B\nD,0,8,8\nA,8,0,0\nB,8,0,0\n", None),
    ],
)
def test_legs_that_stand_for_a_failure(own, text, warning):
    instance = own(PLACES | {"distances": text})
    assert warning in record_text(instance) if warning else not instance.reading.warnings


def test_legs_of_0_are_judged_by_positions(own):
    tables = {
        "depots": "id,lat,lon,capacity\nD,52,5,9\n",
        "retailers": "id,lat,lon,demand\nA,52.1,5,1\nB,52.1001,5,1\n",
        "distances": "km,D,A,B\nD,0,0,12\nA,12,0,0\nB,12,0,0\n",
    }
    assert "apart (1), such as D to A" in record_text(own(tables))


def test_a_workbook_that_is_too_large_is_refused_before_it_is_written(tmp_path, monkeypatch):
    fields = sb.generate(retailers=40, depots=1, plants=0, seed=1).model_dump()
    legs = [[abs(a - b) for a in range(41)] for b in range(41)]
    instance = sb.load_instance(fields | {"distance_matrix": legs})
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 40_000)
    monkeypatch.setattr("openpyxl.Workbook", None)
    [fault] = faults_of(instance.save, tmp_path / "a.xlsx")
    assert "limit of 0.04 MB" in fault and "CSV" in fault and not list(tmp_path.iterdir())
