"""CSV files, with commas, semicolons, tabs or bars between their cells, and folders of them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath
from stackelberg.files import limits
from stackelberg.files.grids import CellGrid, Rows, Tables, filled_rows, too_large
from stackelberg.files.output import TABLE_SUFFIXES
from stackelberg.files.text import read_text

_DELIMITERS = "\t;|,"  # a tie goes to the first: commas may be decimal marks
_DECLARATION = re.compile(r'"?sep=([\t;|,])"?[^\n]*\n', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_HIDDEN = (".", "~$")
_END = "\uffff"
_SAMPLE_LENGTH = 200_000
# An apostrophe keeps a spreadsheet from running such text as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def parse_csv(text: str, label: str) -> CellGrid:
    declared = _DECLARATION.match(text)
    body = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _find_delimiter(body)
    if body.count(delimiter) > limits.VALUES or body.count("\n") > limits.TEXT_LINES:
        raise too_large(label)
    rows = filled_rows(_split(body, delimiter, label), label)
    return CellGrid(label, rows, "csv", delimiter, ends_abruptly=not body.endswith("\n"))


def csv_text(rows: Rows) -> str:
    """With a byte-order mark, without which Excel garbles accents."""
    buffer = io.StringIO()
    plain, quoting = csv.writer(buffer), csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:  # with no comma beside it, a semicolon in a cell would pass for the delimiter
        (quoting if len(row) == 1 else plain).writerow(map(_guarded, row))
    return "\ufeff" + buffer.getvalue()


def folder_tables(folder: FilePath, encoding: str | None = None) -> Tables:
    try:
        files = [
            file
            for file in sorted(Path(folder).iterdir())
            if file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith(_HIDDEN)
        ]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", folder) from None
    limits.check_limit(len(files), limits.WORKBOOK_PARTS, "CSV files", folder)
    tables: Tables = {file.stem: partial(_read_csv, file, encoding) for file in files}
    if len(tables) < len(files):
        raise InputError("holds a .csv and a .tsv file of the same name; remove one", folder)
    return tables


def write_folder(folder: Path, tables: Mapping[str, Rows]) -> None:
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(csv_text(rows), encoding="utf-8", newline="")


def _read_csv(file: Path, encoding: str | None) -> CellGrid:
    try:
        text = read_text(file, encoding)
    except InputError as error:
        raise InputError(f"{file.name}: {fault}" for fault in error.faults) from None
    return parse_csv(text, file.name)


def _find_delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = _QUOTED.sub("", text[:_SAMPLE_LENGTH]).split("\n")

    def agreement(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(widths.values(), default=0) + widths.total()

    return max(_DELIMITERS, key=agreement)


def _split(text: str, delimiter: str, label: str) -> Iterator[list[str]]:
    lines = text.split("\n")
    if max(line.count(delimiter) for line in lines) >= limits.TABLE_COLUMNS:
        raise too_large(label)
    # An unclosed quotation mark would swallow all that follows it, this last line too.
    ended = (f"{line}\n" for line in chain(lines, [_END]))
    number = 0
    try:
        for cells in csv.reader(ended, delimiter=delimiter, skipinitialspace=True):
            number += 1
            if cells == [_END]:
                return
            yield [_unguarded(cell) if cell.startswith("'") else cell for cell in cells]
    except csv.Error as error:
        raise InputError(f"{label}, row {number + 1}: is not valid CSV: {error}") from None
    raise InputError(f"{label}, row {number}: a quotation mark is never closed")


def _guarded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if _FORMULA.match(cell) else cell
