"""Runs a colony within a job's limits, against the exact follower or an evolved one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats, Integers
from stackelberg.common.budget import Deadline
from stackelberg.planning.job import Claim, Job, Outcome, PlanProgress
from stackelberg.planning.methods.colonies.ants import (
    Ground,
    build_walks,
    ground_of,
    make_swarm,
    routes_in,
)
from stackelberg.planning.methods.colonies.options import ColonyOptions
from stackelberg.planning.methods.pricing import routing_cost
from stackelberg.planning.model.arrays import IndexedRoute
from stackelberg.planning.model.indexing import depot_loads
from stackelberg.planning.model.results import Milestone
from stackelberg.planning.producer.exact_answer import exact_answer
from stackelberg.planning.producer.fast_answer import Follower, answer, make_follower
from stackelberg.planning.producer.problem import lane_costs_of
from stackelberg.solvers.ant_colony import ColonyRules, Trails, Walk, run_colony
from stackelberg.solvers.compiling import announcing_compilation, entry_point
from stackelberg.solvers.differential.transport import (
    EvolvedTransport,
    TransportRules,
    evolve_transport,
)

Mapper = Callable[..., Iterator[EvolvedTransport]]  # `map`, or a pool's

OPTIMAL = 1e-9  # a smaller relative gap is rounding
SAMPLES = 40  # answers checked over a run, where each check is a mixed-integer programme

ITERATIONS = 4000  # the thesis's budget, for a job without limits
MILESTONES = 200  # evenly spaced ones, beside those of each new best
REPORT_EVERY = 0.1  # seconds


class ProducerReplies(NamedTuple):
    """By ant. An exact follower leaves the last two empty."""

    acquisition_cost: Floats
    shortage: Floats  # what no open lane can carry
    flows: list[Floats]
    gaps: list[float | None]  # relative to the exact follower's cost; None if unchecked


class ExactProducer:
    def __init__(self, job: Job) -> None:
        arrays = job.arrays
        self.follower = make_follower(
            arrays.supply, arrays.production_cost, arrays.acquisition_cost, job.ties
        )

    def reply(self, loads: Floats, share_done: float) -> ProducerReplies:
        acquisition, _, shortage = _exact_costs(self.follower, loads)
        return ProducerReplies(acquisition, shortage, [], [])


class EvolvingProducer(ExactProducer):
    """The exact follower only keeps score here: the ants never see its answers."""

    def __init__(self, job: Job, options: ColonyOptions, rng: Generator, mapper: Mapper) -> None:
        super().__init__(job)
        self.job, self.options, self.rng, self.mapper = job, options, rng, mapper
        self.costs = lane_costs_of(job.instance, job.arrays)
        self.is_linear = not self.costs.curves()
        self.evaluations = self.checked = self.optimal = 0

    def reply(self, loads: Floats, share_done: float) -> ProducerReplies:
        """Once told to stop, it answers no further ant."""
        rules, arrays = self._rules(share_done), self.job.arrays
        optima = _exact_costs(self.follower, loads)[1] if self.is_linear else None

        def evolve(wanted: Floats, seed: int) -> EvolvedTransport:
            return evolve_transport(arrays.supply, wanted, *self.costs, rules=rules, rng=seed)

        flows, gaps, seeds = [], [], self.rng.integers(2**62, size=len(loads))
        for ant, evolved in enumerate(self.mapper(evolve, loads, seeds)):
            self.evaluations += evolved.evaluations
            optimum = self._sample(loads[ant], share_done) if optima is None else optima[ant]
            flows.append(evolved.flows)
            gaps.append(None if optimum is None else self._score(evolved.cost, optimum))
            if self.job.stop.is_set():
                break
        acquisition = (np.array(flows) * arrays.acquisition_cost).sum(axis=(1, 2))
        return ProducerReplies(acquisition, np.zeros(len(flows)), flows, gaps)

    def _rules(self, share_done: float) -> TransportRules:
        options = self.options
        growth = int(share_done * (options.last_patience - options.first_patience))
        is_plus = options.follower == "de-plus"
        return TransportRules(
            population=options.population,
            generations=options.generations,
            scale=options.scale,
            repair=options.repair,
            patience=options.first_patience + growth if is_plus else None,
            mutation="target-to-rand/1" if is_plus else "rand/1",
        )

    def _sample(self, loads: Floats, share_done: float) -> float | None:
        if self.checked > share_done * SAMPLES:
            return None
        exact = exact_answer(self.job.instance, self.job.arrays, loads, self.job.ties)
        return None if exact is None else exact.follower_cost

    def _score(self, cost: float, optimum: float) -> float:
        gap = float((cost - optimum) / (optimum or cost or 1.0))
        self.checked += 1
        self.optimal += gap <= OPTIMAL
        return gap if gap > OPTIMAL else 0.0


def _exact_costs(follower: Follower, loads: Floats) -> Floats:
    """Rows of acquisition cost, production cost and shortage, with a column for each ant."""
    costs = np.empty((3, len(loads)))
    _answer_each(follower, loads, costs)
    return costs


@entry_point
def _answer_each(follower: Follower, loads: Floats, costs: Floats) -> None:
    for ant in range(len(loads)):
        costs[0, ant], costs[1, ant], costs[2, ant] = answer(follower, loads[ant])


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
    deadline, ground = Deadline(job.time_limit), ground_of(job.arrays, job.arrays.retailer_count)
    # Each ant changes the trails for the next, so only their answers can be shared out.
    with ThreadPoolExecutor(job.workers) as pool:
        return _Colony(options, job, ground, pool.map if job.workers > 1 else map).run(deadline)


def _warm_up(options: ColonyOptions, job: Job) -> None:
    """Load the kernels on the depots and one retailer, before the clock starts."""
    brief = options.model_copy(update={"generations": 1, "ants": 1})
    instance = job.instance.model_copy(update={"lane_terms": ()})
    limits = replace(job, iterations=1, time_limit=None, start=None)
    trial = replace(limits, instance=instance, report_progress=lambda _: None)
    _Colony(brief, trial, ground_of(job.arrays, 1), map).run(Deadline())


class _Colony:
    def __init__(self, options: ColonyOptions, job: Job, ground: Ground, mapper: Mapper) -> None:
        self.options, self.job, self.ground = options, job, ground
        self.rng = np.random.default_rng(job.seed)
        self.producer = ExactProducer(job)
        if options.follower != "exact" and job.instance.plants:
            self.producer = EvolvingProducer(job, options, self.rng, mapper)
        self.share_done = 0.0

    def run(self, deadline: Deadline) -> Outcome:
        job, history, reported, marks = self.job, [], -np.inf, 0
        rules = ColonyRules(**self.options.model_dump(include=set(ColonyRules.model_fields)))
        start = self._walk_along(job.start) if job.start else None
        retailers = len(self.ground.demand) - self.ground.depot_count
        colony = run_colony(self._send_ants, self.ground.distances, rules, start, visits=retailers)
        for iteration, (latest, best) in enumerate(colony):
            seconds, cost = deadline.seconds, None if best.violation else best.cost
            self.share_done = deadline.share_spent(iteration, job.iterations)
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
        routes = routes_in(best.nodes, best.vehicle_types, self.ground.depot_count)
        return Outcome(routes, iteration, seconds, history, self._claim(best))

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

    def _walk_along(self, routes: Sequence[IndexedRoute]) -> _AnsweredWalk | None:
        """An earlier plan as the first best walk, unless it breaks a rule."""
        arrays, nodes = self.job.arrays, []
        routing = routing_cost(self.job.instance, arrays, routes)
        if routing == np.inf:
            return None
        for route in routes:
            depot = arrays.fleet.depot[route.vehicle_type]
            nodes += [depot, *(arrays.depot_count + stop for stop in route.retailers), depot]
        replies = self.producer.reply(depot_loads(arrays, routes)[None], 0.0)
        return _AnsweredWalk(
            nodes=np.array(nodes, np.int64),
            cost=routing + float(replies.acquisition_cost[0]),
            violation=float(self._in_retailers(replies.shortage)[0]),
            vehicle_types=np.array([route.vehicle_type for route in routes]),
            flows=replies.flows[0] if replies.flows else None,
            follower_gap=None,
        )

    def _claim(self, best: _AnsweredWalk) -> Claim | None:
        producer = self.producer
        if best.flows is None or not isinstance(producer, EvolvingProducer):
            return None
        share = producer.optimal / producer.checked if producer.checked else None
        return Claim(best.flows, share, producer.evaluations)
