"""A linear problem with one follower, as an MPS file and an AUX file that goes by name."""

import gzip
import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from stackelberg.common.errors import InputError
from stackelberg.files.output import replacing
from stackelberg.games.formats.mibs.files import stem
from stackelberg.games.formats.mibs.mps import INFINITY
from stackelberg.games.model.algebra.terms import number_text
from stackelberg.games.model.expressions.parser import parse_comparison
from stackelberg.games.model.expressions.tree import Sum
from stackelberg.games.model.problem import TOLERANCE, Player, Problem, Variable
from stackelberg.games.model.symbolic.forms import Polynomial, polynomial

log = logging.getLogger("stackelberg")

_KINDS = {"<=": "L", ">=": "G", "==": "E"}


def write_mibs(problem: Problem, path: Path) -> None:
    try:
        leader, follower = _players(problem)
        ours, theirs = _linear(leader, "leader"), _linear(follower, "followers[0]")
    except InputError as error:
        raise InputError(f"a MibS file cannot hold {error}", path) from None
    costs = {name: theirs[0].get((name,), 0.0) for name in follower.variables}
    if any(weight for key, weight in theirs[0].items() if not key or key[0] not in costs):
        log.warning(f"{path}: leaves out the terms of the follower's objective that it cannot move")
    kinds = [
        _KINDS[parse_comparison(text).sense]
        for text in (*leader.constraints, *follower.constraints)
        if isinstance(text, str)
    ]
    rows = [f"{'LF'[index >= len(leader.constraints)]}{index}" for index in range(len(kinds))]
    # Not every reader honours a stated sense, so both objectives are minimised.
    for player, place in ((leader, "leader"), (follower, "follower")):
        if player.minimize is None:
            log.warning(f"{path}: the {place}'s objective is negated, since MibS minimises")
    objective = {key: _sign(leader) * weight for key, weight in ours[0].items()}
    title = "_".join(problem.name.split()) or "problem"
    forms = dict(zip(["OBJ", *rows], [objective, *ours[1:], *theirs[1:]], strict=True))
    mps = [f"NAME {title}", "ROWS", " N  OBJ"]
    mps += [f" {kind}  {row}" for kind, row in zip(kinds, rows, strict=True)]
    mps += _sections(problem.variables, forms)
    beside = mps_written_with(path)
    own_rows = rows[len(leader.constraints) :]
    aux = ["@NUMVARS", str(len(costs)), "@NUMCONSTRS", str(len(own_rows)), "@VARSBEGIN"]
    aux += [f"{name} {number_text(_sign(follower) * cost)}" for name, cost in costs.items()]
    aux += ["@VARSEND", "@CONSTRSBEGIN", *own_rows, "@CONSTRSEND", "@NAME", title]
    with replacing(path) as first, replacing(beside) as second:
        first.write_bytes(_content([*aux, "@MPS", beside.name], path))
        second.write_bytes(_content(mps, beside))


def mps_written_with(aux: Path) -> Path:
    return aux.with_name(f"{stem(aux)}.mps{'.gz' * (aux.suffix.lower() == '.gz')}")


def _players(problem: Problem) -> tuple[Player, Player]:
    if problem.leader is None or len(problem.followers) != 1:
        raise InputError("anything but a leader and one follower")
    if problem.ties != "optimistic":
        raise InputError("pessimistic ties")
    if problem.prices:
        raise InputError("shadow prices")
    if problem.equality_tolerance != TOLERANCE:
        raise InputError("an equality_tolerance")
    for name, box in problem.variables.items():
        if name.split() != [name] or name[0] in "*#@$'":
            raise InputError(f"the name {name!r}")
        if any(INFINITY < abs(bound) < math.inf for bound in (box.lower, box.upper)):
            raise InputError(f"a finite bound as large as that of {name}")
    return problem.leader, problem.followers[0]


def _linear(player: Player, place: str) -> list[Polynomial]:
    """The objective, and then each constraint's left side less its right."""
    forms: list[Polynomial] = []
    for part, text, tree in player.expressions():
        if forms and parse_comparison(text).sense == ">=":
            tree = Sum((tree,), (-1,))
        if (form := polynomial(tree, {}, degree=1)) is None:
            raise InputError(f"{place}.{part}, which is not linear")
        forms.append(form)
    return forms


def _sections(variables: dict[str, Variable], forms: dict[str, Polynomial]) -> Iterator[str]:
    entries: dict[str, dict[str, float]] = {name: {"OBJ": 0.0} for name in variables}
    for row, form in forms.items():
        for key, weight in form.items():
            if key and weight:
                entries[key[0]][row] = weight
    yield "COLUMNS"
    for name, box in variables.items():
        lines = [_line("", name, row, weight) for row, weight in entries[name].items()]
        marks = [_line("", "MARKER", "'MARKER'", mark) for mark in ("'INTORG'", "'INTEND'")]
        yield from (marks[0], *lines, marks[1]) if box.integer else lines
    yield "RHS"
    yield from (_line("", "RHS", row, -form[()]) for row, form in forms.items() if form.get(()))
    yield "BOUNDS"
    for name, box in variables.items():
        yield (
            _line("MI", "BOUND", name)
            if box.lower == -math.inf
            else _line("LO", "BOUND", name, box.lower)
        )
        yield (
            _line("PL", "BOUND", name)
            if box.upper == math.inf
            else _line("UP", "BOUND", name, box.upper)
        )
    yield "ENDATA"


def _line(kind: str, first: str, second: str, value: Any = "") -> str:
    """In the columns of the fixed format, for as long as the names fit them."""
    text = value if isinstance(value, str) else number_text(value)
    return f" {kind:2} {first:8}  {second:8}  {text}".rstrip()


def _sign(player: Player) -> float:
    return -1.0 if player.minimize is None else 1.0


def _content(lines: Sequence[str], path: Path) -> bytes:
    content = "\n".join([*lines, ""]).encode()
    return gzip.compress(content, mtime=0) if path.suffix.lower() == ".gz" else content
