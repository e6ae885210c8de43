"""Why a problem is infeasible: a few rows that conflict, and the point that comes nearest."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from stackelberg.reference.arrays import Floats
from stackelberg.reference.bilevel.problem import LinearBilevel, one_sided, table
from stackelberg.reference.bilevel.solving import solve_linear_bilevel
from stackelberg.reference.bilevel.state import ProofState
from stackelberg.reference.linear import LinearProgram, Rows, SolverError


def conflicting_rows(problem: LinearBilevel, clock: ProofState) -> tuple[list[int], bool]:
    """For an infeasible problem: rows, the leader's counted first, and whether they conflict only
    because the followers optimise. Given time, none of them can be spared."""
    program = problem.joint_program()
    lower, upper = program.row_lower, program.row_upper

    def cannot_hold(rows: list[int]) -> bool:
        kept = np.isin(np.arange(len(lower)), rows)
        program.row_lower = np.where(kept, lower, -np.inf)
        program.row_upper = np.where(kept, upper, np.inf)
        with suppress(SolverError):
            return not clock.is_over() and clock.solve(program) is None
        return False

    def are_broken_by_replies(rows: list[int]) -> bool:
        kept = replace(problem, cost=0 * problem.cost, rows=problem.rows[np.array(rows, int)])
        state = ProofState(kept, clock.deadline.seconds_left, report=lambda _: clock.is_over())
        if not state.is_over():
            solve_linear_bilevel(state)
        return state.proved and state.point is None

    every = list(range(len(lower)))
    if not problem.followers or cannot_hold(every):
        return _needed([], every, cannot_hold), False
    return _needed([], every[: len(problem.rows.lower)], are_broken_by_replies), True


def nearest_point(problem: LinearBilevel, clock: ProofState) -> Floats:
    """Within the bounds, it breaks the rows least, each in units of its largest entry."""
    joint, size = problem.joint_program(), problem.size
    width = len(joint.lower)
    rows = table(joint.rows, joint.columns, joint.values, (len(joint.row_lower), width))
    matrix, limits = one_sided(Rows(rows, joint.row_lower, joint.row_upper))
    point = None
    if len(limits):
        sizes = abs(matrix).max(axis=1).toarray().ravel()
        program = LinearProgram(joint.lower, joint.upper, joint.integer)
        program.add_variables(np.zeros(len(limits)), np.full(len(limits), np.inf), False)
        stretched = sparse.hstack([matrix, sparse.diags_array(-np.where(sizes > 0, sizes, 1))])
        program.add_rows(Rows(stretched, np.full(len(limits), -np.inf), limits))
        program.set_cost(np.append(np.zeros(width), np.ones(len(limits))))
        try:
            point = clock.solve(program)
        except SolverError as error:
            point = error.best
    return np.clip(np.zeros(size) if point is None else point[:size], problem.lower, problem.upper)


def _needed(
    given: list[int], rows: list[int], conflict: Callable[[list[int]], bool], check: bool = True
) -> list[int]:
    """Those of ``rows`` that a conflict needs beside ``given`` (Junker's QuickXplain, 2004)."""
    if not rows or (check and conflict(given)):
        return []
    if len(rows) == 1:
        return rows
    first, second = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    second = _needed(given + first, second, conflict)
    return _needed(given + second, first, conflict, check=bool(second)) + second
