"""What the tables of one workbook or folder share while they are read."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.common.models import FilePath
from stackelberg.files import limits
from stackelberg.files.cells import MarkFinder, decimal_mark_shown, suggests_thousands
from stackelberg.files.grids import CellGrid
from stackelberg.files.headings import UNUSED, Renaming, how_to_map, parse_heading, plain_name

log = logging.getLogger("stackelberg")

NOTE = "#"  # a column, sheet or file whose name starts so is a note, and is not read
_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


class ReadingLog:
    """Gathers the faults, to list them at once, and a record of how the input was understood."""

    def __init__(self, source: FilePath | None, decimal: str | None = None) -> None:
        self.source = source
        self.faults: list[str] = []
        self.renaming = Renaming()
        self.unknown_tables: list[str] = []
        self.units: dict[str, str] = {}
        self.interpretations: list[str] = []
        self.assumptions: list[str] = []
        self.ignored: list[str] = []
        self.warnings: list[str] = []
        self._chosen_mark = decimal_mark(decimal)
        self._evidence: list[tuple[CellGrid, Callable[[], set[str]]]] = []

    def notice(self, text: str, heading: list[str] | None = None) -> None:
        """Log a warning, and keep it among the warnings or in the list ``heading``."""
        (self.warnings if heading is None else heading).append(text)
        log.warning(f"{self.source}: {text}" if self.source else text)

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise InputError(limits.abridged(self.faults), self.source)

    def unknown(self, kind: str, name: str, known: Collection[str]) -> str:
        affordable = len(self.faults) * len(known) < 50_000 and len(name) <= limits.TEXT_LENGTH
        return f"unknown {kind} {name[:60]!r}{did_you_mean(name, known) if affordable else ''}"

    def mark_finder(self, grid: CellGrid, cells: Callable[[], Iterable[Any]]) -> MarkFinder:
        """Finds a column's decimal mark: from its own cells, else its table's, else all tables'."""
        shown = cache(lambda: set(filter(None, map(decimal_mark_shown, cells()))))
        self._evidence.append((grid, shown))

        def marks_of(wanted: Callable[[CellGrid], bool]) -> set[str]:
            return {mark for other, marks in self._evidence if wanted(other) for mark in marks()}

        @cache
        def find(separator: str) -> str | None:
            if self._chosen_mark:
                return self._chosen_mark
            marks = shown() or marks_of(lambda other: other is grid)
            is_doubted = not shown() and suggests_thousands(cells(), separator, grid.delimiter)
            if (
                not marks
                and not is_doubted
                and separator == "."
                and (grid.delimiter == "," or grid.origin == "python")
            ):
                return "."
            marks = marks or marks_of(lambda other: other.delimiter == grid.delimiter)
            if is_doubted and separator in marks:
                return None
            return next(iter(marks)) if len(marks) == 1 else None

        return find

    def open_tables(
        self,
        available: Mapping[str, Callable[[], CellGrid]],
        names: Mapping[str, str],
        guess: Callable[[str], str | None] = lambda title: None,
    ) -> dict[str, CellGrid]:
        """The sheets or files we know, by ``names``, which maps each accepted name to ours.

        ``guess`` is asked about the others, and counts for tables that are still missing.
        """
        found = {title: self._table_named(title, names) for title in available}
        named = set(found.values())
        for title in [title for title, table in found.items() if table is None]:
            found[title] = None if guess(title) in named else guess(title)
        absent = [name for name, table in names.items() if table not in found.values()]
        grids: dict[str, CellGrid] = {}
        for title, table in found.items():
            if table is None and (meant := likely_meant(title, absent)):
                self.faults.append(
                    f"unknown table {title!r}; did you mean '{names[meant]}'? If it is a note, "
                    f"start its name with {NOTE}"
                )
            elif table is None:
                self.unknown_tables.append(title)
                self.notice(f"ignored the unknown table {title!r}", self.ignored)
            elif table == UNUSED:
                self.ignored.append(f"ignored the table {title!r}")
            elif table in grids:
                self.faults.append(
                    f"{title!r} and {grids[table].label} are both the {table}; to leave one out, "
                    + how_to_map(title, UNUSED)
                )
            elif grid := self.open_table(title, available[title]):
                grids[table] = grid
                if plain_name(title) != plain_name(table):
                    self.interpretations.append(f"{grid.label} is the table {table}")
        self.refuse_if_faulty()
        return grids

    def open_table(self, title: str, opener: Callable[[], CellGrid]) -> CellGrid | None:
        try:
            grid = opener()
        except InputError as error:
            self.faults += error.faults
            return None
        grid.title = title
        for warning in grid.warnings:
            self.notice(warning)
        return grid

    def _table_named(self, title: str, names: Mapping[str, str]) -> str | None:
        for entry in self.renaming.meanings(title):
            if table := {**names, UNUSED: UNUSED}.get(parse_heading(entry.ours).names[1]):
                self.renaming.used.add(entry)
                return table
        return UNUSED if title.startswith(NOTE) else names.get(plain_name(title))


def decimal_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal: should be point or comma, not {decimal!r}")
    return _DECIMAL_MARKS.get(decimal or "")


def likely_meant(heading: str, plain_names: Collection[str]) -> str | None:
    return next(iter(get_close_matches(plain_name(heading), plain_names, n=1, cutoff=0.8)), None)
