"""Rows of cells, whether from a sheet, a CSV file or a data frame."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from stackelberg.common.errors import InputError
from stackelberg.files import limits

Rows = Iterable[Sequence[Any]]
Tables = dict[str, Callable[[], "CellGrid"]]  # by title; each is read only when it is called


class Unreadable(NamedTuple):
    """Stands in for a cell that has no value to give."""

    cause: str


class Measured(NamedTuple):
    """A number whose unit stands beside it: in its cell's format, or in another column."""

    number: Any
    unit: str


class Marked(float):
    """A number whose cell's format shows a ``sign`` beside it: % or a currency."""

    sign = ""


class GridRow(NamedTuple):
    number: int
    cells: Sequence[Any]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


@dataclass
class CellGrid:
    """The rows that are not blank. A blank cell is None, and text has no space around it."""

    noun: ClassVar[str] = "column"

    label: str
    rows: list[GridRow]
    origin: Literal["sheet", "csv", "python"]
    delimiter: str | None = None
    ends_abruptly: bool = False  # a text file whose last line has no ending
    merged: set[tuple[int, int]] = field(default_factory=set)  # cells that show another's value
    warnings: list[str] = field(default_factory=list)
    title: str = ""  # the name of its sheet or file

    def place(self, row: int, column: int | None = None, heading: str | None = None) -> str:
        place = f"{self.label}, row {row}"
        if column is None or self.origin == "python":
            return f"{place}, column {heading}" if heading else place
        named = _letters(column) if self.origin == "sheet" else column + 1
        return f"{place}, column {named}" + (f" ({heading})" if heading else "")


def filled_rows(rows: Rows, label: str, first: int = 1) -> list[GridRow]:
    filled: list[GridRow] = []
    values = 0
    for number, cells in enumerate(rows, first):
        values += len(cells) or 1
        tidy = [cell.strip() or None if isinstance(cell, str) else cell for cell in cells]
        if any(cell is not None for cell in tidy):
            filled.append(GridRow(number, tidy))
        if values > limits.VALUES or len(filled) > limits.TABLE_ROWS:
            raise too_large(label)
    return filled


def too_large(label: str) -> InputError:
    return InputError(
        f"{label}: has more than the limit of {limits.TABLE_ROWS:,} rows, "
        f"{limits.TABLE_COLUMNS:,} columns or {limits.VALUES:,} cells"
    )


def _letters(column: int) -> str:
    rest, last = divmod(column, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)
