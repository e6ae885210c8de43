"""Runs a colony within a job's limits, and keeps its record."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.job import Claim, Job, Outcome, PlanProgress
from stackelberg.planning.methods.budget import share_spent
from stackelberg.planning.methods.colonies.ants import (
    Ground,
    build_walks,
    ground_of,
    make_swarm,
    trips_in,
)
from stackelberg.planning.methods.colonies.options import ColonyOptions
from stackelberg.planning.methods.colonies.producers import EvolvingProducer, ExactProducer, Mapper
from stackelberg.planning.methods.pricing import routing_cost
from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.planning.model.results import Milestone
from stackelberg.planning.model.trips import depot_loads
from stackelberg.solvers.ant_colony import ColonyRules, Trails, Walk, run_colony
from stackelberg.solvers.compiling import announcing_compilation

ITERATIONS = 4000  # the thesis's budget, for a job without limits
MILESTONES = 200  # evenly spaced ones, beside those of each new best
REPORT_EVERY = 0.1  # seconds


@dataclass(frozen=True, kw_only=True)
class _AnsweredWalk(Walk):
    vehicle_types: Integers
    flows: Floats | None
    follower_gap: float | None


def run_ants(options: ColonyOptions, job: Job) -> Outcome:
    if job.time_limit is None and job.iterations is None:
        job = replace(job, iterations=ITERATIONS)
    with announcing_compilation():
        _warm_up(options, job)
    started, ground = perf_counter(), ground_of(job.arrays, job.arrays.retailer_count)
    # Each ant changes the trails for the next, so only their answers can be shared out.
    with ThreadPoolExecutor(job.workers) as pool:
        return _Colony(options, job, ground, pool.map if job.workers > 1 else map).run(started)


def _warm_up(options: ColonyOptions, job: Job) -> None:
    """Load the kernels on the depots and one retailer, before the clock starts."""
    brief = options.model_copy(update={"generations": 1, "ants": 1})
    instance = job.instance.model_copy(update={"lane_terms": ()})
    limits = replace(job, iterations=1, time_limit=None, start=None)
    trial = replace(limits, instance=instance, report_progress=lambda _: None)
    _Colony(brief, trial, ground_of(job.arrays, 1), map).run(perf_counter())


class _Colony:
    def __init__(self, options: ColonyOptions, job: Job, ground: Ground, mapper: Mapper) -> None:
        self.options, self.job, self.ground = options, job, ground
        self.rng = np.random.default_rng(job.seed)
        self.producer = ExactProducer(job)
        if options.follower != "exact" and job.instance.plants:
            self.producer = EvolvingProducer(job, options, self.rng, mapper)
        self.share_done = 0.0

    def run(self, started: float) -> Outcome:
        job, history, reported, marks = self.job, [], -np.inf, 0
        rules = ColonyRules(**self.options.model_dump(include=set(ColonyRules.model_fields)))
        start = self._walk_along(job.start) if job.start else None
        retailers = len(self.ground.demand) - self.ground.depot_count
        colony = run_colony(self._send_ants, self.ground.distances, rules, start, visits=retailers)
        for iteration, (latest, best) in enumerate(colony):
            seconds, cost = perf_counter() - started, None if best.violation else best.cost
            self.share_done = share_spent(job, iteration, seconds)
            is_due = self.share_done * MILESTONES >= marks
            if cost is not None and (latest is best or is_due):
                marks += is_due
                gap = latest.follower_gap
                history.append(
                    Milestone(seconds=seconds, iteration=iteration, cost=cost, follower_gap=gap)
                )
            if seconds - reported >= REPORT_EVERY:
                reported, done = seconds, self.share_done
                job.report_progress(
                    PlanProgress(
                        seconds=seconds, iterations=iteration, share_done=done, best_cost=cost
                    )
                )
            if self.share_done >= 1 or job.stop.is_set():
                break
        trips = trips_in(best.nodes, best.vehicle_types, self.ground.depot_count)
        return Outcome(trips, iteration, seconds, history, self._claim(best))

    def _send_ants(self, trails: Trails, count: int) -> _AnsweredWalk:
        swarm = make_swarm(self.ground, count)
        build_walks(self.ground, trails, swarm, self.rng)
        asked = np.lexsort((swarm.routing_cost, swarm.stranded))
        asked = asked[:1] if self.options.follower == "de" else asked
        replies = self.producer.reply(swarm.loads[asked], self.share_done)
        asked = asked[: len(replies.shortage)]
        costs = swarm.routing_cost[asked] + replies.acquisition_cost
        violations = swarm.stranded[asked] + self._in_retailers(replies.shortage)
        best = np.lexsort((costs, violations))[0]
        ant = asked[best]
        return _AnsweredWalk(
            nodes=swarm.nodes[ant, : swarm.length[ant]],
            cost=float(costs[best]),
            violation=float(violations[best]),
            vehicle_types=swarm.vehicle_types[ant],
            flows=replies.flows[best] if replies.flows else None,
            follower_gap=replies.gaps[best] if replies.gaps else None,
        )

    def _in_retailers(self, amounts: Floats) -> Floats:
        return amounts / (self.ground.demand.mean() or 1.0)

    def _walk_along(self, trips: Sequence[IndexedRoute]) -> _AnsweredWalk | None:
        """An earlier plan as the first best walk, unless it breaks a rule."""
        arrays, nodes = self.job.arrays, []
        routing = routing_cost(self.job.instance, arrays, trips)
        if routing == np.inf:
            return None
        for kind, retailers in trips:
            depot = arrays.fleet.depot[kind]
            nodes += [depot, *(arrays.depot_count + retailer for retailer in retailers), depot]
        replies = self.producer.reply(depot_loads(arrays, trips)[None], 0.0)
        return _AnsweredWalk(
            nodes=np.array(nodes, np.int64),
            cost=routing + float(replies.acquisition_cost[0]),
            violation=float(self._in_retailers(replies.shortage)[0]),
            vehicle_types=np.array([trip.vehicle_type for trip in trips]),
            flows=replies.flows[0] if replies.flows else None,
            follower_gap=None,
        )

    def _claim(self, best: _AnsweredWalk) -> Claim | None:
        producer = self.producer
        if best.flows is None or not isinstance(producer, EvolvingProducer):
            return None
        share = producer.optimal / producer.checked if producer.checked else None
        return Claim(best.flows, share, producer.evaluations)
