"""MPS files, with the meanings that MibS's reader, CoinMpsIO, gives to their words.

OR-Tools' reader differs on bounds and on second sets, invents the rows and columns that a file
misspells, adds up repeats and accepts a file that is cut off.
"""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stackelberg.common.errors import InputError
from stackelberg.games.formats.mibs.files import number, read_lines

log = logging.getLogger("stackelberg")

INFINITY = 1e25  # any larger bound is infinite
NEARLY_WHOLE = 1e-5  # an integer's bound this near to a whole number is that number
_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SENSES = ("MIN", "MAX", "MINIMIZE", "MAXIMIZE")
# What each kind of bound sets. None stands for the number on its line.
_ENDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "UP": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "LI": {"lower": None},
    "UI": {"upper": None},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


class MpsColumn(NamedTuple):
    name: str
    lower: float
    upper: float
    integer: bool


class MpsRow(NamedTuple):
    name: str
    lower: float
    columns: list[int]
    coefficients: list[float]
    upper: float


@dataclass
class MpsProgram:
    columns: list[MpsColumn]
    rows: list[MpsRow]
    costs: list[float]
    offset: float
    maximize: bool


def read_mps(path: Path) -> MpsProgram:
    reader, lines = _Reader(), read_lines(path)
    try:
        reader.read(lines)
        columns = [reader.column(name) for name in reader.columns]
        rows = [reader.row(name) for name, kind in reader.kinds.items() if kind != "N"]
    except ValueError as error:
        raise InputError(f"line {reader.line}: {error}", path) from None
    objective, *others = [name for name, kind in reader.kinds.items() if kind == "N"] or [""]
    if others:
        log.warning(f"{path}: {objective} is the objective; the N row {others[0]} is ignored")
    if reader.maximize:
        log.warning(f"{path}: the leader maximises, as OBJSENSE says; MibS would minimise")
    costs = [reader.entries.get(objective, {}).get(place, 0.0) for place in range(len(columns))]
    return MpsProgram(columns, rows, costs, 0.0 - reader.sides.get(objective, 0.0), reader.maximize)


def _opened(bound: float) -> float:
    return math.copysign(math.inf, bound) if abs(bound) > INFINITY else bound


class _Reader:
    """Each section has a method that takes in the words of one line."""

    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.columns: dict[str, int] = {}
        self.entries: dict[str, dict[int, float]] = {}  # by row, and then by column
        self.sides: dict[str, float] = {}
        self.ranges: dict[str, float] = {}
        self.bounds: dict[str, dict[str, float]] = {}  # by column: its stated lower and upper
        self.integers: set[str] = set()
        self.open_below: set[str] = set()
        self.lines: dict[tuple[str, ...], int] = {}  # where each thing was given
        self.section, self.set_name, self.line = "", "", 0
        self.marked = self.maximize = False

    def read(self, lines: list[str]) -> None:
        for place, line in enumerate(lines, 1):
            if (words := line.split()) and not words[0].startswith("*"):
                self.line = place
                is_data = line[0].isspace() or words[0] in _SENSES
                (self._data if is_data else self._heading)(words)
        if self.section != "ENDATA":
            raise ValueError("the file ends without ENDATA; is it cut off?")

    def column(self, name: str) -> MpsColumn:
        integer, stated = name in self.integers, self.bounds.get(name, {})
        lower = stated.get("lower", -math.inf if name in self.open_below else 0.0)
        upper = stated.get("upper", 1.0 if integer and not stated else math.inf)
        if integer:
            lower, upper = _snapped(lower), _snapped(upper)
        least = math.ceil(lower) if integer and math.isfinite(lower) else lower
        if least > upper or lower == math.inf or upper == -math.inf:
            self.line = self.lines["BOUNDS", name]
            raise ValueError(f"no value of {name} lies between its bounds, {lower:g} and {upper:g}")
        return MpsColumn(name, lower, upper, integer)

    def row(self, name: str) -> MpsRow:
        kind, side = self.kinds[name], self.sides.get(name, 0.0)
        width = _opened(self.ranges.get(name, 0.0 if kind == "E" else math.inf))
        width = {"L": -abs(width), "G": abs(width), "E": width}[kind]
        lower, upper = map(_opened, sorted((side, side + width)))
        if lower == math.inf or upper == -math.inf:
            self.line = self.lines["RHS", "in row", name]
            raise ValueError(f"no value keeps the row {name}, since {side:g} is infinite")
        entries = {place: value for place, value in self.entries[name].items() if value}
        return MpsRow(name, lower, list(entries), list(entries.values()), upper)

    def _heading(self, words: list[str]) -> None:
        if words[0] not in _SECTIONS or self.section == "ENDATA":
            raise ValueError(
                f"{words[0][:40]!r} is not a section that can be read here; the sections are "
                f"{', '.join(_SECTIONS)}, and their lines begin with a space"
            )
        if self.marked:
            raise ValueError("the marker 'INTORG' is never closed by 'INTEND'")
        self.section, self.set_name = words[0], ""
        self._once("the section", self.section)
        if self.section == "OBJSENSE" and words[1:]:
            self._sense(words[1:])
        elif self.section != "NAME" and words[1:]:
            raise ValueError(f"{self.section} should stand alone on its line")

    def _data(self, words: list[str]) -> None:
        if self.section in ("", "NAME", "ENDATA"):
            raise ValueError(f"{words[0][:40]!r} stands outside the sections")
        methods = {
            "OBJSENSE": self._sense,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
        }
        methods.get(self.section, self._side)(words)

    def _sense(self, words: list[str]) -> None:
        if words[1:] or words[0] not in _SENSES:
            raise ValueError("the sense should be MIN or MAX")
        self._once("the sense")
        self.maximize = words[0].startswith("MAX")

    def _row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0] not in ("N", "L", "G", "E"):
            raise ValueError("a row should be N, L, G or E, and then a name without spaces")
        self._once("the row", words[1])
        self.kinds[words[1]], self.entries[words[1]] = words[0], {}

    def _column(self, words: list[str]) -> None:
        if words[1:2] == ["'MARKER'"]:
            if words[2:] != [expected := "'INTEND'" if self.marked else "'INTORG'"]:
                raise ValueError(f"this marker should be {expected}")
            self.marked = not self.marked
            return
        if len(words) not in (3, 5):
            raise ValueError("should be a column, and one or two pairs of a row and a number")
        name = words[0]
        if self.marked and name not in self.columns:
            self.integers.add(name)
        place = self.columns.setdefault(name, len(self.columns))
        if place < len(self.columns) - 1:
            raise ValueError(f"the lines of {name[:40]} should stand together, or MibS sees two")
        for row, value in self._pairs(f"column {name}", words[1:]):
            self.entries[row][place] = value

    def _side(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise ValueError("should be a name, and one or two pairs of a row and a number")
        self._same_set(words[0] if len(words) % 2 else "")
        for row, value in self._pairs(self.section, words[len(words) % 2 :]):
            if self.section == "RANGES" and self.kinds[row] == "N":
                raise ValueError(f"{row[:40]} is an N row, which cannot have a range")
            (self.sides if self.section == "RHS" else self.ranges)[row] = value

    def _bound(self, words: list[str]) -> None:
        kind, *rest = words
        if kind not in _ENDS:
            raise ValueError(f"a bound should be one of {', '.join(_ENDS)}, not {kind[:40]!r}")
        valued = None in _ENDS[kind].values() or len(rest) == 3
        if len(rest) - valued not in (1, 2):
            raise ValueError(f"should be {kind}, a name, a column{' and a number' * valued}")
        column, word = rest[-1 - valued], rest[-1] if valued else "0"
        value = _opened(float(word) if _INFINITE.fullmatch(word) else number(word))
        if column not in self.columns:
            raise ValueError(f"{column[:40]!r} is not among the COLUMNS")
        self._same_set(rest[0] if len(rest) - valued == 2 else "")
        self._once(f"the bound {kind} of", column)
        self.lines["BOUNDS", column] = self.line
        stated = self.bounds.setdefault(column, {})
        if kind == "UP" and value < 0:
            self.open_below.add(column)
        if kind in ("LI", "UI", "BV"):
            self.integers.add(column)
        within = stated.get("lower", -math.inf) <= value <= stated.get("upper", math.inf)
        if kind == "FX" and column in self.integers and within:
            stated.clear()
        for end, limit in _ENDS[kind].items():
            limit = value if limit is None else limit
            if stated.setdefault(end, limit) != limit:
                raise ValueError(f"{column[:40]} already has the {end} bound {stated[end]:g}")

    def _same_set(self, name: str) -> None:
        if self.set_name not in ("", name):
            raise ValueError(
                f"{name[:40]!r} begins a second {self.section} set, which MibS would skip; "
                f"delete its lines, or name them {self.set_name[:40]}"
            )
        self.set_name = name

    def _pairs(self, owner: str, words: list[str]) -> Iterator[tuple[str, float]]:
        for row, word in zip(words[::2], words[1::2], strict=True):
            if row not in self.kinds:
                raise ValueError(f"{row[:40]!r} is not among the ROWS")
            value = number(word)
            self._once(owner, "in row", row)
            yield row, value

    def _once(self, *what: str) -> None:
        if what in self.lines:
            raise ValueError(f"{' '.join(what)[:120]} is given twice")
        self.lines[what] = self.line


def _snapped(bound: float) -> float:
    near = math.isfinite(bound) and abs(bound - round(bound)) < NEARLY_WHOLE
    return float(round(bound)) if near else bound
