"""Nested DE that sometimes estimates the followers' reply instead of searching (Angelo 6.3)."""

from dataclasses import replace

import numpy as np

from stackelberg.games.game import Array
from stackelberg.games.job import Job, Outcome
from stackelberg.games.papers.bilevel import BLDESurrogate
from stackelberg.games.papers.nesting import Nesting


def estimate_replies(choices: Array, known: Array, replies: Array, neighbours: int) -> Array:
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
    def __init__(self, job: Job, options: BLDESurrogate) -> None:
        super().__init__(job, *options.engines(job.game), options.cycles)
        self.options = options
        self.archive = np.empty((0, len(self.game.names)))
        self.estimates = 0

    def solve(self) -> Outcome:
        outcome = super().solve()
        return replace(outcome, details={**outcome.details, "estimated_replies": self.estimates})

    def answer(self, points: Array) -> Array:
        ready = self.search.generation >= self.options.first_generation and len(self.archive) > 0
        guessed = self.rng.random(len(points)) < self.options.probability * ready
        violation = np.empty(len(points))
        if not guessed.all():
            searched = points[~guessed]
            violation[~guessed] = super().answer(searched)
            points[~guessed] = searched
            self.archive = np.vstack((self.archive, searched[np.isfinite(violation[~guessed])]))
        if guessed.any():
            choices = points[guessed, : self.leader_size]
            known, replies = np.hsplit(self.archive, [self.leader_size])
            estimates = estimate_replies(choices, known, replies, self.options.neighbours)
            points[guessed] = self.game.snap(np.hstack((choices, estimates)))
            violation[guessed] = self.violation(points[guessed])
            self.estimates += len(choices)
        return violation
