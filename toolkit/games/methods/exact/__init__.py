"""``--method exact``: problems with linear followers, handed to the exact reference solvers."""

from typing import ClassVar

from stackelberg.games.job import Job, Method, Outcome
from stackelberg.games.methods.exact.default import exactly_or
from stackelberg.games.methods.exact.model import NotLinear, model_of
from stackelberg.games.methods.exact.running import solve_exactly
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Problem

__all__ = ["Exact", "exactly_or"]


class Exact(Method):
    """Branch and cut on linear programmes. It proves its answer, or gives a bound if stopped."""

    randomised: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return "exact"

    def refusal(self, problem: Problem) -> str | None:
        try:
            model_of(Game(problem))
        except NotLinear as fault:
            return f"{fault}; use the default method"
        return None

    def run(self, job: Job) -> Outcome:
        return solve_exactly(job, model_of(job.game), insist=True).outcome
