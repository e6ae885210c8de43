"""The problem that an MPS file and its AUX file state.

An AUX file goes by position or by name, and may have the misspellings of published ones.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.common.models import parse
from stackelberg.games.formats.mibs import files
from stackelberg.games.formats.mibs.files import number, read_lines
from stackelberg.games.formats.mibs.mps import MpsColumn, MpsProgram, MpsRow, read_mps
from stackelberg.games.model.algebra.terms import Terms, compare, symbol, weighted_sum
from stackelberg.games.model.expressions.tree import Sense
from stackelberg.games.model.problem import Problem, quote_idle_names

_KEYS = {
    **{key: key for key in ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB", "@NAME", "@MPS")},
    "@NUMVARS": "N",
    **dict.fromkeys(("@NUMCONSTRS", "@NUMCONSTR", "@NUMCONSTS"), "M"),
    **dict.fromkeys(("@OBJSENSE", "@OBJESENSE"), "OS"),
}
_ROW_LISTS = ("@CONSTRS", "@CONSTR", "@CONSTS")
_SENSES = {"1": 1, "MIN": 1, "MINIMIZE": 1, "-1": -1, "MAX": -1, "MAXIMIZE": -1}


class AuxiliaryEntry(NamedTuple):
    line: int
    word: str
    by_name: bool = False


class Auxiliary:
    """The values of each key, under its positional spelling."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, list[AuxiliaryEntry]] = defaultdict(list)
        lines = ((place, line.split()) for place, line in enumerate(read_lines(path), 1))
        self._read((place, words) for place, words in lines if words and words[0][0] not in "*#")
        self._check_count("N", "LC", "variables")
        self._check_count("N", "LO", "costs")
        self._check_count("M", "LR", "rows")

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"line {line}: {cause}", self.path)

    def single(self, key: str) -> AuxiliaryEntry | None:
        if (entries := self.entries[key])[1:]:
            self.fail(entries[1].line, f"{key} is given twice")
        return entries[0] if entries else None

    def numbers(self, key: str) -> list[float]:
        values = []
        for entry in self.entries[key]:
            try:
                values.append(number(entry.word))
            except ValueError as error:
                self.fail(entry.line, str(error))
        return values

    def sense(self) -> int:
        """1 if the follower minimises, and -1 if it maximises."""
        line, word, _ = self.single("OS") or AuxiliaryEntry(0, "1")
        if (sense := _SENSES.get(word.upper().removesuffix(".0"))) is None:
            self.fail(line, f"the sense should be 1, -1, MIN or MAX, not {word[:40]!r}")
        return sense

    def positions(self, key: str, names: Sequence[str], what: str) -> list[int]:
        """Where the entries of ``key`` stand among ``names``."""
        known = {name: position for position, name in enumerate(names)}
        found: dict[int, None] = {}
        for line, word, by_name in self.entries[key]:
            if not by_name and _is_count(word):
                if (position := int(word)) >= len(names):
                    self.fail(line, f"there is no {what} {word}: the last is {len(names) - 1}")
            elif (position := known.get(word, -1)) < 0:
                hint = did_you_mean(word[:40], names)
                self.fail(line, f"the MPS file has no {what} {word[:40]!r}{hint}")
            if position in found:
                self.fail(line, f"{what} {word} is listed twice")
            found[position] = None
        return list(found)

    def _read(self, lines: Iterator[tuple[int, list[str]]]) -> None:
        for line, (key, *rest) in lines:
            if key == "@VARSBEGIN":
                for place, words in self._list(lines, line, rest, ["@VARSEND"]):
                    if len(words) != 2:
                        self.fail(place, "should be a variable's name and its cost")
                    self.entries["LC"].append(AuxiliaryEntry(place, words[0], by_name=True))
                    self.entries["LO"].append(AuxiliaryEntry(place, words[1]))
            elif key in (f"{start}BEGIN" for start in _ROW_LISTS):
                for place, words in self._list(lines, line, rest, [f"{s}END" for s in _ROW_LISTS]):
                    self.entries["LR"] += [
                        AuxiliaryEntry(place, word, by_name=True) for word in words
                    ]
            elif key in _KEYS:
                place, words = (line, rest) if rest or key[0] != "@" else next(lines, (line, []))
                if not words or words[0] in _KEYS or (words[1:] and key not in ("@NAME", "@MPS")):
                    self.fail(line, f"{key} should be followed by one value")
                self.entries[_KEYS[key]].append(AuxiliaryEntry(place, " ".join(words)))
            else:
                hint = "; save the model as MPS" if key == "@LP" else did_you_mean(key[:40], _KEYS)
                self.fail(line, f"{key[:40]!r} is not a key that can be read{hint}")

    def _list(
        self, lines: Iterator[tuple[int, list[str]]], start: int, rest: list[str], ends: list[str]
    ) -> Iterator[tuple[int, list[str]]]:
        if rest:
            yield start, rest
        for line, words in lines:
            if len(words) == 1 and words[0] in ends:
                return
            if words[0].startswith("@"):
                break
            yield line, words
        self.fail(start, f"this list is never closed by {ends[0]}; is the file cut off?")

    def _check_count(self, count: str, key: str, what: str) -> None:
        if (stated := self.single(count)) is None:
            spelling = "N or @NUMVARS" if count == "N" else "M or @NUMCONSTRS"
            raise InputError(f"{spelling}: is required, to count the follower's {what}", self.path)
        if not _is_count(stated.word) or int(stated.word) != len(self.entries[key]):
            listed = len(self.entries[key])
            self.fail(stated.line, f"announces {stated.word[:40]} {what}, but {listed} are listed")


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 12


log = logging.getLogger("stackelberg")


def read_mibs(path: Path) -> Problem:
    """``path`` is either file."""
    aux, mps = _located(path)
    program = read_mps(mps)
    interdiction = bool(aux.entries["IB"] or aux.entries["IC"])
    if interdiction:
        program = _with_interdiction(program, aux)
    columns = aux.positions("LC", [column.name for column in program.columns], "column")
    rows = set(aux.positions("LR", [row.name for row in program.rows], "row"))
    if not 0 < len(columns) < len(program.columns):
        raise InputError(f"leaves the {'leader' if columns else 'follower'} no variable", aux.path)

    symbols = [symbol(column.name) for column in program.columns]
    theirs = weighted_sum((symbols[column] for column in columns), aux.numbers("LO")).formula()
    ours: str = (weighted_sum(symbols, program.costs) + program.offset).formula()
    if interdiction:
        ours = f"-({theirs})" if aux.sense() > 0 else theirs
    leader = _player(
        program,
        symbols,
        set(range(len(symbols))) - set(columns),
        set(range(len(program.rows))) - rows,
    )
    leader["maximize" if program.maximize else "minimize"] = ours
    follower = _player(program, symbols, columns, rows)
    follower["minimize" if aux.sense() > 0 else "maximize"] = theirs
    quote_idle_names([leader, follower])
    title = aux.single("@NAME")
    name = title.word if title else files.stem(path)
    return parse(Problem, {"name": name, "leader": leader, "followers": [follower]}, path)


def mibs_files(path: Path) -> tuple[Path, Path]:
    aux, mps = _located(path, warn=False)
    return aux.path, mps


def _located(path: Path, warn: bool = True) -> tuple[Auxiliary, Path]:
    if files.suffix(path) == ".mps":
        return Auxiliary(files.aux_beside(path)), path
    aux = Auxiliary(path)
    named = aux.single("@MPS")
    mps = files.mps_beside(path, named.word if named else None)
    if warn and named and files.stem(mps) not in named.word:
        log.warning(f"{path}: names {named.word}, which is not there, so {mps.name} was read")
    return aux, mps


def _player(
    program: MpsProgram, symbols: Sequence[Terms], columns: Iterable[int], rows: Iterable[int]
) -> dict[str, Any]:
    own = (program.columns[column] for column in sorted(columns))
    return {
        "variables": {
            c.name: {"lower": c.lower, "upper": c.upper, "integer": c.integer} for c in own
        },
        "constraints": [
            text for row in sorted(rows) for text in _sides(program.rows[row], symbols)
        ],
    }


def _sides(row: MpsRow, symbols: Sequence[Terms]) -> Iterator[str]:
    left = weighted_sum((symbols[column] for column in row.columns), row.coefficients)
    sides: list[tuple[Sense, float]] = [(">=", row.lower), ("<=", row.upper)]
    if row.lower == row.upper:
        sides = [("==", row.lower)]
    for sense, bound in sides:
        if text := compare(left, sense, bound):
            yield text


def _with_interdiction(program: MpsProgram, aux: Auxiliary) -> MpsProgram:
    """The leader's binaries come first. The rows are the budget, the follower's, and the links."""
    count, costs, budget = len(program.columns), aux.numbers("IC"), aux.single("IB")
    if budget is None:
        aux.fail(aux.entries["IC"][-1].line, "IC needs a budget, IB; is the file cut off?")
    if len(costs) != count:
        aux.fail(budget.line, f"needs one IC for each of the {count} columns, not {len(costs)}")
    own = [abs(cost) for cost in aux.numbers("LO")]
    if any(program.costs) and [abs(cost) for cost in program.costs] != own:
        log.warning(f"{aux.path}: the MPS objective is ignored: both players go by the costs LO")
    rows = [MpsRow("budget", -math.inf, list(range(count)), costs, aux.numbers("IB")[0])]
    rows += [row._replace(columns=[count + c for c in row.columns]) for row in program.rows]
    for index, (name, lower, upper, _) in enumerate(program.columns):
        if lower < 0 or upper == math.inf:
            aux.fail(
                budget.line,
                f"to be interdicted, {name} needs bounds from 0 to a finite number in the MPS file",
            )
        rows.append(MpsRow(f"link_{name}", -math.inf, [index, count + index], [upper, 1], upper))
    binaries = [MpsColumn(f"interdict_{column.name}", 0, 1, True) for column in program.columns]
    return MpsProgram(binaries + program.columns, rows, [0.0] * 2 * count, 0.0, maximize=False)
