"""What a cell means, however it was typed: text, a number, degrees, a time or a date.

A cell that has no such meaning raises `ValueError`.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Number
from statistics import median
from typing import Any

from stackelberg.files.grids import Measured, Unreadable

# Gives the decimal mark for a number such as 1,234 that can be read both ways, if it can tell.
MarkFinder = Callable[[str], str | None]

_BARE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_CLOCK = re.compile(  # a point parts hours from minutes only before am or pm
    r"(\d{1,9})(?:(?:[:h]|\.(?=.*m))([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.?m\.?)?", re.I | re.A
)
_HEMISPHERE = re.compile(r"^(north|south|east|west|[nsew]) ?| ?(north|south|east|west|[nsew])$")
_ANGLE = re.compile(
    r"([+-]?)(\d{1,3}(?:\.\d+)?)(?: ?°|(?: ?° ?|[ :])([0-5]?\d(?:\.\d+)?)"
    r"(?: ?'|(?: ?' ?|[ :])([0-5]?\d(?:\.\d+)?) ?(?:\"|'')?)?)?",
    re.ASCII,
)
_ANGLE_SIGNS = str.maketrans("\u00ba\u02da\u2032\u00b4\u2033\u201d,", "°°''\"\".")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_CURRENCY = re.compile(r"^([+-]?)(?:R\$|[$€£¥]) ?| ?[$€£¥]$")
_LONGEST_NUMBER = 400  # characters
_TOTAL_TOLERANCE = 1e-4  # relative: a row of totals may show its sums rounded
EXCEL_DAY_ZERO = datetime(1899, 12, 31)
FIRST_REAL_YEAR = 1950  # an earlier date is a plain number in a cell formatted as a time
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d\d?|[a-z]{3,9})(?:,? |\2)(\d{4}|\d\d?)(?:(?:t|,? )(.+))?",
    re.ASCII,
)
_DAY_AND_MONTH = re.compile(r"^[a-z, ]*(\d\d?)[-/](\d\d?)[-/]", re.I | re.A)


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{groups} '])(?:\d{{3}}\1)*\d{{3}}"
    in_lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}" if groups == "," else grouped
    whole = rf"(?:\d+|{grouped}|{in_lakhs})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_WITH_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def as_text(cell: Any) -> str:
    """Text that looks the same is the same, however its accents and spaces were encoded."""
    if isinstance(cell, str):
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    if isinstance(cell, Measured):
        return as_text(cell.number)
    if isinstance(cell, Number) and not isinstance(cell, bool):
        return str(cell).removesuffix(".0")
    raise ValueError(_refusal(cell, "text"))


def as_label(cell: Any) -> str:
    """Like `as_text`, but empty for a cell that is not text."""
    try:
        return as_text(cell)
    except ValueError:
        return ""


def as_number(cell: Any, find_mark: MarkFinder) -> float:
    if not isinstance(cell, str):
        return _from_number(cell)
    if len(cell) > _LONGEST_NUMBER:
        raise ValueError(_refusal(cell, "a number"))
    if _BARE.fullmatch(cell) and (not _TWO_READINGS.fullmatch(cell) or find_mark(".") == "."):
        return _from_number(float(cell))
    text = _tidied(cell)
    if two_readings := _TWO_READINGS.fullmatch(text):
        mark = find_mark(two_readings[1])
        if mark is None:
            raise ValueError(
                f"{cell!r} may be {_read(text, two_readings[1]):g} or {re.sub('[.,]', '', text)}; "
                "name the decimal mark with --decimal point or --decimal comma"
            )
        return _read(text, mark)
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(text):
            return _from_number(_read(text, mark))
    raise ValueError(_refusal(cell, "a number"))


def decimal_mark_shown(cell: Any) -> str | None:
    """The decimal mark, where the cell can be read with only one."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_NUMBER or cell.isdigit():
        return None
    if _BARE.fullmatch(cell):
        return "." if "." in cell and not _TWO_READINGS.fullmatch(cell) else None
    text = _tidied(cell)
    marks = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def suggests_thousands(cells: Iterable[Any], separator: str, delimiter: str | None) -> bool:
    """Whether a column's 1.200 looks like 1200, whatever decimal mark other columns have.

    Coordinates pasted from a map have points even where points group thousands.
    """
    texts = [_tidied(as_label(cell)) for cell in cells]
    doubtful = [t for t in texts if separator in t and _TWO_READINGS.fullmatch(t)]
    if delimiter == ";" and separator == "." and doubtful and all(t[-2:] == "00" for t in doubtful):
        return True
    # Programs that save 800 without decimals save 1.234, but never 1.200.
    if not doubtful or (delimiter in (",", None) and not any(t[-1] == "0" for t in doubtful)):
        return False
    whole = [int(t) for t in texts if t.isdecimal() and len(t) < 16 and int(t)]
    as_decimal = median(abs(_read(text, separator)) for text in doubtful)
    return bool(whole) and max(whole) < 1000 and median(whole) > math.sqrt(1000) * as_decimal


def split_hemisphere(cell: Any) -> tuple[Any, str]:
    """A cell such as 74.0 W without its N, S, E or W, and that letter if it has one."""
    found = _HEMISPHERE.search(cell.lower()) if isinstance(cell, str) and len(cell) < 60 else None
    if found is None or not any(map(str.isdigit, cell)):
        return cell, ""
    return cell[: found.start()] + cell[found.end() :], found[0].strip()[0].upper()


def as_degrees(cell: Any) -> float:
    """Of a cell such as -74.01, 74,01° W or W 74° 0' 36". Degrees never run into thousands."""
    rest, letter = split_hemisphere(cell)
    if not isinstance(rest, str):
        return _from_number(cell)
    text = re.sub("deg(rees)?", "°", rest.translate(_TYPOGRAPHY).translate(_ANGLE_SIGNS))
    if (angle := _ANGLE.fullmatch(text)) is None:
        return as_number(cell, lambda separator: separator)
    parts = [part for part in angle.groups()[1:] if part]
    if (letter and angle[1]) or any("." in part for part in parts[:-1]):
        raise ValueError(_refusal(cell, "degrees, such as -74.01 or 74°0'36\"W"))
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -degrees if angle[1] == "-" or letter in ("S", "W") else degrees


def is_sum_of(total: Any, cells: Sequence[Any]) -> bool:
    for mark in _WITH_MARK:
        with suppress(ValueError, OverflowError):
            whole, *parts = (
                as_number(cell, dict.fromkeys(".,", mark).get) for cell in (total, *cells)
            )
            if whole and math.isclose(whole, math.fsum(parts), rel_tol=_TOTAL_TOLERANCE):
                return True
    return False


def clock_minutes(cell: Any) -> float | None:
    """Minutes since midnight of a cell such as 08:30, 5 pm or 26:00; None for any other."""
    if isinstance(cell, str):
        return None if cell.isdigit() else _minutes_of_text(cell)
    # Excel gives 26:00 as a date in 1900, if the cell is formatted h:mm.
    if isinstance(cell, datetime) and cell.year < FIRST_REAL_YEAR:
        cell = cell.replace(tzinfo=None) - EXCEL_DAY_ZERO
    if isinstance(cell, time):
        cell = datetime.combine(EXCEL_DAY_ZERO, cell, tzinfo=None) - EXCEL_DAY_ZERO
    return cell / timedelta(minutes=1) if isinstance(cell, timedelta) else None


def clock_text(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))


def _minutes_of_text(text: str) -> float | None:
    clock = _CLOCK.fullmatch(text.translate(_TYPOGRAPHY))
    if clock is None or not (clock[2] or clock[4]):
        return None
    hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if clock[4].lower() == "p" else 0)
    return hours * 60 + minutes + seconds / 60


def _tidied(text: str) -> str:
    return _CURRENCY.sub(r"\1", text.translate(_TYPOGRAPHY).lstrip("'"), count=1)


def _read(text: str, mark: str) -> float:
    grouping = "," if mark == "." else "."
    return float(re.sub(f"[{grouping} ']", "", text).replace(",", "."))


def _from_number(cell: Any) -> float:
    cell = cell.number if isinstance(cell, Measured) else cell
    try:
        value = math.nan if isinstance(cell, bool | bytes) else float(cell)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(_refusal(cell, "a number"))
    return value


def _refusal(cell: Any, wanted: str) -> str:
    if isinstance(cell, Unreadable):
        return cell.cause
    if isinstance(cell, date | time | timedelta):
        return f"should be {wanted}, not the date or time {cell}; was it converted as it was typed?"
    return f"should be {wanted}, not {repr(cell)[:60]}"


def split_date(cell: Any) -> tuple[tuple[date, ...], float | None]:
    """The dates that a cell may mean, day first and then month first, and its time of day."""
    if isinstance(cell, date):
        if cell.year < FIRST_REAL_YEAR:
            return (), None
        if not isinstance(cell, datetime):
            return (cell,), None
        return (cell.date(),), clock_minutes(cell.time())
    typed = _DATE.fullmatch(cell.lower()) if isinstance(cell, str) and 5 < len(cell) < 60 else None
    if typed is None:
        return (), None
    minutes = clock_minutes(typed[5]) if typed[5] else None
    if typed[5] and minutes is None:
        return (), None
    return _dates(typed[1], typed[2], typed[3], typed[4]), minutes


def date_orders(cells: Iterable[Any]) -> list[int]:
    """Day first (0) or month first (-1), as a cell such as 13/04/2026 shows.

    If none does, both: first the one that brings all the dates closest together.
    """
    dates = {cell: readings for cell in set(cells) if (readings := split_date(cell)[0])}
    shown = {
        0 if int(typed[1]) > 12 else -1
        for cell in dates
        if (typed := _DAY_AND_MONTH.search(str(cell))) and max(map(int, typed.groups())) > 12
    }
    distinct = set(dates.values())

    def span(order: int) -> int:
        days = [each[order].toordinal() for each in distinct]
        return max(days, default=0) - min(days, default=0)

    return list(shown) if len(shown) == 1 else sorted((0, -1), key=span)


def _dates(first: str, separator: str, second: str, last: str) -> tuple[date, ...]:
    if len(first) == 4 and first.isdigit():
        orders = [(first, second, last)]
    elif first.isalpha():
        orders = [(last, first, second)]
    else:
        orders = [(last, second, first)]
        orders += [(last, first, second)] if second.isdigit() and separator != "." else []
    dates = []
    for year, month, day in orders:
        with suppress(ValueError):
            number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
            dates.append(date(int(year) + (2000 if len(year) < 4 else 0), number, int(day)))
    return tuple(dict.fromkeys(dates))
