"""The user's mapping of their own names to ours: in their tables, in a file, or from Python."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.common.models import FilePath
from stackelberg.files.columns import ColumnSpec, Vocabulary
from stackelberg.files.delimited import csv_text, parse_csv
from stackelberg.files.grids import CellGrid, Tables
from stackelberg.files.headings import UNUSED, Rename, parse_heading, plain_name
from stackelberg.files.reading import ReadingLog, Use
from stackelberg.files.tables import REFUSED, InputTable
from stackelberg.files.text import read_text
from stackelberg.planning.formats.tables.schema import COLUMNS, LEG_COLUMNS, SETTINGS, TABLE_NAMES

NameMapping = FilePath | Mapping[str, Any]
BESIDE = "stackelberg-mapping.csv"  # serves every workbook or folder that it stands beside

_COLUMNS = {
    "table": ColumnSpec("text", aliases=("sheet", "file")),
    "yours": ColumnSpec("text", required=True, aliases=("heading", "column")),
    "ours": ColumnSpec("text", required=True, aliases=("means", "meaning")),
}


def take_mapping(reading: ReadingLog, given: NameMapping | None, tables: Tables) -> Tables:
    """Gives ``reading`` the mappings, and returns the other tables. ``given`` comes first."""
    entries = reading.renaming.entries
    if isinstance(given, Mapping):
        entries += _of_dictionary(given)
    elif given is not None:
        entries += _of_file(given, reading)
    own = [title for title in tables if plain_name(title) == "mapping"]
    for grid in filter(None, (reading.open_table(title, tables[title]) for title in own)):
        if _is_mapping(grid):
            entries += _of_grid(grid, reading)
        else:
            reading.notice(
                f"ignored {grid.label}: it has no columns yours and ours", reading.ignored
            )
    if given is None and reading.source:
        beside = Path(reading.source).resolve().with_name(BESIDE)
        entries += _of_file(beside, reading) if beside.is_file() else []
    reading.faults += [fault for entry in entries if (fault := _fault_of(entry))]
    reading.refuse_if_faulty()
    if given is not None and not isinstance(given, Mapping) and reading.source:
        is_inside = Path(given).resolve().parent == Path(reading.source).resolve()
        own += [Path(given).stem] if is_inside else []
    return {title: opener for title, opener in tables.items() if title not in own}


def report_unused(reading: ReadingLog) -> None:
    unused = [repr(e.yours) for e in reading.renaming.entries if e not in reading.renaming.used]
    if unused:
        reading.ignored.append(f"the mapping's rows for {', '.join(unused)} applied to nothing")


def mapping_text(uses: Iterable[Use], *, with_guesses: bool) -> str:
    """A mapping to correct, with a row for each table and column. A blank ``ours`` says nothing.

    A guess is written in ``ours`` only ``with_guesses``, since there it counts as the user's word.
    """
    rows = [["yours", "ours", "table", "# note"]]
    for use in uses:
        is_filled = use.basis == "mapping" or (with_guesses and use.basis in ("name", "guess"))
        ours = use.meaning if is_filled and not re.search(":| and ", use.meaning) else ""
        note = {
            "mapping": "",
            "question": f"QUESTION: under ours, write {use.meaning} if that is what it is",
            "unread": "not read",
        }.get(use.basis, f"read as {use.meaning}")
        rows.append([use.heading or use.table, ours, use.table if use.heading else "", note])
    return csv_text(rows)


def _of_dictionary(given: Mapping[str, Any], table: str = "") -> Iterator[Rename]:
    for yours, ours in given.items():
        if isinstance(ours, Mapping) and not table:
            yield from _of_dictionary(ours, str(yours))
        elif isinstance(ours, str):
            yield Rename(table, str(yours), ours, f"mapping, {yours!r}")
        else:
            raise InputError(f"mapping, {yours!r}: should be our name for it, not {ours!r}")


def _of_file(path: FilePath, reading: ReadingLog) -> list[Rename]:
    grid = parse_csv(read_text(path), Path(path).name)
    if not _is_mapping(grid):
        raise InputError("should be a CSV file with the columns yours and ours", path)
    reading.interpretations.append(f"names were mapped as {grid.label} says")
    return _of_grid(grid, reading)


def _is_mapping(grid: CellGrid) -> bool:
    trial = InputTable(grid, _COLUMNS, ReadingLog(None))
    return "yours" in trial.positions and "ours" in trial.positions


def _of_grid(grid: CellGrid, reading: ReadingLog) -> list[Rename]:
    table = InputTable(grid, _COLUMNS, reading)
    table.keep(row for row, ours in enumerate(table.cells("ours")) if ours is not None)
    return [
        Rename(record.get("table", ""), record["yours"], record["ours"], grid.place(row.number))
        for row, record in zip(table.rows, table.read(), strict=True)
        if not any(value is REFUSED for value in record.values())
    ]


def _fault_of(entry: Rename) -> str | None:
    schemas = (*COLUMNS.values(), SETTINGS, LEG_COLUMNS)
    if parse_heading(entry.ours).names[1] in (*TABLE_NAMES, UNUSED) or any(
        Vocabulary(columns).matches(entry.ours) for columns in schemas
    ):
        return None
    known = [*TABLE_NAMES.values(), *(name for columns in schemas for name in columns), UNUSED]
    hint = did_you_mean(entry.ours, known)
    return f"{entry.place}: {entry.ours!r} is no table or column of ours{hint}"
