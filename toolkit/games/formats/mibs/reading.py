"""The problem that an MPS file and its AUX file state."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from stackelberg.common.errors import InputError
from stackelberg.common.models import parse
from stackelberg.games.formats.mibs import files
from stackelberg.games.formats.mibs.auxiliary import Auxiliary
from stackelberg.games.formats.mibs.mps import MpsColumn, MpsProgram, MpsRow, read_mps
from stackelberg.games.model.algebra.terms import Terms, compare, symbol, weighted_sum
from stackelberg.games.model.consistency import quote_idle_names
from stackelberg.games.model.expressions.tree import Sense
from stackelberg.games.model.problem import Problem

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
    own, stated = aux.numbers("LO"), [cost for cost in program.costs if cost]
    if stated and sorted(map(abs, stated)) != sorted(abs(cost) for cost in own if cost):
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
