"""CSV files, with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from stackelberg.errors import InputError
from stackelberg.files import limits
from stackelberg.files.grids import Grid, Rows, filled_rows, too_large

_DELIMITERS = "\t;|,"  # a tie goes to the first: commas may be decimal marks
_DECLARATION = re.compile(r'"?sep=([\t;|,])"?[^\n]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LENGTH = 200_000
# An apostrophe keeps a spreadsheet from running such text as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def parse_csv(text: str, label: str) -> Grid:
    declared = _DECLARATION.match(text)
    body = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _find_delimiter(body)
    if body.count(delimiter) + body.count("\n") > limits.VALUES:
        raise too_large(label)
    rows = filled_rows(_split(body, delimiter, label), label)
    return Grid(label, rows, "csv", delimiter, ends_abruptly=not body.endswith("\n"))


def csv_text(rows: Rows) -> str:
    """With a byte-order mark, without which Excel garbles accents."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_guarded(cell) for cell in row] for row in rows)
    return "\ufeff" + buffer.getvalue()


def _find_delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = _QUOTED.sub("", text[:_SAMPLE_LENGTH]).split("\n")

    def agreement(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(widths.values(), default=0) + widths.total()

    return max(_DELIMITERS, key=agreement)


def _split(text: str, delimiter: str, label: str) -> Iterator[list[str]]:
    number = 0
    if text.count('"') % 2 and re.search(
        rf'(^|[{delimiter}\n])"[^"]*\Z', text[text.rfind('"') - 1 :]
    ):
        line = text.count("\n", 0, text.rfind('"')) + 1
        raise InputError(f"{label}, line {line}: a quotation mark is never closed")
    if re.search(rf"^(?:[^{delimiter}\n]*+[{delimiter}]){{{limits.TABLE_COLUMNS}}}", text, re.M):
        raise too_large(label)
    try:
        for cells in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
            number += 1
            yield [_unguarded(cell) if cell.startswith("'") else cell for cell in cells]
    except csv.Error as error:
        raise InputError(f"{label}, row {number + 1}: is not valid CSV: {error}") from None


def _guarded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if _FORMULA.match(cell) else cell
