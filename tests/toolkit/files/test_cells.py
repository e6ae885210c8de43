from datetime import datetime, time, timedelta

import pytest

from stackelberg.files.cells import as_number, clock_minutes


def undecided(separator):
    return None


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "1,5": 1.5,
        "0,125": 0.125,
        "1234,567": 1234.567,
        "1.234,5": 1234.5,
        "1,234.5": 1234.5,
        "1,234,567": 1234567,
        "1.234.567": 1234567,
        "12,34,567": 1234567,
        "1\u00a0234,5": 1234.5,
        "1'234": 1234,
        "\u22123.5": -3.5,
        "1,5E+03": 1500,
        "€ 4,50": 4.5,
        "-$2": -2,
    }.items(),
)
def test_numbers_with_one_reading(text, value):
    assert as_number(text, undecided) == value


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_0", "1,2,3", "1 2", "5%", "5 kg", True])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match="should be a number"):
        as_number(cell, undecided)


def test_a_number_with_two_readings_is_never_guessed():
    with pytest.raises(ValueError, match=r"may be 1\.234 or 1234"):
        as_number("1,234", undecided)
    assert as_number("1,234", lambda separator: ",") == 1.234
    assert as_number("1,234", lambda separator: ".") == 1234


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("08:30", 510),
        ("8h30", 510),
        ("8:30:30", 510.5),
        ("5 pm", 1020),
        ("12:15 AM", 15),
        ("26:00", 1560),
        (time(8, 30), 510),
        (timedelta(hours=26), 1560),
        (datetime(1900, 1, 1, 2), 1560),
        (datetime(2024, 1, 1, 2), None),
        ("8:75", None),
        ("13 pm", None),
        ("510", None),
    ],
)
def test_clock_times(cell, minutes):
    assert clock_minutes(cell) == minutes
