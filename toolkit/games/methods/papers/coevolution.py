"""Two populations for min-max, each scored by its worst meeting with the other (Segundo 5.1)."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.papers.running import (
    out_of_evaluations,
    prepare,
    require_evaluations,
)
from stackelberg.games.methods.papers.tasks import violation_of
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.population import order
from stackelberg.solvers.core.search import PopulationSearch
from stackelberg.solvers.core.task import Task


class _Subpopulation:
    """One player's population, best first once it has been scored."""

    def __init__(
        self, job: Job, player: IndexedPlayer, engine: Engine, rng: np.random.Generator
    ) -> None:
        self.job, self.player, self.engine, self.rng = job, player, engine, rng
        self.task = Task(
            lambda points: points[..., -2],
            player.lower,
            player.upper,
            constraints=lambda points: points[..., -1],
            integer=player.integer,
            respond=self._worst_meetings,
        )
        self.members = self.task.sample((1, engine.population), rng)[:, 0].T
        self.rivals = np.empty(0)

    def evolve(self, rivals: Floats) -> None:
        self.rivals = rivals
        search = PopulationSearch(self.task, self.engine, self.rng)
        search.run(self.members, lambda _: self.is_over(len(rivals) * search.batch))
        ranking = order((search.members.violation, search.members.cost))[0]
        self.members = search.members.genes[:, 0, ranking].T

    def is_over(self, meetings: int) -> bool:
        """One evaluation is kept back, for the pair that is reported."""
        return self.job.should_stop() or out_of_evaluations(self.job, meetings + 1)

    def _worst_meetings(self, choices: Floats) -> Floats:
        """Each choice's highest cost over the rivals that it can meet, and its least violation."""
        leader, follower = self.job.game.players
        pair = choices[0][:, None], self.rivals[None]
        shape = (choices.shape[1], len(self.rivals))
        parts = [np.broadcast_to(part, (*shape, part.shape[2])) for part in pair]
        points = np.concatenate(parts if self.player is leader else parts[::-1], axis=2)
        costs, residuals = follower.evaluate(points)
        apart = violation_of(follower, costs, residuals)
        violation = apart.min(axis=1)
        if self.player is leader:
            costs, residuals = leader.evaluate(points)
        met = apart == violation[:, None]
        worst = np.arange(shape[0]), np.where(met, costs, -np.inf).argmax(axis=1)
        if self.player is leader:
            violation += violation_of(leader, costs[worst], residuals[worst])
        return np.column_stack((costs[worst], violation))[None]


def coevolve(job: Job, leader_engine: Engine, follower_engine: Engine, cycles: int) -> Outcome:
    """Algorithm 4. Scores depend on the rivals, so the last pair is the answer, not the best."""
    meetings = leader_engine.population * follower_engine.population
    require_evaluations(job, meetings + 1)
    rng = prepare(job, leader_engine, follower_engine)
    leader = _Subpopulation(job, job.game.players[0], leader_engine, rng)
    follower = _Subpopulation(job, job.game.players[1], follower_engine, rng)
    for cycle in range(1, cycles + 1):
        leader.evolve(follower.members)
        follower.evolve(leader.members)
        point = np.concatenate((leader.members[0], follower.members[0]))
        values = [(player, *player.evaluate(point[None])) for player in job.game.players]
        violation = sum(float(violation_of(*value)[0]) for value in values)
        job.record(point, values[0][1][0], violation, generation=cycle, share_done=cycle / cycles)
        if cycle < cycles and leader.is_over(meetings):
            break
    return Outcome(point, details={"cycles": cycle})
