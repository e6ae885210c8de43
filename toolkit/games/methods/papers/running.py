"""Runs an engine under a job: its limits, its history and its callback."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.common.errors import InputError
from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.papers.tasks import PlayerFunctions
from stackelberg.games.model.results import FrontPoint
from stackelberg.solvers.compiling import announcing_compilation
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.search import PopulationSearch
from stackelberg.solvers.minimizing import load_kernels


class Abandoned(Exception):
    """The job ended in the middle of a generation, whose unfinished replies must not be used."""


def prepare(job: Job, *engines: Engine) -> np.random.Generator:
    with announcing_compilation():
        for engine in engines:
            load_kernels(engine)
    job.start_clock()
    return np.random.default_rng(job.seed)


def require_evaluations(job: Job, needed: int) -> None:
    if job.evaluations_left < needed:
        raise InputError(
            f"max_evaluations: the first population alone takes {needed} evaluations; "
            "raise the limit or choose a smaller population"
        )


def out_of_evaluations(job: Job, needed: int) -> bool:
    if job.evaluations_left < needed:
        job.stopped_by = "evaluation limit"
    return job.evaluations_left < needed


def lead(job: Job, search: PopulationSearch) -> Outcome:
    """Run the leader's one population, whose members carry the followers' replies."""
    require_evaluations(job, search.engine.population)

    def incumbent() -> Floats:
        layers = np.concatenate((search.best.genes, search.best.replies))
        return layers[: len(job.game.names), 0, 0]

    def record(_: PopulationSearch) -> bool:
        generation, last = search.generation, search.engine.generations
        cost, violation = search.best.cost[0, 0], search.best.violation[0, 0]
        share = generation / max(1, last)
        stop = job.record(incumbent(), cost, violation, generation=generation, share_done=share)
        return stop or (generation < last and out_of_evaluations(job, search.batch))

    try:
        found = search.run(callback=record)[0]
    except Abandoned:
        found = search.finish("callback")[0]
    if found.stopped_by != "callback":
        job.stopped_by = found.stopped_by
    details = {
        "generations": found.generations,
        "first_feasible_generation": found.first_feasible,
        "constraint_evaluations": found.points_tried,
    }
    front = []
    if found.front is not None and not job.game.followers:
        sign, trade = job.game.players[0].sign, found.front
        front = [
            FrontPoint(objective=sign * cost, violation=excess, variables=job.game.variables(point))
            for point, cost, excess in zip(trade.points, trade.costs, trade.violations, strict=True)
        ]
    return Outcome(incumbent(), front=front, details=details)


def solve_single_level(job: Job, engine: Engine) -> Outcome:
    task = PlayerFunctions(job.game.players[0], engine).task()
    return lead(job, PopulationSearch(task, engine, prepare(job, engine)))
