"""Degrees, currencies, number formats, kinds of workbook, and which way a matrix lies."""

import zipfile
from datetime import datetime

import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH

import stackelberg as sb
from stackelberg.files.cells import as_degrees
from support.files import faults_of, record_text, write_book

PLACES = {"depots": "id,capacity\nD,9\n", "retailers": "id,demand\nA,1\n"}


def globe(headings, *rows):
    lines = "".join(f"R{n};1;{row}\n" for n, row in enumerate(rows))
    depots = "id,lat,lon,capacity\nD,0,1,9\n"
    return {"depots": depots, "retailers": f"id;demand;{headings}\n{lines}"}


def lanes(heading, first, second):
    rows = (
        f"plant,depot,production_cost,acquisition_cost {heading}\nP,D,1,{first}\nQ,D,1,{second}\n"
    )
    return {"plants": "id,supply\nP,99\nQ,99\n", "lanes": rows}


def book(path, heading, value, shown, adjust=lambda book: None):
    def show(book):
        book["retailers"]["E2"].number_format = shown
        adjust(book)

    first = "# note" if heading == "demand" else "demand"
    sheets = {
        "depots": [["id", "x", "y", "capacity (kg)"], ["D", 0, 0, 5000]],
        "retailers": [["id", "x", "y", first, heading], ["A", 1, 0, 1, value]],
    }
    return write_book(path / "a.xlsx", sheets, show)


@pytest.mark.parametrize(
    ("headings", "row", "expected"),
    [
        ("Latitude (N);Longitude (W)", "40.7;74.0", (40.7, -74)),
        ("lat (S);lon (°E)", "33,9;18,4", (-33.9, 18.4)),
        ("lat (deg south);lon (West)", "-33.9;5 E", (-33.9, 5)),
        ("lat (N/S);lon (W negative)", "1.5;2.5", (1.5, 2.5)),
        ("lat;lon", "52.100°;5,125 °", (52.1, 5.125)),
        ("lat;lon", "S 33° 30';74 15 00 w", (-33.5, -74.25)),
        ("GPS", "33.5° S 70.25° W", (-33.5, -70.25)),
    ],
)
def test_degrees(own, headings, row, expected):
    [place] = own(globe(headings, row)).retailers
    assert (place.latitude, place.longitude) == expected


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        (globe("lat;lon", "5.1 E;52.1 N"), "swapped"),
        (globe("lat (W);lon", "5;52"), "north or south"),
        (globe("lat;lon (W)", "5;2", "5;-1"), "may be east or west"),
        (globe("lat;lon", "5;-74 W"), "should be degrees"),
        (globe("lat;lon", "52°75';4"), "should be a number"),
        (lanes("(EUR)", "$1.10", "€1"), "one currency"),
        (lanes("", "£4", "€3"), "one currency"),
        (lanes("", "$4", "3 EUR"), "one currency"),
        (lanes("", "£4", "£3") | {"settings": "setting,value\ncurrency,EUR\n"}, "one currency"),
        ({"retailers": "id,x,y,demand\nA,1,1,€500\n"}, "no currency"),
        (PLACES | {"distances": "To,D,A\nD,0,5\nA,9,0\n"}, "may name the rows or the columns"),
        (PLACES | {"distances": ",D,A\nD,0,500 m\nA,9,0\n"}, "only some cells state a unit"),
        (PLACES | {"distances": "To/From,D,A\nD,0,5\nA,?,0\n"}, "row 3, column 2 (D to A)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_told_is_refused(own, tables, fault):
    assert fault in " ".join(faults_of(own, tables))


@settings(derandomize=True)
@given(
    st.tuples(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("NSEW")),
    st.sampled_from(["{}°{}'{}\"{}", "{3} {0}° {1}\u2032 {2}\u2033", "{}:{:02}:{:02} {}"]),
)
def test_minutes_and_seconds_of_arc(parts, form):
    size = parts[0] + parts[1] / 60 + parts[2] / 3600
    assert as_degrees(form.format(*parts)) == pytest.approx(-size if parts[3] in "SW" else size)


@pytest.mark.parametrize(
    ("heading", "cells", "prices"),
    [
        ("(ct)", ("50", "€2.00"), (0.5, 2)),
        ("(CAD)", ("$3", "4"), (3, 4)),
        ("(EUR/t)", ("500 ct", "€2000"), (0.005, 2)),
    ],
)
def test_a_price_is_in_its_own_cells_money(own, heading, cells, prices):
    retailers = {"retailers": "id,x,y,demand (kg)\nA,3,4,4\n"}
    assert own(retailers | lanes(heading, *cells)).acquisition_cost == tuple(zip(prices))


@pytest.mark.parametrize(
    ("shown", "value", "kilos"),
    [
        ('0.0,"t"', 1500, 1500),
        ('#,##0.0,," t"', 1_500_000, 1500),
        ('#,##0 "kg"', 1500, 1500),
        ('0.0 "t"', 1.5, 1500),
        ('0.0,"k"', 1500, 1500),
    ],
)
def test_a_format_that_scales_or_shows_a_unit(tmp_path, shown, value, kilos):
    instance = sb.load_instance(book(tmp_path, "demand", value, shown))
    assert instance.retailers[0].demand / instance.depots[0].capacity == kilos / 5000
    assert not instance.reading.warnings


def test_formats_that_change_the_meaning_are_not_passed_over(tmp_path):
    assert "in thousands" in record_text(sb.load_instance(book(tmp_path, "demand", 1500, "0.0,")))
    assert "percentage, 50%" in faults_of(sb.load_instance, book(tmp_path, "demand", 0.5, "0%"))[0]
    path = book(tmp_path, "skip_cost (EUR)", 5, "[$£-809]#,##0.00")
    assert "one currency" in faults_of(sb.load_instance, path)[0]
    path = book(tmp_path, "skip_cost (EUR)", 5, "#,##0.00\\ [$€-407]")
    assert sb.load_instance(path).retailers[0].skip_cost == 5
    assert (
        sb.load_instance(book(tmp_path, "Margin", 0.5, "0%")).retailers[0].details["Margin"] == 0.5
    )


@pytest.mark.parametrize(
    ("value", "shown", "minutes"),
    [
        (24.5 / 24, "hh:mm", 1470),
        (26 / 24, "[h]:mm", 1560),
        (datetime(2027, 1, 4, 9), "d/m/yy h:mm", 540),
    ],
)
def test_a_workbook_that_counts_from_1904(tmp_path, value, shown, minutes):
    path = book(tmp_path, "closes", value, shown, lambda book: setattr(book, "epoch", MAC_EPOCH))
    assert sb.load_instance(path, date="2027-01-04").retailers[0].closes == minutes


def test_a_strict_workbook_reads_like_any_other(tmp_path):
    path = book(tmp_path, "closes", 0.5, "hh:mm")
    usual = sb.load_instance(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            for kind in ("spreadsheetml", "officeDocument"):
                text = text.replace(
                    f"schemas.openxmlformats.org/{kind}/2006", f"purl.oclc.org/ooxml/{kind}"
                )
            archive.writestr(name, text)
    assert sb.load_instance(path) == usual


@pytest.mark.parametrize(
    ("top", "leg"),
    [
        ("To \\ From,D,A", 9),
        ("Destination/Origin (km),D,A", 9),
        ("From → To ↓,D,A", 9),
        ("rows: to; columns: from,,\n,D,A", 9),
        (",From,\nTo,D,A", 9),
        ("From \\ To,D,A", 5),
        ("From → To,D,A", 5),
        ("→ to ↓ from,D,A", 5),
        ("to,D,A\nfrom,,", 5),
        ("Distances to customers from depots; row to column,,\nkm to go,D,A", 5),
    ],
)
def test_the_corner_says_which_way_a_matrix_lies(own, top, leg):
    assert own(PLACES | {"distances": f"{top}\nD,0,5\nA,9,0\n"}).distance_matrix[0][1] == leg


def test_a_frame_indexed_by_destination_lies_on_its_side():
    legs = pandas.DataFrame({"from": ["D", "A"], "to": ["A", "D"], "km": [9, 5]})
    instance = sb.instance_from_tables(
        depots=[{"id": "D", "capacity": 9}],
        retailers=[{"id": "A", "demand": 1}],
        distance_matrix=legs.pivot(index="to", columns="from", values="km"),
    )
    assert instance.distance_matrix == ((0, 9), (5, 0))


def test_the_corner_tells_plants_from_depots_with_the_same_ids(own):
    costs = "Depot \\ Plant,1,2\n1,1,2\n2,3,4\n"
    tables = {"depots": "id,x,y,capacity\n1,0,0,9\n2,1,0,9\n", "plants": "id,supply\n1,9\n2,9\n"}
    instance = own(tables | {"production_cost": costs, "acquisition_cost": costs})
    assert instance.acquisition_cost == ((1, 3), (2, 4))
