"""Several searches of one instance from different seeds, perhaps on other machines."""

import logging
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from stackelberg.common.budget import Deadline
from stackelberg.common.errors import InputError
from stackelberg.common.executors import submit_safely
from stackelberg.planning.assembly import audit_routes
from stackelberg.planning.job import Job, Outcome, PlanMethod, PlanProgress
from stackelberg.planning.methods.pricing import disruption
from stackelberg.planning.model.arrays import arrays_of

POLL_SECONDS = 0.1


def run_independently(job: Job, method: PlanMethod, executor: Executor | None) -> Outcome:
    """The best outcome by the audit. Each search gets the job's whole time and iterations."""
    later_seeds = np.random.SeedSequence(job.seed).generate_state(job.searches - 1).tolist()
    seeds, clock = [job.seed, *later_seeds], Deadline()
    if executor is None:
        outcomes = [method.run(replace(job, seed=seed)) for seed in seeds if not job.stop.is_set()]
    else:
        outcomes = _gather(job, method, seeds, executor)
    # Stopped before any search came back: a stopped local one returns its first plan at once.
    outcomes = outcomes or [method.run(job)]
    best = min(outcomes, key=lambda outcome: _rank(job, outcome))
    iterations = sum(outcome.iterations for outcome in outcomes)
    return replace(best, iterations=iterations, seconds=clock.seconds)


def _gather(job: Job, method: PlanMethod, seeds: list[int], executor: Executor) -> list[Outcome]:
    """The searches that finish. One lost with its worker or scheduler costs only itself."""
    local = ("arrays", "report_progress", "stop", "seed", "searches")
    portable = {name: value for name, value in vars(job).items() if name not in local}
    futures = [submit_safely(executor, _run, method, seed=seed, **portable) for seed in seeds]
    clock = Deadline()
    while True:
        # `wait` overlooks a future that its executor cancelled without saying so.
        wait([each for each in futures if not each.done()], POLL_SECONDS, FIRST_COMPLETED)
        ended = [future for future in futures if future.done()]
        finished = [future.result() for future in ended if not _failure(future)]
        costs = [point.cost for outcome in finished for point in outcome.history[-1:]]
        job.report_progress(
            PlanProgress(
                seconds=clock.seconds,
                iterations=sum(outcome.iterations for outcome in finished),
                share_done=len(ended) / len(futures),
                best_cost=min(costs, default=None),
            )
        )
        if len(ended) == len(futures) or job.stop.is_set():
            break
    for future in futures:
        future.cancel()
    if failures := [*filter(None, map(_failure, ended))]:
        lost = f"{len(failures)} of {len(futures)} searches were lost: {failures[0]}"
        if not finished:
            raise InputError(lost)
        logging.getLogger("stackelberg").warning("%s. The plan is the best of the rest.", lost)
    return finished


def _failure(future: Future) -> str | None:
    if future.cancelled() or isinstance(error := future.exception(), CancelledError):
        return "the connection to the workers ended"
    return None if error is None else str(error) or type(error).__name__


def _run(method: PlanMethod, **fields: Any) -> Outcome:
    arrays = arrays_of(fields["instance"])
    return method.run(Job(arrays=arrays, report_progress=lambda _: None, stop=Event(), **fields))


def _rank(job: Job, outcome: Outcome) -> tuple[int, float]:
    verdict = audit_routes(job, outcome.trips)
    cost = np.inf if verdict.leader_cost is None else verdict.leader_cost
    return len(verdict.violations), cost + disruption(job, outcome.trips)
