"""The proved optimum of a small instance; of a larger one, a good plan and a lower bound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING, ClassVar

from stackelberg.common.arrays import Floats
from stackelberg.planning.job import MATRIX_RETAILERS, Job, Outcome, PlanMethod, PlanProgress
from stackelberg.planning.methods.budget import share_spent
from stackelberg.planning.methods.nonlinear import Relinearised
from stackelberg.planning.methods.pricing import routing_cost
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.results import Milestone
from stackelberg.planning.model.trips import depot_loads

if TYPE_CHECKING:
    from stackelberg.planning.methods.bound.routes.rounds import RouteBound
    from stackelberg.reference.mixed_integer import Deadline
    from stackelberg.reference.subset_routes import Routing

TIME_LIMIT = 60.0  # seconds, for a job without one
OPENING_ITERATIONS = 2000  # of search, so that there is a plan to return whenever the proof stops
OPENING_SHARE = 0.2  # of the time limit, at most
OPENING_SECONDS = 1.0  # allowed under any limit: those iterations usually take milliseconds
SEARCH_SHARE = 0.5  # on an instance too large to prove; the bound gets the rest


class Exact(PlanMethod):
    """A mixed-integer model that holds the follower to its optimum, for up to 14 retailers.

    Up to 64, it tries to close the gap of the lower bound. When stopped early, or where that
    fails, it returns its best plan and the bound.
    """

    honours: ClassVar[frozenset[str]] = frozenset({"fixed_cost", "distance_cost"})
    most_retailers: ClassVar[int] = MATRIX_RETAILERS

    @property
    def name(self) -> str:
        return "exact"

    def run(self, job: Job) -> Outcome:
        from stackelberg.planning.methods.bound import Bound, load_kernels
        from stackelberg.planning.methods.bound.routes.enumeration import MOST_RETAILERS
        from stackelberg.reference.bilevel_plan import is_small
        from stackelberg.reference.mixed_integer import Deadline

        limit = TIME_LIMIT if job.time_limit is None else job.time_limit
        job, arrays = replace(job, time_limit=limit), job.arrays
        small = is_small(arrays.depot_count, arrays.retailer_count)
        listable = arrays.retailer_count <= MOST_RETAILERS
        if not small:
            load_kernels(arrays)
        outcome = _search(job, limit * (OPENING_SHARE if listable else SEARCH_SHARE), small)
        deadline = Deadline(limit, job.stop, perf_counter() - outcome.seconds)
        share = 0.1 if small else 0.5 if listable else 1.0
        bound = Bound(job.instance, arrays, job.ties, deadline.part(share), by_routes=not small)
        outcome = replace(outcome, lower_bound=bound.value)
        if small:
            outcome = _prove_by_subsets(job, outcome, deadline)
        elif listable and bound.routes is not None:
            outcome = _prove_by_routes(job, outcome, bound.routes, deadline)
        return replace(outcome, seconds=perf_counter() - deadline.started)


def routing_of(arrays: InstanceArrays) -> Routing:
    from stackelberg.reference.subset_routes import Routing, VehicleKind

    columns = (getattr(arrays.fleet, name).tolist() for name in VehicleKind._fields)
    return Routing(
        depot_count=arrays.depot_count,
        kinds=list(map(VehicleKind, *columns)),
        distances=arrays.travel.distance_matrix(),
        times=arrays.travel.time_matrix(),
        demand=arrays.demand,
        service_time=arrays.service_time,
        opens=arrays.opens,
        closes=arrays.closes,
    )


def _search(job: Job, seconds: float, small: bool) -> Outcome:
    def report(progress: PlanProgress) -> None:
        share = share_spent(job, 0, progress.seconds)
        job.report_progress(progress.model_copy(update={"share_done": share}))

    iterations = job.iterations
    if small and iterations is None:
        seconds, iterations = max(seconds, OPENING_SECONDS), OPENING_ITERATIONS
    opening = replace(job, time_limit=seconds, iterations=iterations, report_progress=report)
    return Relinearised().run(opening)


def _purchases(job: Job, loads: Floats) -> float:
    from stackelberg.planning.producer.exact_answer import exact_answer

    answer = exact_answer(job.instance, job.arrays, loads, job.ties)
    return inf if answer is None else answer.leader_cost


def _leader_cost(job: Job, trips: Sequence[IndexedRoute]) -> float:
    cost = routing_cost(job.instance, job.arrays, trips)
    return cost + _purchases(job, depot_loads(job.arrays, trips)) if cost < inf else inf


def _improved(outcome: Outcome, trips: list[IndexedRoute], cost: float, seconds: float) -> Outcome:
    milestone = Milestone(seconds=seconds, iteration=outcome.iterations, cost=cost)
    return replace(outcome, trips=trips, history=[*outcome.history, milestone])


def _prove_by_routes(job: Job, outcome: Outcome, bound: RouteBound, deadline: Deadline) -> Outcome:
    from stackelberg.planning.methods.bound.routes.proof import choose_routes
    from stackelberg.reference.bilevel_plan import PROVED

    best = _leader_cost(job, outcome.trips)
    if best == inf or (chosen := choose_routes(bound, best, deadline)) is None:
        return outcome
    least, trips = chosen
    if (cost := _leader_cost(job, trips)) < best:
        best, outcome = cost, _improved(outcome, trips, cost, perf_counter() - deadline.started)
    lower_bound = max(min(least, best) * (1 - PROVED), outcome.lower_bound or 0.0)
    return replace(outcome, lower_bound=lower_bound, proved_optimal=least >= best * (1 - PROVED))


def _prove_by_subsets(job: Job, outcome: Outcome, deadline: Deadline) -> Outcome:
    from stackelberg.planning.methods.bound import market_of
    from stackelberg.reference.bilevel_plan import prove_optimum

    best, iteration = _leader_cost(job, outcome.trips), outcome.iterations
    routing, market = routing_of(job.arrays), market_of(job.instance, job.arrays, job.ties)
    for proof in prove_optimum(routing, market, partial(_purchases, job), deadline, best):
        seconds = perf_counter() - deadline.started
        if proof.trips is not None and proof.cost < best:
            best = proof.cost
            outcome = _improved(
                outcome, [IndexedRoute(*trip) for trip in proof.trips], best, seconds
            )
        if proof.complete and best == inf:
            return Outcome([], iteration, seconds, proved_infeasible=True)
        bound = max(proof.bound, outcome.lower_bound or 0.0)
        outcome = replace(outcome, lower_bound=bound, proved_optimal=proof.complete)
        job.report_progress(
            PlanProgress(
                seconds=seconds,
                iterations=iteration,
                share_done=share_spent(job, 0, seconds),
                best_cost=best if best < inf else None,
            )
        )
    return outcome
