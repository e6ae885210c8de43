"""Each engine as a method. Its options are the engine's own fields."""

from stackelberg.games.job import Job, Method, Outcome
from stackelberg.games.methods.papers.refusals import beyond_the_papers
from stackelberg.games.methods.papers.tasks import PlayerFunctions
from stackelberg.games.model.game import Game, IndexedPlayer
from stackelberg.games.model.problem import Problem
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.differential import engines as differential
from stackelberg.solvers.genetic import real_biased as genetic
from stackelberg.solvers.genetic import two_phase


def objection(engine: Engine, player: IndexedPlayer) -> str | None:
    """Why the engine cannot take this player's problem."""
    return engine.objection(PlayerFunctions(player, engine).task())


class _EngineMethod(Method, Engine):
    @property
    def name(self) -> str:
        return self.label

    def refusal(self, problem: Problem) -> str | None:
        if problem.followers:
            return f"solves single-level problems; use blde with {self.name} at either level"
        return beyond_the_papers(problem) or objection(self, Game(problem).players[0])

    def run(self, job: Job) -> Outcome:
        from stackelberg.games.methods.papers.running import solve_single_level

        return solve_single_level(job, self)


class DE(differential.DE, _EngineMethod):
    """Differential evolution, with four mutations and two crossovers."""


class DEGL(differential.DEGL, _EngineMethod):
    """DE with global and ring neighbourhoods."""


class IDE(differential.IDE, _EngineMethod):
    """Melo's improved DE."""


class TwoPhaseGA(two_phase.TwoPhaseGA, _EngineMethod):
    """Zini's two-phase GA. The result's ``front`` trades the objective against violation."""


class RBGA(genetic.RBGA, _EngineMethod):
    """The real-biased GA."""


class MultisectionGA(genetic.MultisectionGA, _EngineMethod):
    """The real-biased GA with a local search on the equalities."""
