"""A grid with ids along its top and down its side, as a matrix in the order we ask for."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from stackelberg.common.errors import did_you_mean
from stackelberg.files import limits
from stackelberg.files.cells import as_label
from stackelberg.files.columns import TITLE_ROWS
from stackelberg.files.grids import CellGrid, GridRow
from stackelberg.files.headings import parse_heading, words_of
from stackelberg.files.reading import NOTE, ReadingLog
from stackelberg.files.units import Unit
from stackelberg.files.values import (
    CLOSED,
    Converter,
    in_some_cells,
    is_closed,
    is_plain,
    partial_units,
    shared_unit,
)

Values = list[list[float | None]]
BLANK = math.nan  # marks a leg that is not given, and is known by identity

_NO_ROAD = frozenset(
    (CLOSED, "inf", "+inf", "infinity", "\u221e", "x", "-", "\u2013", "n/a", "none", "no road")
)

_ENDS = {
    **dict.fromkeys(("from", "origin", "origins", "source", "sources", "von"), "from"),
    **dict.fromkeys(("to", "destination", "destinations", "dest", "nach"), "to"),
    **dict.fromkeys(("row", "rows", "down"), "rows"),
    **dict.fromkeys(("column", "columns", "across"), "columns"),
}


class Axis(NamedTuple):
    """``names`` gives the id for another label of the same thing."""

    kind: str
    ids: Sequence[str]
    names: Mapping[str, str] = {}


class Matrix:
    """``values`` holds None for a closed cell, and 0 for one whose fault has been reported.

    A matrix ``of_legs`` may have more places than are asked for, and may be a triangle.
    """

    def __init__(
        self,
        grid: CellGrid,
        rows: Axis,
        columns: Axis,
        reading: ReadingLog,
        *,
        of_legs: bool = False,
    ) -> None:
        self.grid, self._reading, self._of_legs = grid, reading, of_legs
        self._rows, self._columns = rows, columns
        self.values: Values = [[0.0] * len(columns.ids) for _ in rows.ids]
        self.blanks: set[tuple[int, int]] = set()
        self.titles: list[str] = []
        self.corner = ""
        self._down: dict[int, GridRow] = {}
        self._across: dict[int, int] = {}
        self._extras: dict[str, None] = {}
        upright, on_its_side = self._matches(columns), self._matches(rows)
        self._side, self._top = 0, 0
        self._find_corner(max(upright, on_its_side, key=lambda counts: max(counts, default=0)))
        self._down_the_side = self._end_down_the_side()
        # It is transposed if the row ids are on top. If the axes share ids, only its corner tells.
        if set(rows.ids) & set(columns.ids):
            self._transposed = self._down_the_side == "to"
        else:
            self._transposed = max(on_its_side, default=0) > max(upright, default=0)
        faults = len(reading.faults)
        self._lay_out(on_its_side if self._transposed else upright)
        self.is_sound = faults == len(reading.faults)
        self.converter = Converter(
            reading.mark_finder(grid, self.cells), in_sheet=grid.origin == "sheet"
        )

    def read_costs(self) -> None:
        """Blank cells are left in ``blanks`` for the caller to judge."""
        for down, row in self._down.items():
            for across, position in self._across.items():
                first, second = (across, down) if self._transposed else (down, across)
                cell = row.cell(position)
                if cell is None or is_closed(cell):
                    self.values[first][second] = None
                    self.blanks.update([(first, second)] if cell is None else [])
                else:
                    self.values[first][second] = self._amount(cell, "cost", first, second)
            if len(self._reading.faults) > 50 * limits.LISTED_FAULTS:
                return

    def read_legs(self, kind: str) -> None:
        """Legs that are not given are left `BLANK`."""
        self.values = [[BLANK] * len(self.values) for _ in self.values]
        as_given, is_all_plain = self.converter.keeps_numbers, True
        for start, row in self._down.items():
            values = self.values[start]
            for end, position in self._across.items():
                cell = row.cell(position)
                if as_given and is_plain(cell):
                    values[end] = float(cell)
                elif cell not in (None, "-", "\u2013"):
                    leg = (end, start) if self._transposed else (start, end)
                    values[end] = None if lacks_road(cell) else self._amount(cell, kind, *leg)
                    is_all_plain &= values[end] is None
            if len(self._reading.faults) > 50 * limits.LISTED_FAULTS:
                break
        if self.converter.unit is None and not is_all_plain:
            self.check_cell_units(self.converter.target)
        if self._transposed:
            self.values = [list(column) for column in zip(*self.values, strict=True)]
            line = f"{self.grid.label}: legs run from column to row, as it says"
            self._reading.notice(line, self._reading.assumptions)
        elif self._down_the_side is None and self._differs_by_direction():
            self._reading.faults.append(
                f"{self.grid.label}: its corner, {self.corner!r}, may name the rows or the "
                "columns; write From \\ To if legs run from row to column, or else To \\ From"
            )

    def unit_in_cells(self) -> Unit | None:
        return shared_unit(self.cells())

    def check_cell_units(self, taken: Unit | None) -> None:
        """``taken`` is the unit of the cells that state none, if that is known."""
        if units := partial_units(self.cells()) - {taken}:
            line = f"{self.grid.label}: {in_some_cells(units, taken)}"
            if taken is None:
                self._reading.faults.append(line)
            else:
                self._reading.notice(line)

    def describe(self, row: int, column: int, cause: str) -> str:
        down, across = (column, row) if self._transposed else (row, column)
        pair = f"{self._rows.ids[row]} to {self._columns.ids[column]}"
        if down not in self._down or across not in self._across:
            return f"{self.grid.label} ({pair}): {cause}"
        return f"{self.grid.place(self._down[down].number, self._across[across], pair)}: {cause}"

    def _amount(self, cell: Any, kind: str, row: int, column: int) -> float:
        try:
            return self.converter.value(cell, kind)
        except ValueError as error:
            self._reading.faults.append(self.describe(row, column, str(error)))
            return 0.0

    def cells(self) -> Iterator[Any]:
        return (row.cell(at) for row in self._down.values() for at in self._across.values())

    def _matches(self, axis: Axis) -> list[int]:
        known = {*axis.ids, *axis.names}
        return [
            len(known & set(map(as_label, row.cells[1:]))) for row in self.grid.rows[:TITLE_ROWS]
        ]

    def _find_corner(self, matches: list[int]) -> None:
        if any(matches):
            self._top = matches.index(max(matches))
            above, (header, *body) = self.grid.rows[: self._top], self.grid.rows[self._top :]
            self._side = min((_first_filled(row) for row in body), default=0)
            self.titles = [c for row in above for c in row.cells if isinstance(c, str)]
            self.corner = " ".join(filter(None, map(as_label, header.cells[: self._side + 1])))

    def _end_down_the_side(self) -> str | None:
        """Whether the ids down the side are "from" or "to"; None if the corner leaves it open."""
        names = _ENDS | {self._rows.kind: "from", self._columns.kind: "to"}
        places = {*self._rows.ids, *self._columns.ids}
        corner = [] if self.corner in places else _ends_in(self.corner, names)
        for words in (corner, *(_ends_in(title, names) for title in self.titles)):
            if "rows" in words and {"from", "to"} <= set(words):  # "rows: to", or "to (rows)"
                at = words.index("rows") + (1 if words[0] in ("rows", "columns") else -1)
                if words[at:] and words[at] in ("from", "to"):
                    return words[at]
        if {"from", "to"} <= set(corner):
            return next(word for word in corner if word in ("from", "to"))
        # A lone word above the ids names the columns, and one under the corner names the rows.
        under = [as_label(row.cell(self._side)) for row in self.grid.rows[self._top + 1 :][:1]]
        below = {_ENDS.get(label.lower()) for label in under if label not in places}
        above = {_ENDS.get(title.lower().rstrip(":")) for title in self.titles}
        is_to = corner == ["to"] and parse_heading(self.corner).names[2] in _ENDS
        if "to" in below or (is_to and ("from" in above or self.grid.origin == "python")):
            return "to"  # a frame's corner is the name of its index
        return None if is_to and "from" not in below else "from"

    def _differs_by_direction(self) -> bool:
        """Half a matrix, filled with blanks or zeros, is the same both ways."""
        return any(
            there != back and BLANK not in (there, back) and 0 not in (there, back)
            for start, row in enumerate(self.values)
            for there, back in zip(row[:start], (r[start] for r in self.values), strict=False)
        )

    def _lay_out(self, matches: list[int]) -> None:
        down, across = (
            (self._columns, self._rows) if self._transposed else (self._rows, self._columns)
        )
        if not any(matches):
            self._reading.faults.append(
                f"{self.grid.label}: has no row of {across.kind} ids on top"
            )
            return
        self._find_corner(matches)
        (header, *body), side = self.grid.rows[self._top :], self._side
        tops = [at for at, cell in enumerate(header.cells) if at > side and cell is not None]
        labels = [(header.cells[at], self.grid.place(header.number, at)) for at in tops]
        self._across = {i: tops[n] for i, n in self._match(labels, across, "column").items()}
        labels = [(row.cell(side), self.grid.place(row.number, side)) for row in body]
        self._down = {i: body[n] for i, n in self._match(labels, down, "row").items()}
        if not self._is_triangle():
            self._check_presence(across, self._across, "column")
            self._check_presence(down, self._down, "row")
        self._check_widths(side, tops)
        if self._extras:
            listed = ", ".join(map(repr, list(self._extras)[:10]))
            self._reading.ignored.append(
                f"{self.grid.label}: ignored the places that are not in this plan "
                f"({len(self._extras)}): {listed}{', ...' if len(self._extras) > 10 else ''}"
            )

    def _is_triangle(self) -> bool:
        """Without its diagonal, a triangle lacks the row of one place and another's column."""
        places = range(len(self._rows.ids))
        rowless, columnless = (
            [i for i in places if i not in at] for at in (self._down, self._across)
        )
        if not self._of_legs or len(rowless) != 1 or len(columnless) != 1 or rowless == columnless:
            return False
        filled = sum(cell not in (None, "-") for cell in self.cells())
        return filled == len(places) * (len(places) - 1) // 2

    def _check_presence(self, axis: Axis, found: Mapping[int, Any], line: str) -> None:
        if len(set(axis.ids)) < len(axis.ids):
            return
        missing = [name for index, name in enumerate(axis.ids) if index not in found]
        self._reading.faults += [
            f"{self.grid.label}: has no {line} for the {axis.kind} {name!r}"
            + (did_you_mean(name, self._extras) if number < 10 else "")
            for number, name in enumerate(missing)
        ]

    def _check_widths(self, side: int, tops: list[int]) -> None:
        end = max(tops, default=side) + 1
        for index, row in list(self._down.items()):
            diagonal = self._across.get(index, end) if self._of_legs else end
            is_short = self.grid.origin == "csv" and len(row.cells) < min(end, diagonal)
            is_short |= self.grid.origin == "csv" and diagonal + 1 < len(row.cells) < end
            if is_short or any(cell is not None for cell in row.cells[end:]):
                sizes = f"has {len(row.cells) - side - 1} values under {len(tops)} ids"
                self._reading.faults.append(f"{self.grid.place(row.number)}: {sizes}")
                del self._down[index]

    def _match(self, labels: list[tuple[Any, str]], axis: Axis, line: str) -> dict[int, int]:
        """For each id of ``axis``, which of the labels is its own."""
        names, faults = [as_label(cell) for cell, _ in labels], self._reading.faults
        if names == list(axis.ids):
            return {index: index for index in range(len(names))}
        indices = {name: index for index, name in enumerate(axis.ids)}
        if len(indices) < len(axis.ids):
            faults.append(f"{self.grid.label}: ids repeat, so its {line}s must be in table order")
            return {}
        if not indices.keys() <= set(names):
            names = [name if name in indices else axis.names.get(name, name) for name in names]
        found: dict[int, int] = {}
        for number, (name, (_, place)) in enumerate(zip(names, labels, strict=True)):
            if name in indices and indices[name] in found:
                faults.append(f"{place}: duplicate id {name!r}")
            elif name in indices:
                found[indices[name]] = number
            elif self._of_legs:
                self._extras[name] = None
            elif not name.startswith(NOTE):
                faults.append(f"{place}: {self._reading.unknown(axis.kind, name, indices)}")
        return found


def _ends_in(text: str, names: Mapping[str, str]) -> list[str]:
    """In their order, the words for the two ends of a leg, and for rows and columns."""
    if re.search("[↓⬇▼]", text):  # without it, the arrow in From → To points at no columns
        text = re.sub("[→➡►▶]", " columns ", re.sub("[↓⬇▼]", " rows ", text))
    return [names[word] for word in words_of(text) if word in names]


def lacks_road(cell: Any) -> bool:
    return cell.casefold() in _NO_ROAD if isinstance(cell, str) else cell == math.inf


def _first_filled(row: GridRow) -> int:
    return next(position for position, cell in enumerate(row.cells) if cell is not None)
