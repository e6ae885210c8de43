"""A grid with a header, as records whose every value can be traced to its cell."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

from stackelberg.files.cells import as_label, as_number, as_text, clock_minutes, is_sum_of
from stackelberg.files.grids import Grid, Row
from stackelberg.files.reading import NOTE, Reading, likely_meant, plain_name

TITLE_ROWS = 30  # how far down a header may be
CLOSED = "closed"
REFUSED = math.nan  # takes the place of a value whose fault has been reported

_TOTALS = frozenset(("total", "totals", "sum", "grandtotal"))
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_MINUTES_IN = {
    **dict.fromkeys(("", "m", "min", "mins", "minutes", "hhmm", "hmm", "hhmmss"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 60),
}


class Column(NamedTuple):
    """A "cost" may be the word closed, and a "quantity" must be in the same unit everywhere.

    The caller converts an "any" cell. A "figure" is something we wrote and never read back.
    """

    kind: Literal["text", "number", "quantity", "cost", "time", "any", "figure"]
    required: bool = False
    aliases: tuple[str, ...] = ()


class Table:
    """Make all the tables before reading any: one may show another's decimal mark."""

    def __init__(self, grid: Grid, columns: Mapping[str, Column], reading: Reading) -> None:
        self.grid = grid
        self.rows: list[Row] = []
        self.positions: dict[str, int] = {}
        self._columns, self._reading = columns, reading
        self._names = {
            plain_name(name): field
            for field, column in columns.items()
            for name in (field, *column.aliases)
        }
        self._units: dict[str, str] = {}
        self._refused: set[tuple[int, str | None]] = set()
        self.has_header = self._lay_out()
        self._marks = {
            field: reading.mark_finder(grid, partial(self.cells, field))
            for field in self.positions
            if columns[field].kind != "text"
        }

    def cells(self, field: str) -> list[Any]:
        return [row.cell(self.positions[field]) for row in self.rows]

    def texts(self, field: str) -> list[str]:
        """A column as labels, leaving its faults for `read` to report."""
        cells = self.cells(field) if field in self.positions else [None] * len(self.rows)
        return list(map(as_label, cells))

    def read(self) -> list[dict[str, Any]]:
        """A record for each row, without its blank cells."""
        records: list[dict[str, Any]] = [{} for _ in self.rows]
        for field, column in self._columns.items():
            if field in self.positions and column.kind != "figure":
                for row, cell in enumerate(self.cells(field)):
                    if cell is not None:
                        records[row][field] = self.convert(row, field, cell, column.kind)
                    elif column.required:
                        records[row][field] = self.refuse(row, field, "is required, but is blank")
            elif column.required:
                for row, record in enumerate(records):
                    record[field] = REFUSED
                    self._refused.add((row, field))
        return records

    def convert(self, row: int, field: str, cell: Any, kind: str) -> Any:
        try:
            if kind in ("text", "any"):
                return as_text(cell) if kind == "text" else cell
            if kind == "cost" and is_closed(cell):
                return None
            return (
                self._minutes(field, cell)
                if kind == "time"
                else as_number(cell, self._marks[field])
            )
        except ValueError as error:
            return self.refuse(row, field, str(error))

    def refuse(self, row: int, field: str | None, cause: str) -> float:
        if fault := self.describe(row, field, cause):
            self._reading.faults.append(fault)
        self._refused.add((row, field))
        return REFUSED

    def describe(self, row: int, field: str | None, cause: str) -> str | None:
        """None if that cell, or its whole row, has been refused already."""
        if (row, field) in self._refused or (row, None) in self._refused:
            return None
        place = self.grid.place(self.rows[row].number, self.positions.get(field or ""), field)
        return f"{place}: {cause}"

    def _minutes(self, field: str, cell: Any) -> float:
        minutes = clock_minutes(cell)
        if minutes is not None:
            return minutes
        try:
            return as_number(cell, self._marks[field]) * _MINUTES_IN.get(self._units[field], 1)
        except ValueError as error:
            raise ValueError(str(error).replace("a number", "minutes or hh:mm", 1)) from None

    def states_unit(self, field: str) -> bool:
        return bool(self._units.get(field))

    def _lay_out(self) -> bool:
        scores = [
            len({self._names.get(plain_name(_split_unit(cell)[0])) for cell in row.cells} - {None})
            for row in self.grid.rows[:TITLE_ROWS]
        ]
        if not any(scores):
            wanted = ", ".join(field for field, column in self._columns.items() if column.required)
            self._reading.faults.append(f"{self.grid.label}: has no header row naming {wanted}")
            return False
        header, *body = self.grid.rows[scores.index(max(scores)) :]
        self._read_header(header, body)
        used = [at for field, at in self.positions.items() if self._columns[field].kind != "figure"]
        self.rows = [row for row in body if any(row.cell(column) is not None for column in used)]
        if self._ends_in_totals():
            place = self.grid.place(self.rows.pop().number)
            self._reading.notice(f"{place}: ignored this row of totals")
        if self.grid.origin == "csv":
            self._check_widths(len(header.cells))
        return True

    def _ends_in_totals(self) -> bool:
        """The label is not enough: a retailer may be called Total."""
        if len(self.rows) < 3 or _TOTALS.isdisjoint(
            map(plain_name, map(as_label, self.rows[-1].cells))
        ):
            return False
        columns = (self.cells(field) for field in self.positions)
        return any(is_sum_of(cells[-1], cells[:-1]) for cells in columns)

    def _read_header(self, header: Row, body: list[Row]) -> None:
        unknown = {}
        for position, cell in enumerate(header.cells):
            name, unit = _split_unit(cell)
            if name.startswith(NOTE):
                continue
            if (field := self._names.get(plain_name(name))) is not None:
                self._adopt(field, unit, header, position)
            elif cell is not None or any(row.cell(position) is not None for row in body):
                unknown[position] = name
        ignored = []
        for position, name in unknown.items():
            absent = [alias for alias, field in self._names.items() if self._awaits(field)]
            if meant := likely_meant(name, absent):
                self._reading.faults.append(
                    f"{self.grid.place(header.number, position)}: unknown column {name!r}; did you "
                    f"mean '{self._names[meant]}'? If it is a note, start its name with {NOTE}"
                )
                self._adopt(self._names[meant], "", header, position)
            else:
                ignored.append(repr(name[:40]) if name else f"number {position + 1}")
        if ignored:
            self._reading.notice(
                f"{self.grid.label}: ignored the columns {', '.join(ignored[:20])}"
            )
        for field, column in self._columns.items():
            if column.required and field not in self.positions:
                place = self.grid.place(header.number)
                self._reading.faults.append(f"{place}: the column '{field}' is missing")

    def _awaits(self, field: str) -> bool:
        return field not in self.positions and self._columns[field].kind != "figure"

    def _adopt(self, field: str, unit: str, header: Row, position: int) -> None:
        place, faults = self.grid.place(header.number, position, field), self._reading.faults
        if field in self.positions:
            faults.append(f"{place}: there are two columns for '{field}'")
            return
        self.positions[field], self._units[field] = position, plain_name(unit)
        kind, units = self._columns[field].kind, self._reading.quantity_units
        if kind == "time" and plain_name(unit) not in _MINUTES_IN:
            faults.append(f"{place}: unknown unit of time {unit!r}; use min, h or s")
        if kind == "quantity" and unit:
            units.setdefault(plain_name(unit), field)
            first = next(iter(units))
            if first != plain_name(unit):
                faults.append(f"{place}: is in {unit!r}, but {units[first]} is in {first!r}")

    def _check_widths(self, width: int) -> None:
        """A stray or missing delimiter shifts values into the wrong columns."""
        short = []
        for index, row in enumerate(self.rows):
            sizes = f"has {len(row.cells)} cells, but the header has {width}"
            if any(cell is not None for cell in row.cells[width:]):
                self.refuse(index, None, f"{sizes}; does a value hold a {self.grid.delimiter!r}?")
            elif len(row.cells) < width and row is self.grid.rows[-1] and self.grid.ends_abruptly:
                self.refuse(index, None, f"{sizes}; is the file cut off?")
            elif len(row.cells) <= max(self.positions.values(), default=-1):
                short.append(row.number)
        if short:
            more = f" (and {len(short) - 1} more)" if len(short) > 1 else ""
            place = self.grid.place(short[0])
            self._reading.notice(f"{place}{more}: is short, so its last cells were taken as blank")


def is_closed(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() == CLOSED


def _split_unit(cell: Any) -> tuple[str, str]:
    """The name and the unit of a heading such as "demand (kg)"."""
    heading = "" if cell is None else str(cell)[:200]
    with_unit = _UNIT.fullmatch(heading)
    return (with_unit[1], with_unit[2]) if with_unit else (heading, "")
