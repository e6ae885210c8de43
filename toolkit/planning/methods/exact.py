"""The proved optimum of a small instance; of a larger one, a good plan and a lower bound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, ClassVar

from stackelberg.common import budget
from stackelberg.common.arrays import Floats
from stackelberg.planning.job import MATRIX_RETAILERS, Job, Outcome, PlanMethod, PlanProgress
from stackelberg.planning.methods.nonlinear import Relinearised
from stackelberg.planning.methods.pricing import routing_cost
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.indexing import depot_loads
from stackelberg.planning.model.results import Milestone

if TYPE_CHECKING:
    from stackelberg.planning.methods.bound.partition import RouteBound
    from stackelberg.reference.bilevel_plan import RoutingProblem
    from stackelberg.reference.deadline import Deadline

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
        """Search briefly, and then prove what can be proved.

        Args:
            job: the instance, the limits, and where to start.
        """
        from stackelberg.planning.methods.bound import Bound, load_kernels
        from stackelberg.planning.methods.bound.enumeration import MOST_RETAILERS
        from stackelberg.reference.bilevel_plan import is_small
        from stackelberg.reference.deadline import Deadline

        limit = TIME_LIMIT if job.time_limit is None else job.time_limit
        job, arrays = replace(job, time_limit=limit), job.arrays
        small = is_small(arrays.depot_count, arrays.retailer_count)
        listable = arrays.retailer_count <= MOST_RETAILERS
        if not small:
            load_kernels(arrays)
        outcome = _search(job, limit * (OPENING_SHARE if listable else SEARCH_SHARE), small)
        deadline = Deadline(limit, job.stop.is_set, spent=outcome.seconds)
        share = 0.1 if small else 0.5 if listable else 1.0
        bound = Bound(job.instance, arrays, job.ties, deadline.part(share), by_routes=not small)
        outcome = replace(outcome, lower_bound=bound.value)
        if small:
            outcome = _prove_by_subsets(job, outcome, deadline)
        elif listable and bound.routes is not None:
            outcome = _prove_by_routes(job, outcome, bound.routes, deadline)
        return replace(outcome, seconds=deadline.seconds)


def routing_of(arrays: InstanceArrays) -> RoutingProblem:
    from stackelberg.reference.bilevel_plan import RoutingProblem, VehicleKind

    columns = (getattr(arrays.fleet, name).tolist() for name in VehicleKind._fields)
    return RoutingProblem(
        depot_count=arrays.depot_count,
        kinds=list(map(VehicleKind, *columns)),
        distances=arrays.travel.distance_matrix(),
        times=arrays.travel.time_matrix(),
        demand=arrays.demand,
        service_time=arrays.service_time,
        opens=arrays.opens,
        closes=arrays.closes,
    )


def _share_done(job: Job, seconds: float) -> float:
    return budget.Deadline(job.time_limit, spent=seconds).share_spent(0, job.iterations)


def _search(job: Job, seconds: float, small: bool) -> Outcome:
    def report(progress: PlanProgress) -> None:
        share = _share_done(job, progress.seconds)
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


def _leader_cost(job: Job, routes: Sequence[IndexedRoute]) -> float:
    cost = routing_cost(job.instance, job.arrays, routes)
    return cost + _purchases(job, depot_loads(job.arrays, routes)) if cost < inf else inf


def _improved(outcome: Outcome, routes: list[IndexedRoute], cost: float, seconds: float) -> Outcome:
    milestone = Milestone(seconds=seconds, iteration=outcome.iterations, cost=cost)
    return replace(outcome, trips=routes, history=[*outcome.history, milestone])


def _prove_by_routes(job: Job, outcome: Outcome, bound: RouteBound, deadline: Deadline) -> Outcome:
    from stackelberg.planning.methods.bound.enumeration import choose_routes
    from stackelberg.reference.bilevel_plan import PROVED

    best = _leader_cost(job, outcome.trips)
    if best == inf or (chosen := choose_routes(bound, best, deadline)) is None:
        return outcome
    least, routes = chosen
    if (cost := _leader_cost(job, routes)) < best:
        best, outcome = cost, _improved(outcome, routes, cost, deadline.seconds)
    lower_bound = max(min(least, best) * (1 - PROVED), outcome.lower_bound or 0.0)
    return replace(outcome, lower_bound=lower_bound, proved_optimal=least >= best * (1 - PROVED))


def _prove_by_subsets(job: Job, outcome: Outcome, deadline: Deadline) -> Outcome:
    from stackelberg.planning.methods.bound import market_of
    from stackelberg.reference.bilevel_plan import prove_optimum

    best, iteration = _leader_cost(job, outcome.trips), outcome.iterations
    routing, market = routing_of(job.arrays), market_of(job.instance, job.arrays, job.ties)
    for proof in prove_optimum(routing, market, partial(_purchases, job), deadline, best):
        seconds = deadline.seconds
        if proof.routes is not None and proof.cost < best:
            best = proof.cost
            outcome = _improved(
                outcome, [IndexedRoute(kind, stops) for kind, stops in proof.routes], best, seconds
            )
        if proof.complete and best == inf:
            return Outcome([], iteration, seconds, proved_infeasible=True)
        bound = max(proof.bound, outcome.lower_bound or 0.0)
        outcome = replace(outcome, lower_bound=bound, proved_optimal=proof.complete)
        job.report_progress(
            PlanProgress(
                seconds=seconds,
                iterations=iteration,
                share_done=_share_done(job, seconds),
                best_cost=best if best < inf else None,
            )
        )
    return outcome
