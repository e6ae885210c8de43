"""One search for a problem with followers, from preparation to its outcome."""

from contextlib import suppress
from functools import partial
from importlib import import_module

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats
from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.nested.ledger import ChoiceArchive
from stackelberg.games.methods.nested.nash import seek_equilibria
from stackelberg.games.methods.nested.search import LeaderSearch
from stackelberg.games.methods.nested.variational import solve_at_once
from stackelberg.games.methods.nested.workers import Stopped, Workers
from stackelberg.games.methods.windows import Found, search_windows
from stackelberg.games.model.expressions.tape import Tape
from stackelberg.games.model.expressions.tree import Name
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.memory import without_collection
from stackelberg.games.model.symbolic.slopes import CompiledTape
from stackelberg.games.replies.arena import ScaledGame
from stackelberg.solvers.compiling import announcing_compilation


def run(job: Job, patience: int | None, follower_effort: int) -> Outcome:
    """The search starts from the job's best point, if it has one."""
    _warm_up(job)
    job.start_clock()
    rng = np.random.default_rng(job.seed)
    with np.errstate(all="ignore"):
        with without_collection(job.game):
            direct = solve_at_once(job)
        search = partial(_search, job, patience, follower_effort, rng)
        return direct or search_windows(job, search, job.best)


def _warm_up(job: Job) -> None:
    """Imports and compilation are not part of the search, nor of its time limit."""
    if all(player.opaque for player in job.game.players):
        return
    import_module("ortools.linear_solver.pywraplp")
    with announcing_compilation():
        tape = CompiledTape(Tape([Name("x")], ["x"]), 1.0)
        tape.values(np.zeros((1, 1)))
        tape.jacobians(np.zeros((1, 1)), np.zeros(1, np.int64))


def _search(
    job: Job, patience: int | None, effort: int, rng: Generator, frame: Frame, start: Floats | None
) -> Found:
    scaled = ScaledGame(job.game, frame)
    archive = ChoiceArchive(job, Workers(job, scaled), effort, rng)
    others: list[Floats] = []
    with suppress(Stopped):
        if start is not None:
            archive.attempt(start[None], effort=effort)
        if job.game.leader is None:
            seek_equilibria(archive, patience, others)
        else:
            LeaderSearch(archive, patience).run()
    best = archive.close()
    # The followers' constraints can be met, so what is missing is agreement.
    no_equilibrium = best.shortfall > 0 and not scaled.independent and archive.followers_fit(best)
    outcome = Outcome(
        best.point,
        no_equilibrium=no_equilibrium,
        equilibria=others,
        details={"leader_choices": float(archive.attempts)} if job.game.leader else {},
    )
    return Found(outcome, best.violation)
