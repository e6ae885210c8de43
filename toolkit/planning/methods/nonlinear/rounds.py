"""Rounds of search against stand-ins for a non-linear producer, each priced exactly.

What the leader pays jumps wherever the producer changes lanes, so no one stand-in is right. Rounds
follow the prices near the best plan, try other prices, or steer toward loads found to be cheap.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from time import perf_counter

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.planning.job import Job, Outcome, PlanProgress
from stackelberg.planning.methods.budget import share_spent
from stackelberg.planning.methods.nonlinear import stand_ins
from stackelberg.planning.methods.pricing import disruption, routing_cost
from stackelberg.planning.methods.search import Search
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.loads import depot_loads, depot_room
from stackelberg.planning.model.results import Milestone
from stackelberg.planning.producer.exact_answer import exact_answer
from stackelberg.planning.producer.lane_costs import lane_costs_of
from stackelberg.reference.transport import TransportAnswer

TIME_LIMIT = 10.0  # seconds, for a job without limits
OPENING, CLOSING = 0.15, 0.1  # shares of the budget for the long first and last rounds
PROBES = 3  # loads tried on the exact follower before a round steers toward one
TOLERANCE = 0.01  # at first, rounds go on from plans this much dearer than the best


@dataclass(frozen=True)
class _Candidate:
    trips: Sequence[IndexedRoute]
    loads: Floats
    routing: float
    answer: TransportAnswer | None  # None if the plan is not feasible

    @property
    def cost(self) -> float:
        return inf if self.answer is None else self.routing + self.answer.leader_cost


def run_rounds(job: Job, round_length: int) -> Outcome:
    if job.time_limit is None and job.iterations is None:
        job = replace(job, time_limit=TIME_LIMIT)
    return _Rounds(job).run(round_length)


class _Rounds:
    def __init__(self, job: Job) -> None:
        self.job, self.arrays = job, job.arrays
        self.costs = lane_costs_of(job.instance, job.arrays)
        self.rng = np.random.default_rng(job.seed)
        self.answers: dict[bytes, TransportAnswer | None] = {}
        self.history: list[Milestone] = []
        self.iterations, self.started = 0, perf_counter()
        self.best = self.current = self._priced(job.start or [])

    def run(self, round_length: int) -> Outcome:
        arrays = self.arrays
        usual = stand_ins.at_volumes(arrays, self.costs, stand_ins.even_volumes(arrays))
        self._round(usual, OPENING)
        while self._share_done() < 1 - CLOSING and not self.job.stop.is_set():
            if self.current.answer is None:
                self._round(usual, OPENING)
            else:
                self._round(self._stand_in(self.current.answer.flows), CLOSING, round_length)
        if self._share_done() < 1 and not self.job.stop.is_set():
            self.current = self.best
            self._round(self._aimed(self.best.loads, 1.0) if self.best.answer else usual, 1.0)
        return Outcome(self.best.trips, self.iterations, self._seconds(), self.history)

    def _stand_in(self, flows: Floats) -> InstanceArrays:
        draw, arrays = self.rng.random(), self.arrays
        if draw < 0.2:
            return stand_ins.anchored(arrays, self.costs, flows)
        if draw < 0.4:
            volumes = stand_ins.even_volumes(arrays) * 4 ** self.rng.uniform(-1, 0.5, flows.shape)
            return stand_ins.at_volumes(arrays, self.costs, volumes)
        target = self.current.loads if draw < 0.5 else self._promising_loads()
        return self._aimed(target, 10 ** self.rng.uniform(-1, 0.5))

    def _aimed(self, loads: Floats, firmness: float) -> InstanceArrays:
        current, demand = self.current, self.arrays.demand.sum() or 1.0
        paid = current.answer.leader_cost if current.answer else 0.0
        price = paid / (current.loads.sum() or 1.0)
        return stand_ins.aimed(self.arrays, loads, current.cost / demand * firmness, price)

    def _promising_loads(self) -> Floats:
        """Of a few loads near the present ones, those that the leader buys most cheaply."""
        probes = []
        for _ in range(PROBES):
            loads = self._shifted_loads()
            answer = self._answer(loads)
            probes.append((inf if answer is None else answer.leader_cost, loads))
            if self._share_done() >= 1 - CLOSING or self.job.stop.is_set():
                break
        return min(probes, key=lambda probe: probe[0])[1]

    def _shifted_loads(self) -> Floats:
        """The loads after handing some retailers to other depots that have room for them."""
        arrays, fleet, loads = self.arrays, self.arrays.fleet, self.current.loads.copy()
        room = depot_room(arrays)
        visits = [
            (fleet.depot[kind], arrays.demand[arrays.depot_count + retailer])
            for kind, retailers in self.current.trips
            for retailer in retailers
        ]
        takers = self.rng.integers(arrays.depot_count, size=2)
        for visit in self.rng.permutation(len(visits))[: round(len(visits) ** self.rng.random())]:
            (giver, demand), taker = visits[visit], takers[self.rng.integers(2)]
            if loads[taker] + demand <= room[taker]:
                loads[giver] -= demand
                loads[taker] += demand
        return np.where(loads > 1e-12 * loads.sum(), loads, 0.0)

    def _round(self, arrays: InstanceArrays, share: float, length: int | None = None) -> None:
        """Search for at most ``length`` iterations and ``share`` of the budget, then price."""
        job, seconds = self.job, None
        if job.time_limit is not None:
            seconds = max(min(share * job.time_limit, job.time_limit - self._seconds()), 0.0)
        if job.iterations is not None:
            allowed = min(max(int(share * job.iterations), 1), job.iterations - self.iterations)
            length = min(allowed, length or allowed)
        began = perf_counter()
        outcome = Search().run(
            replace(
                job,
                arrays=arrays,
                seed=int(self.rng.integers(2**31)),
                time_limit=seconds,
                iterations=length,
                # Locks and changes refer to the job's own start.
                start=job.start if job.replanning else self.current.trips or None,
                report_progress=self._report,
            )
        )
        if not self.iterations:  # compiling does not count against the time
            self.started += perf_counter() - began - outcome.seconds
        self.iterations += outcome.iterations or length or 0
        self._consider(self._priced(outcome.trips))

    def _consider(self, found: _Candidate) -> None:
        if found.cost < self.best.cost or self.best.cost == inf:
            self.best = found
        if self.best is found and found.cost < inf:
            seconds, cost = self._seconds(), found.cost
            self.history.append(Milestone(seconds=seconds, iteration=self.iterations, cost=cost))
        if found.cost <= self.best.cost * (1 + TOLERANCE * (1 - self._share_done())):
            self.current = found
        self._report()

    def _priced(self, trips: Sequence[IndexedRoute]) -> _Candidate:
        routing = routing_cost(self.job.instance, self.arrays, trips) + disruption(self.job, trips)
        loads = depot_loads(self.arrays, trips)
        return _Candidate(trips, loads, routing, self._answer(loads) if routing < inf else None)

    def _answer(self, loads: Floats) -> TransportAnswer | None:
        job, key = self.job, loads.tobytes()
        if key not in self.answers:
            self.answers[key] = exact_answer(job.instance, job.arrays, loads, job.ties)
        return self.answers[key]

    def _seconds(self) -> float:
        return perf_counter() - self.started

    def _share_done(self) -> float:
        return share_spent(self.job, self.iterations, self._seconds())

    def _report(self, within: PlanProgress | None = None) -> None:
        """A round's own best cost is the stand-in's, and is not passed on."""
        iterations = self.iterations + (within.iterations if within else 0)
        seconds = within.seconds if within and not self.iterations else self._seconds()
        self.job.report_progress(
            PlanProgress(
                seconds=seconds,
                iterations=iterations,
                share_done=share_spent(self.job, iterations, seconds),
                best_cost=self.best.cost if self.best.cost < inf else None,
            )
        )
