"""A grid with a header, as records whose every value can be traced to its cell."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time
from functools import partial
from numbers import Real
from typing import Any

from stackelberg.files.cells import as_label, is_sum_of
from stackelberg.files.columns import (
    OWN,
    ColumnSpec,
    Header,
    Match,
    Vocabulary,
    choose_columns,
    find_header,
)
from stackelberg.files.grids import CellGrid, GridRow, Measured, Unreadable
from stackelberg.files.headings import UNUSED, how_to_map, parse_heading, plain_name
from stackelberg.files.reading import NOTE, ReadingLog
from stackelberg.files.units import CLOCK, MINUTE, Unit, conversion, factor
from stackelberg.files.values import (
    NOTHING,
    TIMES,
    UNMEASURED,
    Converter,
    fits,
    is_plain,
    shared_unit,
    split_pair,
)

REFUSED = math.nan  # takes the place of a value whose fault has been reported

# No plan depends on these, so they are listed without a warning.
_DESCRIPTIVE = re.compile(
    r".*(name|address|street|city|town|postcode|postalcode|zip|zipcode|country|phone|mobile|email"
    r"|contact|notes?|comments?|remarks?|instructions|description)\d?"
)
_TOTALS = frozenset(("total", "totals", "sum", "grandtotal"))


class InputTable:
    """A table's columns of cells, which can be adjusted before `read` makes records of them.

    Make all the tables before reading any, since one may show another's decimal mark. Each column
    of a spec with ``many`` is keyed "<field> <position>" until it is renamed.
    """

    def __init__(
        self, grid: CellGrid, columns: Mapping[str, ColumnSpec], reading: ReadingLog, name: str = ""
    ) -> None:
        self.grid = grid
        self.rows: list[GridRow] = []
        self.positions: dict[str, int] = {}
        self.matches: dict[str, Match] = {}
        self._columns, self._reading = columns, reading
        self._cells: dict[str, list[Any]] = {}
        self._converters: dict[str, Converter] = {}
        self._refused: set[tuple[int, str | None]] = set()
        vocabulary = Vocabulary(columns, reading.renaming, grid.title, name)
        header = find_header(grid, vocabulary)
        self.has_header = header is not None
        self.header = header or Header(0, [], [])
        self.own = OwnColumns(grid, self.header, reading)
        if header is None:
            wanted = ", ".join(field for field, column in columns.items() if column.required)
            reading.faults.append(
                f"{grid.label}: has no header row naming {wanted}; if it has other words for them, "
                + how_to_map("your word", wanted.split(",")[0])
            )
        else:
            self._lay_out(choose_columns(grid, header, vocabulary, reading))

    def cells(self, field: str) -> list[Any]:
        """The column itself: a change to it is what will be read."""
        return self._cells[field]

    def texts(self, field: str) -> list[str]:
        """A column as labels, leaving its faults for `read` to report."""
        return list(map(as_label, self._cells.get(field, [None] * len(self.rows))))

    def kind(self, field: str) -> str:
        return self._columns[self.matches[field].field].kind

    def heading(self, field: str) -> str:
        return self.header.texts[self.positions[field]]

    def place(self, field: str) -> str:
        """Where a column's heading stands, for a message."""
        return self.grid.place(self.header.number, self.positions[field], self.heading(field))

    def unit(self, field: str) -> Unit | None:
        """As the heading states it, or else the cells, if they all state one."""
        return self.matches[field].heading.unit or shared_unit(self._cells[field])

    def adopt(self, field: str, position: int, match: Match) -> None:
        """Read the column at ``position`` as ``field``."""
        self.positions[field], self.matches[field] = position, match
        self._cells[field] = [row.cell(position) for row in self.rows]
        self.own.discard(position)
        self._add_converter(field)

    def rename(self, field: str, name: str) -> None:
        for entries in (self.positions, self.matches, self._cells, self._converters):
            entries[name] = entries.pop(field)  # type: ignore[assignment]

    def release(self, field: str) -> None:
        """Stop reading a column as ``field``. It becomes one of the user's own."""
        self.own.add(self.positions.pop(field))
        del self.matches[field], self._cells[field], self._converters[field]

    def keep(self, indices: Iterable[int]) -> None:
        kept = list(indices)
        numbers = {old: new for new, old in enumerate(kept)}
        self._refused = {(numbers[row], field) for row, field in self._refused if row in numbers}
        self.rows = [self.rows[index] for index in kept]
        for cells in self._cells.values():
            cells[:] = [cells[index] for index in kept]

    def scale(self, field: str, unit: Unit | None, target: Unit) -> None:
        """Read in ``target`` a column whose bare numbers are in ``unit``."""
        converter = self._converters[field]
        try:
            ratio = 1.0 if unit is None or unit == CLOCK else factor(unit, target)
        except ValueError as error:
            self._reading.faults.append(f"{self.place(field)}: {error}")
            unit, ratio = None, 1.0
        converter.unit, converter.target = None if unit == CLOCK else unit, target
        if unit and ratio != 1:
            self._reading.interpretations.append(
                f"{self.grid.label}: {self.heading(field)!r} {conversion(unit, target, ratio)}"
            )

    def require(self, field: str) -> None:
        if field not in self.positions and self.has_header:
            hint = how_to_map(self.own.likeliest(field, self._columns), field)
            self._reading.faults.append(
                f"{self.grid.place(self.header.number)}: the column '{field}' is missing; if it "
                f"goes by another name, {hint}"
            )
            self._refused.update((row, field) for row in range(len(self.rows)))

    def read(self) -> list[dict[str, Any]]:
        """A record for each row, without its blank cells."""
        records: list[dict[str, Any]] = [{} for _ in self.rows]
        for field, cells in self._cells.items():
            column = self._columns[self.matches[field].field]
            may_be_nothing = not column.required and column.kind not in ("text", "any", "cost")
            as_given = column.kind not in UNMEASURED and self._converters[field].keeps_numbers
            for row, cell in enumerate(cells if column.kind != "output_only" else ()):
                if as_given and is_plain(cell):
                    records[row][field] = float(cell)
                elif cell is None and column.required:
                    records[row][field] = self.refuse(row, field, "is required, but is blank")
                elif cell is not None and not (may_be_nothing and _is_nothing(cell)):
                    records[row][field] = self.convert(row, field, cell, column.kind)
        for field, column in self._columns.items():
            for record in records if column.required and field not in self._cells else ():
                record[field] = REFUSED
        self.report()
        return records

    def convert(self, row: int, field: str, cell: Any, kind: str) -> Any:
        try:
            return self._converters[field].value(cell, kind)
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

    def _lay_out(self, chosen: Mapping[int, Match]) -> None:
        self.own.set_aside = {at for at, match in chosen.items() if match.field == UNUSED}
        chosen = {at: match for at, match in chosen.items() if match.field != UNUSED}
        used = [
            at for at, match in chosen.items() if self._columns[match.field].kind != "output_only"
        ]
        self.rows = records_in(self.grid, self.header.body, used)
        if ends_in_totals(self.rows, list(chosen)):
            place = self.grid.place(self.rows.pop().number)
            self._reading.notice(f"{place}: ignored this row of totals", self._reading.ignored)
        if self.grid.origin == "csv":
            self._check_widths(max(chosen, default=-1))
        for position, match in sorted(chosen.items()):
            column = self._columns[match.field]
            if not column.parts:
                field = f"{match.field} {position}" if column.many else match.field
                self.adopt(field, position, match)
        for position, match in chosen.items():
            self._split(position, match)
        for field, column in self._columns.items():
            if column.required:
                self.require(field)

    def _check_widths(self, last: int) -> None:
        for index, cause in shifted_rows(self.grid, self.rows, len(self.header.texts)):
            self.refuse(index, None, cause)
        rows = (row for index, row in enumerate(self.rows) if (index, None) not in self._refused)
        if short := [row.number for row in rows if len(row.cells) <= last]:
            more = f" (and {len(short) - 1} more)" if len(short) > 1 else ""
            place = self.grid.place(short[0])
            self._reading.notice(f"{place}{more}: is short, so its last cells were taken as blank")

    def _split(self, position: int, match: Match) -> None:
        for end, part in enumerate(self._columns[match.field].parts):
            if part in self.positions:
                self.release(part)
            self.adopt(part, position, match._replace(field=part))
            cells = self._cells[part]
            cells[:] = [split_pair(cell, self.kind(part))[end] for cell in cells]

    def _add_converter(self, field: str) -> None:
        kind, unit = self.kind(field), self.matches[field].heading.unit
        cells = partial(iter, self._cells[field] if kind not in ("text", "words") else ())
        self._converters[field] = Converter(
            self._reading.mark_finder(self.grid, cells),
            unit if kind in TIMES and unit != CLOCK else None,
            MINUTE if kind in TIMES else None,
            self.grid.origin == "sheet",
        )

    def report(self) -> None:
        """Put in the record which column is which. `read` does so itself."""
        renamed = [
            f"{self.heading(field)!r} is {field}"
            for field, match in self.matches.items()
            if parse_heading(self.heading(field)).names[1] != plain_name(field.split(":")[0])
        ]
        if renamed:
            self._reading.interpretations.append(f"{self.grid.label}: {', '.join(renamed)}")
        self.own.report()


def _is_nothing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in NOTHING


class OwnColumns:
    """The columns that the planner does not read: listed, and kept as details if wanted."""

    def __init__(self, grid: CellGrid, header: Header, reading: ReadingLog) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        width = max((len(row.cells) for row in header.body), default=0)
        self._texts = header.texts + [""] * (width - len(header.texts))
        self._positions = {
            at
            for at, text in enumerate(self._texts)
            if text or any(row.cell(at) is not None for row in header.body)
        }
        self.set_aside: set[int] = set()  # by the user's mapping
        self.are_carried = False

    def add(self, position: int) -> None:
        self._positions.add(position)

    def discard(self, position: int) -> None:
        self._positions.discard(position)

    def is_set_aside(self, position: int) -> bool:
        return position in self.set_aside or self._texts[position].lower().startswith((NOTE, OWN))

    def headings(self) -> dict[str, int]:
        """Of those that can be carried, with their positions. A repeated one gets a number."""
        found: dict[str, int] = {}
        for at in sorted(self._positions):
            text = self._texts[at]
            text = text[len(OWN) :].strip() if text.lower().startswith(OWN) else text
            if text and not self._texts[at].startswith(NOTE):
                found[f"{text} ({at + 1})" if text in found else text] = at
        return found

    def details(self, rows: list[GridRow]) -> list[dict[str, Any]]:
        """For each row, its cells that are not blank."""
        headings = self.headings().items()
        return [
            {text: _plain(cell) for text, at in headings if (cell := row.cell(at)) is not None}
            for row in rows
        ]

    def likeliest(self, field: str, columns: Mapping[str, ColumnSpec]) -> str:
        """A heading to show in an example of a mapping."""
        kind = columns[field].kind
        fitting = (text for text, at in self.headings().items() if self._holds(kind, at))
        return next(fitting, "your heading")

    def report(self) -> None:
        """All go in the record, and those that a plan might depend on are announced."""
        positions = sorted(self._positions)
        doubtful = [at for at in positions if not self._is_known_to_be_own(at)]
        if harmless := [at for at in positions if at not in doubtful]:
            self._reading.ignored.append(self._line(harmless))
        figures = [self._texts[at] for at in doubtful if self._holds("time_of_day", at)]
        hint = f". To have one read, {how_to_map(figures[0], 'OUR NAME')}" if any(figures) else ""
        if doubtful:
            self._reading.notice(self._line(doubtful) + hint, self._reading.ignored)

    def _line(self, positions: list[int]) -> str:
        names = (
            repr(self._texts[at]) if self._texts[at] else f"number {at + 1}" for at in positions
        )
        line = f"{self._grid.label}: ignored the {self._grid.noun}s {', '.join(names)}"
        is_carried = self.are_carried and not set(positions).isdisjoint(self.headings().values())
        return f"{line} in planning, and kept them as your own" if is_carried else line

    def _holds(self, kind: str, position: int) -> bool:
        return kind in UNMEASURED or fits(kind, self._header.cells(position))

    def _is_known_to_be_own(self, position: int) -> bool:
        is_descriptive = _DESCRIPTIVE.fullmatch(plain_name(self._texts[position]))
        return self.is_set_aside(position) or bool(self.are_carried and is_descriptive)


def _plain(cell: Any) -> Any:
    """As the cell shows it, in a type that JSON has."""
    if isinstance(cell, str | bool):
        return cell
    if isinstance(cell, Unreadable):
        return None
    if isinstance(cell, Measured):
        return f"{cell.number} {cell.unit}"
    if isinstance(cell, Real) and math.isfinite(cell):
        return round(cell) if cell == round(cell) else float(cell)
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell).removesuffix(":00") if isinstance(cell, datetime | time) else str(cell)


def records_in(grid: CellGrid, rows: list[GridRow], used: Sequence[int]) -> list[GridRow]:
    """The rows that have a value in a ``used`` column, other than one merged from above."""
    first = used[0] if used and not grid.merged else None  # spares most rows the full test
    return [
        row
        for row in rows
        if (first is not None and row.cell(first) is not None)
        or any(row.cell(at) is not None and (row.number, at) not in grid.merged for at in used)
    ]


def ends_in_totals(rows: list[GridRow], used: Sequence[int]) -> bool:
    """Whether the last row is labelled total and holds a sum. A retailer may be called Total."""
    if len(rows) < 3 or _TOTALS.isdisjoint(map(plain_name, map(as_label, rows[-1].cells))):
        return False
    columns = ([row.cell(at) or 0 for row in rows] for at in used)
    return any(is_sum_of(cells[-1], cells[:-1]) for cells in columns)


def shifted_rows(grid: CellGrid, rows: list[GridRow], width: int) -> Iterator[tuple[int, str]]:
    """In a CSV file, a stray or missing delimiter shifts values into the wrong columns."""
    for index, row in enumerate(rows):
        if len(row.cells) == width:
            continue
        sizes = f"has {len(row.cells)} cells, but the header has {width}"
        if any(cell is not None for cell in row.cells[width:]):
            yield index, f"{sizes}; does a value hold a {grid.delimiter!r}?"
        elif len(row.cells) < width and row is grid.rows[-1] and grid.ends_abruptly:
            yield index, f"{sizes}; is the file cut off?"
