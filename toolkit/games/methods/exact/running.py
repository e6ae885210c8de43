"""One run of the exact solvers, from the model to its outcome."""

import math
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.exact.infeasible import explain
from stackelberg.games.methods.exact.model import INSIDE, widened
from stackelberg.reference.bilevel import Ledger, LinearBilevel, solve_linear_bilevel

SLIGHTLY = 1 / 30


class ExactRun(NamedTuple):
    outcome: Outcome
    final: bool = True  # it leaves nothing for another search to do
    doubt: str = ""  # why nothing is proved, as a sentence


def solve_exactly(job: Job, model: LinearBilevel, *, insist: bool) -> ExactRun:
    """Each node counts as one of the leader's evaluations."""
    game = job.game
    for module in ("pywraplp", "linear_solver_pb2"):
        import_module(f"ortools.linear_solver.{module}")
    job.start_clock()
    ledger = _run(job, model, insist)
    if ledger.proved and ledger.point is None and ledger.endless_follower is None:
        # Nothing is infeasible that the audit would let pass.
        ledger = _run(job, widened(model, game, INSIDE), insist, recorded=False)
        if ledger.point is not None:
            closer = _run(job, widened(model, game, SLIGHTLY), insist)
            ledger = ledger if closer.point is None else closer
    if ledger.proved and ledger.point is None:
        return ExactRun(explain(job, model, ledger.endless_follower))
    _record(job, ledger)
    finished = ledger.proved or ledger.unbounded
    stopped = not finished and job.should_stop()
    if finished and not job.stop.is_set():
        job.stopped_by = "method"
    reason = "the search was stopped" if stopped else ledger.doubt or "the proof was not closing"
    outcome = Outcome(
        point=np.clip(0.0, game.lower, game.upper) if ledger.point is None else ledger.point,
        proved_optimal=ledger.proved and game.leader is not None,
        proved_unbounded=ledger.unbounded,
        bound=job.bound,
        details={"nodes": ledger.nodes},
    )
    if finished:
        return ExactRun(outcome)
    beyond = "" if job.bound is None else " beyond the bound"
    doubt = f"Nothing is proved{beyond}: {reason}."
    message = "No valid answer was found. " * (ledger.point is None) + doubt
    final = stopped or not (ledger.doubt or ledger.point is None)
    return ExactRun(replace(outcome, message=message), final, doubt)


def _run(job: Job, model: LinearBilevel, insist: bool, recorded: bool = True) -> Ledger:
    first, last = job.game.players[0], job.game.players[-1]
    counted = [0, 0]

    def report(ledger: Ledger) -> bool:
        first.evaluations += ledger.nodes - counted[0]
        last.evaluations += ledger.follower_solves - counted[1]
        counted[:] = ledger.nodes, ledger.follower_solves
        if recorded:
            _record(job, ledger)
        return job.should_stop()

    ledger = Ledger(model, job.seconds_left, job.evaluations_left, report)
    solve_linear_bilevel(ledger, insist=insist, seed=job.seed)
    report(ledger)
    return ledger


def _record(job: Job, ledger: Ledger) -> None:
    leader, constant = job.game.leader, ledger.problem.constant
    job.bound = None
    if leader and math.isfinite(ledger.bound):
        job.bound = leader.sign * (ledger.bound + constant) + 0.0
    if ledger.point is not None:
        job.record(ledger.point, ledger.cost + constant)
