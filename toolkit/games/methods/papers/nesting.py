"""One search inside another. A whole generation of leaders is answered as one array."""

from dataclasses import replace
from typing import Any

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.papers.running import (
    Abandoned,
    lead,
    out_of_evaluations,
    prepare,
    require_evaluations,
)
from stackelberg.games.methods.papers.tasks import (
    PlayerFunctions,
    as_residual,
    task_of,
    violation_of,
)
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.games.model.structure import are_independent
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.core.search import PopulationSearch


class Nesting:
    """Angelo's Algorithms 3, 11 and 12. ``points`` hold every variable, one row a leader."""

    search: PopulationSearch

    def __init__(
        self,
        job: Job,
        leader: Engine,
        follower: Engine,
        cycles: int | None,
        random_first: bool = False,
    ) -> None:
        self.job, self.game = job, job.game
        self.leader_engine, self.follower_engine = leader, follower
        # Without a leader the game is played only once, so it can afford more rounds.
        cycles = cycles or (5 if self.game.leader else 30)
        dependent = not are_independent(self.game)
        self.cycles = cycles if dependent else 1
        self.random_first = random_first and dependent and self.game.leader is not None
        self.followers = [PlayerFunctions(player, follower) for player in self.game.followers]
        self.leader_size = len(self.game.leader.columns) if self.game.leader else 0
        self.rng = prepare(job, leader, follower)

    def solve(self) -> Outcome:
        if self.game.leader is None:
            return self._play_without_leader()
        functions = PlayerFunctions(self.game.leader, self.leader_engine)

        # Each point ends with one more column: how far the followers are from feasible.
        def constraints(points: Floats) -> Floats:
            own = functions.constraints(points[..., :-1])
            return np.concatenate((own, as_residual(points[..., -1:])), axis=-1)

        def objective(points: Floats) -> Floats:
            return functions.objective(points[..., :-1])

        task = task_of(self.game.leader, objective, constraints, respond=self._respond)
        self.search = PopulationSearch(task, self.leader_engine, self.rng)
        return lead(self.job, self.search)

    def answer(self, points: Floats) -> Floats:
        """Fill in the followers' variables, and return their total violation at each point."""
        starts = self.starts(points)
        declined = np.zeros((len(self.followers), len(points)), dtype=bool)
        for _ in range(self.cycles):
            for index, follower in enumerate(self.followers):
                declined[index] = self._reply(follower, points, starts)
        return np.where(declined.any(axis=0), np.inf, self.violation(points))

    def starts(self, points: Floats) -> Floats | None:
        """Whole points, shaped (leaders, count, variables), to seed the followers' searches."""
        return None

    def violation(self, points: Floats) -> Floats:
        parts = [violation_of(player, *player.evaluate(points)) for player in self.game.followers]
        return np.sum(parts, axis=0)

    def _respond(self, choices: Floats) -> Floats:
        points = self._random_points(choices.shape[1])
        points[:, : self.leader_size] = choices[0]
        if self.random_first and not self.search.begun:
            # They rank last, or the leader would keep for good a draw that happens to suit it.
            violation = np.full(len(points), np.inf)
        else:
            violation = self.answer(points)
        return np.column_stack((points[:, self.leader_size :], violation))[None]

    def _random_points(self, count: int) -> Floats:
        game = self.game
        return game.snap(self.rng.uniform(game.lower, game.upper, (count, len(game.names))))

    def _reply(
        self, follower: PlayerFunctions, points: Floats, starts: Floats | None
    ) -> np.ndarray:
        """Set one follower's variables. True where its own solver finds no reply."""
        player = follower.player
        if player.has_solver:
            return np.array([self._ask(player, point) for point in points])
        search = PopulationSearch(
            follower.task(points), self.follower_engine, self.rng, len(points)
        )
        start = None if starts is None else starts[..., player.columns]
        points[:, player.columns] = search.run(start, self._must_stop).points
        return np.zeros(len(points), dtype=bool)

    def _ask(self, player: IndexedPlayer, point: Floats) -> bool:
        self._abandon_if_over()
        reply = player.own_reply(point)
        if reply is not None:
            point[player.columns] = reply
            point[:] = self.game.snap(point)
        return reply is None

    def _abandon_if_over(self) -> bool:
        """The first replies are never abandoned, only hurried, as there is nothing else yet."""
        over = self.job.should_stop()
        first = self.search.generation == 1 if self.random_first else self.job.best is None
        if over and not first:
            raise Abandoned
        return over

    def _must_stop(self, search: PopulationSearch) -> bool:
        if self.game.leader is None and out_of_evaluations(self.job, search.batch):
            return True
        return self._abandon_if_over()

    def _play_without_leader(self) -> Outcome:
        job, size = self.job, self.follower_engine.population
        require_evaluations(job, size)
        points = self._random_points(1)
        turns = self.followers * self.cycles
        for turn, follower in enumerate(turns, 1):
            try:
                self._reply(follower, points, None)
            except Abandoned:
                break
            # Taking turns measures no regret; the audit does.
            stop = job.record(points[0], np.nan, generation=turn, share_done=turn / len(turns))
            if stop or out_of_evaluations(job, size):
                break
        return Outcome(points[0])


class SeededNesting(Nesting):
    """Segundo's Algorithms 5 and 6. The third population is the replies that the leaders carry."""

    def __init__(
        self, job: Job, leader: Engine, follower: Engine, cycles: int | None, share: float
    ) -> None:
        super().__init__(job, leader, follower, cycles)
        self.copies = min(round(share * follower.population), leader.population)

    def starts(self, points: Floats) -> Floats | None:
        if not (self.copies and self.search.begun):
            return None
        members = self.search.members
        known = np.concatenate((members.genes, members.replies[:-1]))[:, 0].T
        offsets = points[:, None, : self.leader_size] - known[:, : self.leader_size]
        nearest = np.argsort((offsets**2).sum(axis=-1), axis=1, kind="stable")
        return known[nearest[:, : self.copies]]


def estimate_replies(choices: Floats, known: Floats, replies: Floats, neighbours: int) -> Floats:
    """The replies to the nearest known choices, weighted by inverse squared distance."""
    distances = np.zeros((len(choices), len(known)))
    for wanted, seen in zip(choices.T, known.T, strict=True):
        distances += (wanted[:, None] - seen) ** 2
    count = min(neighbours, len(known))
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    distances = np.take_along_axis(distances, nearest, axis=1)
    # Weighing against the closest keeps this finite, and gives an exact match all the weight.
    closest = distances.min(axis=1, keepdims=True)
    weights = np.divide(closest, distances, out=np.ones_like(distances), where=distances > 0)
    return (weights[..., None] * replies[nearest]).sum(axis=1) / weights.sum(axis=1, keepdims=True)


class SurrogateNesting(Nesting):
    """Sometimes estimates the followers' reply instead of searching (Angelo 6.3)."""

    def __init__(
        self, *nesting: Any, probability: float, neighbours: int, first_generation: int
    ) -> None:
        super().__init__(*nesting)
        self.probability, self.neighbours = probability, neighbours
        self.first_generation = first_generation
        self.archive = np.empty((0, len(self.game.names)))
        self.estimates = 0

    def solve(self) -> Outcome:
        outcome = super().solve()
        return replace(outcome, details={**outcome.details, "estimated_replies": self.estimates})

    def answer(self, points: Floats) -> Floats:
        ready = self.search.generation >= self.first_generation and len(self.archive) > 0
        guessed = self.rng.random(len(points)) < self.probability * ready
        violation = np.empty(len(points))
        if not guessed.all():
            searched = points[~guessed]
            violation[~guessed] = super().answer(searched)
            points[~guessed] = searched
            self.archive = np.vstack((self.archive, searched[np.isfinite(violation[~guessed])]))
        if guessed.any():
            choices = points[guessed, : self.leader_size]
            known, replies = np.hsplit(self.archive, [self.leader_size])
            estimates = estimate_replies(choices, known, replies, self.neighbours)
            points[guessed] = self.game.snap(np.hstack((choices, estimates)))
            violation[guessed] = self.violation(points[guessed])
            self.estimates += len(choices)
        return violation
