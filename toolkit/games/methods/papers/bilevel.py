"""Options of the papers' methods for problems with followers."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stackelberg.common.errors import InputError
from stackelberg.games.job import Job, Method, Outcome
from stackelberg.games.methods.papers.engines import Level, beyond_the_papers, engine_at, objection
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Problem
from stackelberg.games.model.structure import are_independent
from stackelberg.solvers.core.engine import Engine, Probability
from stackelberg.solvers.core.stopping import Positive, Stagnation, Variance
from stackelberg.solvers.differential.engines import DE, DEGL

AtLeastOne = Annotated[int, Field(ge=1)]
VarianceStop = Annotated[
    Positive | None,
    Field(description="The ratio of variances that ends either level early (6.3.2)."),
]
Cycles = Annotated[
    AtLeastOne | None,
    Field(description="Rounds among dependent followers: by default 5, or 30 without a leader."),
]


class _TwoLevels(Method):
    """An engine for the leader, and one for the followers."""

    needs_leader: ClassVar[bool] = True

    leader: Level = Field(None, description="An engine, its name, or changes to the paper's.")
    follower: Level = Field(None, description="The followers' engine, given in the same ways.")

    def _papers_engines(self, game: Game | None) -> tuple[Engine, Engine]:
        raise NotImplementedError

    def engines(self, game: Game) -> tuple[Engine, Engine]:
        """The leader's engine and the followers'.

        Args:
            game: the game to be solved, on whose shape the papers' settings depend.
        """
        leader, follower = self._papers_engines(game)
        return engine_at(self.leader, leader), engine_at(self.follower, follower)

    @model_validator(mode="after")
    def _levels_are_engines(self) -> Self:
        for place, paper in zip(("leader", "follower"), self._papers_engines(None), strict=True):
            try:
                engine_at(getattr(self, place), paper)
            except InputError as error:
                raise InputError(f"{place}.{fault}" for fault in error.faults) from None
        return self

    def refusal(self, problem: Problem) -> str | None:
        if not problem.followers:
            return "needs a follower; a single-level problem can use an engine such as de"
        if self.needs_leader and problem.leader is None:
            return "needs a leader; blde can play a Nash game"
        if reason := beyond_the_papers(problem):
            return reason
        game = Game(problem)
        leader, follower = self.engines(game)
        for player in game.players:
            engine = leader if player is game.leader else follower
            if reason := objection(engine, player):
                return f"cannot give {player.label} to {engine.label}, which {reason}"
        return None


class BLDE(_TwoLevels):
    """Angelo's nested DE: every follower is searched afresh for each choice of the leader.

    Followers that read each other's variables take turns (Angelo 8.2).
    """

    needs_leader: ClassVar[bool] = False

    variance_stop: VarianceStop = None
    cycles: Cycles = None
    first_replies: Literal["random", "searched"] = Field(
        "random", description="Dependent followers' replies to the first leaders (Algorithm 12)."
    )

    @property
    def name(self) -> str:
        return "blde"

    def _papers_engines(self, game: Game | None) -> tuple[Engine, Engine]:
        if game is not None and not are_independent(game):
            return DE(generations=50), DE(generations=20 if game.leader else 100)
        several = game is not None and len(game.followers) > 1
        return (
            DE(mutation="target-to-rand/1", generations=50 if several else 200),
            DE(mutation="target-to-rand/1", generations=100),
        )

    def engines(self, game: Game) -> tuple[Engine, Engine]:
        rules = () if self.variance_stop is None else (Variance(self.variance_stop),)
        leader, follower = (
            engine.model_copy(update={"stop": engine.stop + rules})
            for engine in super().engines(game)
        )
        return leader, follower

    def run(self, job: Job) -> Outcome:
        from stackelberg.games.methods.papers.nesting import Nesting

        random_first = self.first_replies == "random"
        return Nesting(job, *self.engines(job.game), self.cycles, random_first).solve()


class BLDESurrogate(BLDE):
    """`BLDE` that sometimes estimates the reply from the nearest solved ones (Angelo 6.3)."""

    needs_leader: ClassVar[bool] = True

    variance_stop: VarianceStop = 1e-5
    probability: Probability = Field(0.3, description="The chance of estimating a reply (beta).")
    neighbours: AtLeastOne = Field(2, description="The solved replies that an estimate uses (k).")
    first_generation: AtLeastOne = Field(1, description="When estimates begin (gamma).")

    @property
    def name(self) -> str:
        return "blde-surrogate"

    def _papers_engines(self, game: Game | None) -> tuple[Engine, Engine]:
        leader, follower = (
            DE(mutation="target-to-best/1", scale=0.8, generations=engine.generations)
            for engine in super()._papers_engines(game)
        )
        return leader, follower

    def run(self, job: Job) -> Outcome:
        from stackelberg.games.methods.papers.nesting import SurrogateNesting

        estimates = self.model_dump(include={"probability", "neighbours", "first_generation"})
        turns = self.cycles, self.first_replies == "random"
        return SurrogateNesting(job, *self.engines(job.game), *turns, **estimates).solve()


class ThreePopulation(_TwoLevels):
    """Segundo's nested DE (5.2), which starts followers from the nearest leaders' replies."""

    copied_share: Probability = Field(
        0.2, description="Their share of a follower's first population."
    )
    cycles: Cycles = None

    @property
    def name(self) -> str:
        return "three-population"

    def _papers_engines(self, game: Game | None) -> tuple[Engine, Engine]:
        # Replacing members one at a time, at both levels, would make millions of calls a run.
        engine = DEGL(population=30, generations=200, stop=(Stagnation(20),), immediate=False)
        return engine, engine

    def run(self, job: Job) -> Outcome:
        from stackelberg.games.methods.papers.nesting import SeededNesting

        return SeededNesting(job, *self.engines(job.game), self.cycles, self.copied_share).solve()


class Coevolution(_TwoLevels):
    """Barbosa's two populations for min-max, each scored against the other (Segundo 5.1)."""

    cycles: AtLeastOne = Field(200, description="The turns that each population takes.")

    @property
    def name(self) -> str:
        return "coevolution"

    def _papers_engines(self, game: Game | None) -> tuple[Engine, Engine]:
        engine = DE(generations=5, scale="laplace", rule="count-then-size")
        return engine, engine

    def refusal(self, problem: Problem) -> str | None:
        if problem.kind != "min-max":
            return "needs a min-max problem: one follower that opposes the leader's own objective"
        return super().refusal(problem)

    def run(self, job: Job) -> Outcome:
        from stackelberg.games.methods.papers.coevolution import coevolve

        return coevolve(job, *self.engines(job.game), self.cycles)
