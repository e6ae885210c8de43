"""MPS files, through OR-Tools' reader.

That reader invents the rows and columns that a file misspells, adds up repeats and accepts a
file that is cut off. So each line is checked first.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stackelberg.common.errors import InputError
from stackelberg.games.formats.mibs.files import number, read_lines

INFINITY = 1e30
_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SENSES = ("MIN", "MAX", "MINIMIZE", "MAXIMIZE")
_WITH_VALUE, _WITHOUT_VALUE = ("LO", "UP", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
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
    from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper

    check, model = _Check(), ModelBuilderHelper()
    if not model.import_from_mps_string(check.tidied(read_lines(path), path)):
        raise InputError("is not in the MPS format", path)
    count = range(model.num_variables())
    columns = [
        MpsColumn(
            model.var_name(index),
            _opened(model.var_lower_bound(index)),
            _opened(model.var_upper_bound(index)),
            model.var_is_integral(index),
        )
        for index in count
    ]
    for name, lower, upper, integer in columns:
        least = math.ceil(lower) if integer and math.isfinite(lower) else lower
        if least > upper or lower == math.inf or upper == -math.inf:
            cause = f"no value of {name} lies between its bounds, {lower:g} and {upper:g}"
            raise InputError(f"line {check.bounded_at[name]}: {cause}", path)
    rows = [
        MpsRow(
            model.constraint_name(index),
            _opened(model.constraint_lower_bound(index)),
            model.constraint_var_indices(index),
            model.constraint_coefficients(index),
            _opened(model.constraint_upper_bound(index)),
        )
        for index in range(model.num_constraints())
        if check.rows[model.constraint_name(index)] != "N"
    ]
    costs = [model.var_objective_coefficient(index) for index in count]
    return MpsProgram(columns, rows, costs, model.objective_offset(), model.maximize())


def _opened(bound: float) -> float:
    return math.copysign(math.inf, bound) if abs(bound) >= INFINITY else bound


class _Check:
    """Each section's method checks a line's words, and returns them as the reader needs them."""

    def __init__(self) -> None:
        self.rows: dict[str, str] = {}
        self.columns: set[str] = set()
        self.bounded_at: dict[str, int] = {}
        self.given: set[tuple[str, ...]] = set()
        self.section, self.line, self.marked = "", 0, False

    def tidied(self, lines: list[str], path: Path) -> str:
        tidy = []
        try:
            for place, line in enumerate(lines, 1):
                if (words := line.split()) and not words[0].startswith("*"):
                    self.line = place
                    is_data = line[0].isspace() or words[0] in _SENSES
                    tidy.append(self._data(words) if is_data else self._heading(words))
            if self.section != "ENDATA":
                raise ValueError("the file ends without ENDATA; is it cut off?")
        except ValueError as error:
            raise InputError(f"line {self.line}: {error}", path) from None
        return "\n".join(tidy) + "\n"

    def _heading(self, words: list[str]) -> str:
        if words[0] not in _SECTIONS or self.section == "ENDATA":
            raise ValueError(
                f"{words[0][:40]!r} is not a section that can be read here; the sections are "
                f"{', '.join(_SECTIONS)}, and their lines begin with a space"
            )
        if self.marked:
            raise ValueError("the marker 'INTORG' is never closed by 'INTEND'")
        self.section = words[0]
        self._once("the section", self.section)
        if self.section == "OBJSENSE" and words[1:]:
            return f"OBJSENSE\n{self._data(words[1:])}"
        if self.section != "NAME" and words[1:]:
            raise ValueError(f"{self.section} should stand alone on its line")
        return self.section

    def _data(self, words: list[str]) -> str:
        if self.section in ("", "NAME", "ENDATA"):
            raise ValueError(f"{words[0][:40]!r} stands outside the sections")
        check = {
            "OBJSENSE": self._sense,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
        }.get(self.section, self._side)
        # This indent is no fixed-format line, so the reader splits every line at its spaces.
        return "  " + " ".join(check(words))

    def _sense(self, words: list[str]) -> list[str]:
        if words[1:] or words[0] not in _SENSES:
            raise ValueError("the sense should be MIN or MAX")
        return [words[0][:3]]

    def _row(self, words: list[str]) -> list[str]:
        if len(words) != 2 or words[0] not in ("N", "L", "G", "E"):
            raise ValueError("a row should be N, L, G or E, and then a name without spaces")
        self._once("the row", words[1])
        self.rows[words[1]] = words[0]
        return words

    def _column(self, words: list[str]) -> list[str]:
        if words[1:2] == ["'MARKER'"]:
            if words[2:] != [expected := "'INTEND'" if self.marked else "'INTORG'"]:
                raise ValueError(f"this marker should be {expected}")
            self.marked = not self.marked
            return words
        if len(words) not in (3, 5):
            raise ValueError("should be a column, and one or two pairs of a row and a number")
        self.columns.add(words[0])
        self._entries(f"column {words[0]}", words[1:])
        return words

    def _side(self, words: list[str]) -> list[str]:
        if not 2 <= len(words) <= 5:
            raise ValueError("should be a name, and one or two pairs of a row and a number")
        pairs = words[len(words) % 2 :]
        self._entries(self.section, pairs)
        return [self.section, *pairs]

    def _bound(self, words: list[str]) -> list[str]:
        kind, *rest = words
        if kind not in (kinds := _WITH_VALUE + _WITHOUT_VALUE):
            raise ValueError(f"a bound should be one of {', '.join(kinds)}, not {kind[:40]!r}")
        valued = kind in _WITH_VALUE or len(rest) == 3
        if len(rest) - valued not in (1, 2):
            raise ValueError(f"should be {kind}, a name, a column{' and a number' * valued}")
        column, *value = rest[-1 - valued :]
        if valued and not _INFINITE.fullmatch(value[0]):
            number(value[0])
        if column not in self.columns:
            raise ValueError(f"{column[:40]!r} is not among the COLUMNS")
        self._once(f"the bound {kind} of", column)
        self.bounded_at[column] = self.line
        return [kind, "BOUND", column, *(value if kind in _WITH_VALUE else ())]

    def _entries(self, owner: str, pairs: list[str]) -> None:
        for row, value in zip(pairs[::2], pairs[1::2], strict=True):
            if row not in self.rows:
                raise ValueError(f"{row[:40]!r} is not among the ROWS")
            number(value)
            self._once(owner, "in row", row)

    def _once(self, *what: str) -> None:
        if what in self.given:
            raise ValueError(f"{' '.join(what)[:120]} is given twice")
        self.given.add(what)
