"""Whether bare numbers in the columns of hours are minutes, or 0830, or cannot be told."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, cast

from stackelberg.files.cells import as_label, clock_minutes
from stackelberg.files.grids import Unreadable
from stackelberg.files.reading import ReadingLog
from stackelberg.files.tables import InputTable
from stackelberg.files.units import CLOCK, Unit
from stackelberg.planning.model.values import LARGEST

Hours = list[tuple[InputTable, str]]

_PADDED = re.compile(r"0\d[0-5]\d")
_COMPACT = re.compile(r"(\d\d?)\.?([0-5]\d)|0+")
_NUMBER = re.compile(r"\d{1,15}(?:[.,](?:\d\d?|\d{4,20}))?", re.ASCII)


def columns_of(tables: Iterable[InputTable], *kinds: str) -> Hours:
    return [(t, field) for t in tables for field in t.positions if t.kind(field) in kinds]


def has_clock_times(hours: Hours) -> bool:
    return any(clock_minutes(cell) is not None for t, field in hours for cell in t.cells(field))


def read_compact_times(hours: Hours, reading: ReadingLog) -> None:
    """Reads 1200 as 12:00 if some cell has a leading zero, as 0830, or the heading says (hhmm)."""
    bare = [(table, field) for table, field in hours if table.unit(field) is None]
    cells = (cell for table, field in bare for cell in table.cells(field))
    padded = next((c for c in cells if isinstance(c, str) and _PADDED.fullmatch(c)), None)
    if padded:
        reading.interpretations.append(f"times of day such as {padded} are hours and minutes")
    for table, field in hours:
        if table.unit(field) == CLOCK or (padded and (table, field) in bare):
            table.cells(field)[:] = map(_as_clock, table.cells(field))


def check_bare_numbers(hours: Hours, among_clocks: bool, reading: ReadingLog) -> None:
    """Where times are minutes, a bare 17 or 1730 more likely means a time in the afternoon.

    Whole hours are read so, with a warning. Other doubtful numbers are refused.
    """
    numbers = [
        (table, field, row, number)
        for table, field in hours
        for row, cell in enumerate(table.cells(field))
        if (number := bare_number(cell))
    ]
    values = {number for *_, number in numbers}
    if not values:
        return
    first = numbers[0][0].place(numbers[0][1])
    if among_clocks:
        is_compact = _look_compact({value for value in values if value > 24})
        for table, field, row, number in numbers:
            if number <= 24 or is_compact:
                cause = f"{number:g} may be hours or minutes; write it as hh:mm, like the others"
                table.cells(field)[row] = Unreadable(cause)
    elif 12 <= max(values) <= 24 and not any(value % 1 for value in values):
        for table, field, row, number in numbers:
            table.cells(field)[row] = f"{number:.0f}:00"
        line = f"{max(values):g} and the like are read as hours of the day; write hours as hh:mm"
        reading.notice(
            f"{first}: {line}, or end the headings with (h) or (min)", reading.assumptions
        )
    elif max(values) <= 24 or (len(values) > 1 and _look_compact(values)):
        unit = "h" if max(values) <= 24 else "hhmm"
        reading.faults.append(
            f"{first}: times such as {max(values):g} may be hours of the day or minutes; write "
            f"hours as hh:mm, or end the headings with ({unit}) or (min)"
        )
    elif all(value % 100 == 0 and 500 <= value <= 2400 for value in values):
        reading.notice(
            f"{first}: {max(values):g} is read as minutes after midnight; if it is "
            f"{max(values) // 100:02g}:00, end the headings with (hhmm)",
            reading.assumptions,
        )


def check_beside_matrix(times: Hours, unit: Unit, reading: ReadingLog) -> None:
    """Where only the time matrix has a unit, other times may be in that one, or in minutes."""
    numbers = [
        (number, table.kind(field), table.place(field))
        for table, field in times
        if (number := max((bare_number(cell) or 0 for cell in table.cells(field)), default=0))
    ]
    in_hours = unit.size > 1 and all(number <= 24 for number, _, _ in numbers)
    in_seconds = unit.size < 1 and any(
        n > (120 if kind == "short_duration" else 1440) for n, kind, _ in numbers
    )
    if numbers and (in_hours or in_seconds):
        reading.faults.append(
            f"{numbers[0][2]}: may be in minutes, or in {unit} like the time matrix; end the "
            "heading with its unit, or add the setting time_unit"
        )


def _as_clock(cell: Any) -> Any:
    if bare_number(cell) is None:
        return cell
    parts = _COMPACT.fullmatch(
        f"{cell:.2f}" if isinstance(cell, Real) and cell % 1 else as_label(cell)
    )
    if parts is None:
        return Unreadable(f"{cell} is no time of day; write it as hh:mm")
    return f"{parts[1] or 0}:{parts[2] or '00'}"


def bare_number(cell: Any) -> float | None:
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
    return float(cell) if isinstance(cell, Real) and abs(cast(float, cell)) < LARGEST else None


def _look_compact(values: set[float]) -> bool:
    """They are quarter hours if read as hhmm, and not if read as minutes."""
    return all(300 <= v <= 2400 and v % 100 in (0, 15, 30, 45, 59) for v in values) and any(
        value % 15 for value in values
    )
