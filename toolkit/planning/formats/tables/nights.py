"""Hours that cross midnight, put on one clock for all tables: 02:00 the next day is 26:00."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stackelberg.files.cells import clock_minutes, clock_text
from stackelberg.files.grids import Unreadable
from stackelberg.files.reading import ReadingLog
from stackelberg.files.tables import InputTable
from stackelberg.files.units import Unit
from stackelberg.planning.formats.tables.hours import hours_in
from stackelberg.planning.formats.tables.schema import VEHICLE_TABLES

Span = tuple[float, float]

_DAY, _NOON = 24 * 60, 12 * 60
_LONGEST_NIGHT = 18 * 60  # a longer one more likely has its two ends swapped
_SMALL_HOURS = 3 * 60  # a place that opens in the morning may stay open until then
_ENDS = (("opens", "closes"), ("break_opens", "break_closes"), ("ready", ""))


@dataclass
class Window:
    """Two cells of one row, in minutes. An end that is no time of day is None."""

    table: InputTable
    row: int
    fields: tuple[str, str]
    opens: float | None
    closes: float | None

    @property
    def is_overnight(self) -> bool:
        return self.opens is not None and self.opens < _DAY < (self.closes or 0)

    @property
    def is_all_day(self) -> bool:
        return self.opens == 0 and _DAY - 1 <= (self.closes or 0) <= _DAY

    def move(self, days: int) -> None:
        self.opens, self.closes = (
            None if end is None else max(end + days * _DAY, 0) for end in (self.opens, self.closes)
        )


def roll_past_midnight(
    tables: Mapping[str, InputTable], default: Unit | None, reading: ReadingLog, *, is_saved: bool
) -> None:
    """Rewrites the cells, and says so. ``default`` is the unit of columns that state none.

    In a file that ``is_saved`` by us, times run on already, unless someone has typed a night in.
    """
    windows = [w for table in tables.values() for w in _windows(table, default)]
    written = [(window.opens, window.closes) for window in windows]
    fleet_tables = [tables[name] for name in VEHICLE_TABLES if name in tables]
    shifts = [w for w in windows if w.table in fleet_tables and w.fields == _ENDS[0]]
    wrapped = [w for w in windows if _wrap(w, w.table in fleet_tables, is_saved)]
    if not wrapped and (is_saved or not any(shift.is_overnight for shift in shifts)):
        return
    if wrapped:
        _join_night(shifts)
    if any(window.is_overnight for window in wrapped):
        for window in windows:
            window.closes = 2 * _DAY if window.is_all_day else window.closes
    working = _working_hours(tables, shifts)
    by_row = {(shift.table, shift.row): shift for shift in shifts}
    others = [w for w in windows if by_row.get((w.table, w.row)) is not w]
    if working[0] == 0 and working[1] > _DAY:
        _join_night([window for window in others if window.table not in fleet_tables])
    for window in others:
        span = working
        if (shift := by_row.get((window.table, window.row))) and shift.opens is not None:
            span = shift.opens, shift.closes or working[1]
        if span[0] or span[1] <= _DAY:
            window.move(_best_day(window, span, keeps_any=not wrapped))
    _rewrite(windows, written, reading)


def _windows(table: InputTable, default: Unit | None) -> list[Window]:
    def column(field: str) -> list[float | None]:
        if field not in table.positions:
            return [None] * len(table.rows)
        unit = table.unit(field) or default
        return [_minutes(cell, unit) for cell in table.cells(field)]

    return [
        Window(table, row, fields, *ends)
        for fields in _ENDS
        if not table.positions.keys().isdisjoint(fields)
        for row, ends in enumerate(zip(*map(column, fields), strict=True))
        if ends != (None, None)
    ]


def _minutes(cell: Any, unit: Unit | None) -> float | None:
    """Only of clock times and hours: plain minutes count from the start, and know no midnight."""
    if (minutes := clock_minutes(cell)) is not None:
        return minutes
    hours = hours_in(cell, unit)
    return None if hours is None else 60 * hours


def _wrap(window: Window, is_of_fleet: bool, is_saved: bool) -> bool:
    """Moves to the next day a close that is before its opening, unless it may be a slip."""
    opens, closes = window.opens or 0, window.closes
    if closes is None or closes > opens or opens > _DAY:
        return False
    if closes == opens:  # 00:00 to 00:00, or a depot's 06:00 to 06:00, is round the clock
        if is_saved or not (closes == 0 or (is_of_fleet and window.fields == _ENDS[0])):
            return False
    else:
        cells = window.table.cells(window.fields[1])
        text = str(cells[window.row]).lower()
        is_night = opens > _NOON and closes + _DAY - opens <= _LONGEST_NIGHT
        is_late = closes <= _SMALL_HOURS and (text[0] not in "123" or closes < 60 or opens > _NOON)
        if not (is_night or is_late or (text.endswith(("am", "a.m.")) and closes < _NOON / 2)):
            afternoon = f", or {clock_text(closes + _NOON)} for the afternoon"
            cells[window.row] = Unreadable(
                f"is {clock_text(closes)}, before it opens at {clock_text(opens)}; write "
                f"{clock_text(closes + _DAY)} for the next day"
                + (afternoon if opens < closes + _NOON < _DAY else "")
            )
            window.closes = None
            return False
    window.closes = closes + _DAY
    return True


def _join_night(windows: list[Window]) -> None:
    """Windows in the early hours belong to the night that others span."""
    dawn = max(((w.closes or 0) - _DAY for w in windows if w.is_overnight), default=0)
    early = [
        w for w in windows if max(w.opens or 0, w.closes or 0) <= _NOON and (w.opens or 0) < dawn
    ]
    by_day = sum(
        not (w.is_overnight or w.is_all_day) and (w.opens or w.closes or 0) < _NOON for w in windows
    )
    for window in early:
        if by_day <= len(early) or (window.closes or math.inf) <= dawn:
            window.move(1)


def _working_hours(tables: Mapping[str, InputTable], shifts: list[Window]) -> Span:
    """From the first moment that a vehicle may leave, to the last that one may come back."""
    usual = next((w for w in shifts if w.table is tables.get("settings")), None)
    spans = []
    for table in (tables[name] for name in ("depots", "vehicle_types") if name in tables):
        own = [window for window in shifts if window.table is table]
        opens = [w.opens for w in own if w.opens is not None]
        closes = [w.closes for w in own if w.closes is not None]
        if len(opens) < len(table.rows):
            opens.append((usual and usual.opens) or 0)
        if len(closes) < len(table.rows):
            closes.append((usual and usual.closes) or math.inf)
        spans.append((min(opens, default=0), max(closes, default=math.inf)))
    return max(start for start, _ in spans), min(end for _, end in spans)


def _best_day(window: Window, span: Span, *, keeps_any: bool) -> int:
    """The day on which the window is open for most of ``span``; with ``keeps_any``, for any."""
    (start, end), opens, closes = span, window.opens, window.closes
    if end == math.inf and start < _NOON:
        return 0  # nothing says that the vehicles work at night
    if opens is None:
        return int((closes or 0) < start and end > _DAY)
    if closes is None:
        dawn = end - _DAY if end < math.inf else start - _NOON
        return int(opens < dawn < start and not keeps_any)

    def overlap(days: int) -> float:
        return min(closes + days * _DAY, end) - max(opens + days * _DAY, start)

    if opens >= _DAY or (keeps_any and overlap(0) >= 0):
        return 0
    if end == math.inf:  # every later day would fit, so the first that does is taken
        return int(overlap(0) < 0) if closes < _NOON else 0
    days = [0, *([-1] if window.is_overnight else []), *([1] if end > _DAY else [])]
    best = max(days, key=overlap)
    return best if overlap(best) >= 0 else 0


def _rewrite(
    windows: list[Window], written: list[tuple[float | None, float | None]], reading: ReadingLog
) -> None:
    changes: dict[InputTable, list[str]] = {}
    for window, ends in zip(windows, written, strict=True):
        for field, old, new in zip(window.fields, ends, (window.opens, window.closes), strict=True):
            if old is not None and new is not None and new != old:
                minutes, seconds = divmod(round(60 * new), 60)
                window.table.cells(field)[window.row] = f"{clock_text(minutes)}:{seconds:02}"
                place = f"{field} in row {window.table.rows[window.row].number}"
                change = f"{place} is {clock_text(new)}, not {clock_text(old)}"
                changes.setdefault(window.table, []).append(change)
    for table, each in changes.items():
        more = f"; and {len(each) - 3} more" if len(each) > 3 else ""
        line = f"{table.grid.label}: hours cross midnight, so {'; '.join(each[:3])}{more}"
        reading.notice(line, reading.assumptions)
