"""A grid with ids along its top and down its side, as a matrix in the order we ask for."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from stackelberg.files import limits
from stackelberg.files.cells import as_label, as_number
from stackelberg.files.grids import Grid, Row
from stackelberg.files.reading import NOTE, Reading
from stackelberg.files.tables import TITLE_ROWS, is_closed


class Axis(NamedTuple):
    kind: str
    ids: Sequence[str]


class Matrix:
    """``values`` holds None for a closed cell, and 0 for one whose fault has been reported."""

    def __init__(self, grid: Grid, rows: Axis, columns: Axis, reading: Reading) -> None:
        self.grid, self._reading = grid, reading
        self._rows, self._columns = rows, columns
        self.values: list[list[float | None]] = [[0.0] * len(columns.ids) for _ in rows.ids]
        self.blanks: set[tuple[int, int]] = set()
        self._down: dict[int, Row] = {}
        self._across: dict[int, int] = {}
        upright, on_its_side = self._matches(columns), self._matches(rows)
        # Only ids tell which way a matrix lies, so shared ids leave it upright.
        self._turned = max(on_its_side, default=0) > max(upright, default=0) and not (
            set(rows.ids) & set(columns.ids)
        )
        self._lay_out(on_its_side if self._turned else upright)
        self._mark = reading.mark_finder(grid, self._cells)

    def read(self, *, closable: bool) -> None:
        """Where ``closable``, blank cells are left in ``blanks`` for the caller to judge."""
        for down, row in self._down.items():
            for across, position in self._across.items():
                first, second = (across, down) if self._turned else (down, across)
                cell = row.cell(position)
                if closable and (cell is None or is_closed(cell)):
                    self.values[first][second] = None
                    self.blanks.update([(first, second)] if cell is None else [])
                elif closable or first != second or cell not in (None, "-"):
                    self.values[first][second] = self._amount(cell, first, second)
            if len(self._reading.faults) > 50 * limits.LISTED_FAULTS:
                return

    def describe(self, row: int, column: int, cause: str) -> str:
        down, across = (column, row) if self._turned else (row, column)
        pair = f"{self._rows.ids[row]} to {self._columns.ids[column]}"
        return f"{self.grid.place(self._down[down].number, self._across[across], pair)}: {cause}"

    def _amount(self, cell: Any, row: int, column: int) -> float:
        try:
            if cell is not None:
                return as_number(cell, self._mark)
            cause = "is required, but is blank"
        except ValueError as error:
            cause = str(error)
        self._reading.faults.append(self.describe(row, column, cause))
        return 0.0

    def _cells(self) -> Iterator[Any]:
        return (row.cell(at) for row in self._down.values() for at in self._across.values())

    def _matches(self, axis: Axis) -> list[int]:
        known = set(axis.ids)
        return [
            len(known & set(map(as_label, row.cells[1:]))) for row in self.grid.rows[:TITLE_ROWS]
        ]

    def _lay_out(self, matches: list[int]) -> None:
        down, across = (self._columns, self._rows) if self._turned else (self._rows, self._columns)
        if not any(matches):
            self._reading.faults.append(
                f"{self.grid.label}: has no row of {across.kind} ids on top"
            )
            return
        header, *body = self.grid.rows[matches.index(max(matches)) :]
        side = min((_first_filled(row) for row in body), default=0)
        tops = [at for at, cell in enumerate(header.cells) if at > side and cell is not None]
        labels = [(header.cells[at], self.grid.place(header.number, at)) for at in tops]
        self._across = {
            index: tops[n] for index, n in self._match(labels, across, "column").items()
        }
        labels = [(row.cell(side), self.grid.place(row.number, side)) for row in body]
        self._down = {index: body[n] for index, n in self._match(labels, down, "row").items()}
        end = max(tops, default=side) + 1
        for index, row in list(self._down.items()):
            is_short = self.grid.origin == "csv" and len(row.cells) < end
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
        found: dict[int, int] = {}
        for number, (name, (_, place)) in enumerate(zip(names, labels, strict=True)):
            if name in indices and indices[name] in found:
                faults.append(f"{place}: duplicate id {name!r}")
            elif name in indices:
                found[indices[name]] = number
            elif not name.startswith(NOTE):
                faults.append(f"{place}: {self._reading.unknown(axis.kind, name, indices)}")
        faults += [
            f"{self.grid.label}: has no {line} for the {axis.kind} {name!r}"
            for name, index in indices.items()
            if index not in found
        ]
        return found


def _first_filled(row: Row) -> int:
    return next(position for position, cell in enumerate(row.cells) if cell is not None)
