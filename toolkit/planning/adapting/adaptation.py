"""The job that a method gets for the analyst's wishes, and its outcome in the analyst's terms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from stackelberg.common.models import FilePath, Model
from stackelberg.planning.adapting import priorities, replanning
from stackelberg.planning.adapting.splitting import Parts
from stackelberg.planning.audit.changes import match_trips
from stackelberg.planning.audit.diagnosis import find_obstacles
from stackelberg.planning.audit.figures import Figures
from stackelberg.planning.job import Job, Outcome
from stackelberg.planning.methods.pricing import broken_locks, trip_cost
from stackelberg.planning.model.arrays import IndexedRoute, arrays_of
from stackelberg.planning.model.results import Check, Milestone
from stackelberg.planning.model.routes import Route
from stackelberg.planning.model.values import Amount, Id


class Wishes(Model):
    split: bool = False
    partial: bool = False
    lock_routes: tuple[Annotated[int, Field(strict=True)], ...] = ()
    lock_stops: tuple[Id, ...] = ()
    fewest_changes: bool = False
    change_cost: Amount = 0.0

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        if self.fewest_changes and self.change_cost:
            raise ValueError("give fewest_changes or change_cost, not both")
        return self

    @property
    def of_replanning(self) -> list[str]:
        """The names of those that were given and that refer to a start."""
        names = ("lock_routes", "lock_stops", "fewest_changes", "change_cost")
        return [name for name in names if getattr(self, name)]


class Adaptation:
    """``job`` is for the method. ``obstacles``, the ``shortages`` and locks, rule out any plan."""

    def __init__(
        self, job: Job, wishes: Wishes, routes: Sequence[Route] | None, source: FilePath | None
    ) -> None:
        self.wishes, self.earlier, figures = wishes, routes, Figures(job.instance, job.arrays)
        numbers, stops = set(wishes.lock_routes), set(wishes.lock_stops)
        replanning.check_locks(routes := routes or (), wishes.lock_routes, wishes.lock_stops)
        locked = numbers | {n for n, route in enumerate(routes, 1) if stops & set(route.stops)}
        start = replanning.starting_trips(figures, routes, locked, source, split=wishes.split)
        self.shortages = []
        if not wishes.partial:
            self.shortages = find_obstacles(job.instance, job.arrays, split=wishes.split)
        stuck = replanning.lock_obstacles(figures, routes, start, numbers, stops)
        self.obstacles = [*self.shortages, *stuck]
        self.parts = Parts(
            job.instance, job.arrays, start, split=wishes.split and not self.obstacles
        )
        self.numbers, self.start = list(self.parts.start), list(self.parts.start.values())
        if self.parts.is_split:
            job = replace(job, instance=self.parts.instance, arrays=arrays_of(self.parts.instance))
        self.least_penalty = math.inf  # of the prices that are no part of the plan's cost
        self.job = self._with_priorities(job)

    def _with_priorities(self, job: Job) -> Job:
        wishes, most = self.wishes, job.arrays.fleet.trips
        start = [
            IndexedRoute(*trip, trip.reloads[: most[trip.vehicle_type] - 1]) for trip in self.start
        ]
        job, change_cost = replace(job, start=start or None), wishes.change_cost
        visit = (
            priorities.dearest_visit(job.arrays) if wishes.partial or wishes.fewest_changes else 0
        )
        if wishes.of_replanning and start:
            change_cost = change_cost or priorities.PER_CHANGE * visit * wishes.fewest_changes
            frozen = [number in wishes.lock_routes for number in self.numbers]
            stops, retailers = set(wishes.lock_stops), self.parts.whole.retailers
            tied = [retailers[owner].id in stops for owner in self.parts.owners]
            job = replace(
                job, replanning=replanning.replanning_of(start, frozen, tied, change_cost)
            )
            self.least_penalty = change_cost or math.inf
        if wishes.partial:
            instance = priorities.with_leaving_allowed(
                job.instance, job.arrays, visit + change_cost
            )
            job = replace(job, instance=instance, arrays=arrays_of(instance))
            self.least_penalty = min(self.least_penalty, priorities.PER_RETAILER * visit)
        return job

    def restore(self, outcome: Outcome) -> tuple[Outcome, list[int | None]]:
        """Also, for each trip, the number of the route of the start that it continues."""
        found, held = [trip for trip in outcome.trips if trip.retailers], self.job.replanning
        pairs = match_trips(self.start, found, held.tied if held else None) if self.start else {}
        going_on = {self.numbers[old]: self._settled(old, found[new]) for old, new in pairs.items()}
        fresh = [trip for number, trip in enumerate(found) if number not in pairs.values()]
        # New routes take the numbers of dropped ones, so that the others keep theirs.
        trips, origins = [], []
        for number in range(1, max(going_on, default=0) + len(fresh) + 1):
            if number in going_on or fresh:
                trips.append(self.parts.joined(going_on.get(number) or fresh.pop(0)))
                origins.append(number if number in going_on else None)
        outcome = replace(outcome, trips=trips)
        if self.parts.is_split or self.wishes.partial:  # what was proved holds for the changed job
            outcome = replace(
                outcome, lower_bound=None, proved_optimal=False, proved_infeasible=False
            )
        return outcome, origins

    def _settled(self, number: int, trip: IndexedRoute) -> IndexedRoute:
        """A route keeps its order where that was asked for, and then its times if they work."""
        job, earlier = self.job, self.start[number]
        if self.wishes.fewest_changes:
            trip = replanning.in_earlier_order(job.instance, job.arrays, earlier, trip)
        holds = self.wishes.fewest_changes or self.numbers[number] in self.wishes.lock_routes
        if holds and replanning.untimed(earlier) == replanning.untimed(trip):
            return earlier if trip_cost(job.instance, job.arrays, earlier) < math.inf else trip
        return trip

    def lock_checks(self, outcome: Outcome) -> list[Check]:
        """Of the method's own outcome, since a method is trusted with nothing."""
        if not (self.wishes.lock_routes or self.wishes.lock_stops):
            return []
        broken = (self.numbers[number] for number in broken_locks(self.job, outcome.trips))
        faults = tuple(f"route {number} of the start does not keep its locks" for number in broken)
        return [Check(name="Locks", violations=faults)]

    def history(self, found: Sequence[Milestone], cost: float | None) -> tuple[Milestone, ...]:
        """The improvements since the penalties last changed, less those penalties."""
        if self.least_penalty == math.inf or not found:
            return tuple(found)
        last = found[-1].cost
        return tuple(
            point.model_copy(update={"cost": cost + point.cost - last})
            for point in found
            if cost is not None and point.cost - last < self.least_penalty / 2
        )
