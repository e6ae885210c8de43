"""Each engine as a method, whose options are its own fields, and as a level of a nested one."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from stackelberg.common.errors import did_you_mean
from stackelberg.common.models import parse
from stackelberg.games.job import Job, Method, Outcome
from stackelberg.games.methods.papers.tasks import PlayerFunctions
from stackelberg.games.model.game import Game, IndexedPlayer
from stackelberg.games.model.problem import Problem
from stackelberg.solvers.core.engine import Engine
from stackelberg.solvers.differential import engines as differential
from stackelberg.solvers.genetic import real_biased as genetic
from stackelberg.solvers.genetic import two_phase

_NAMED = 3


def beyond_the_papers(problem: Problem) -> str | None:
    """What no paper's method can honour: they sample a box, and never see a multiplier."""
    boxes = problem.variables.items()
    unbounded = [name for name, box in boxes if not math.isfinite(box.upper - box.lower)]
    features = []
    if unbounded:
        features.append(f"infinite bounds ({_some(unbounded)})")
    if problem.prices:
        features.append(f"shadow prices ({_some(list(problem.prices))})")
    if problem.equilibrium:
        features.append(f'equilibrium = "{problem.equilibrium}"')
    if not features:
        return None
    return f"cannot honour this problem's {' or its '.join(features)}; use the default method"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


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


ENGINES: dict[str, type[Engine]] = {
    kind.label: kind for kind in (DE, DEGL, IDE, TwoPhaseGA, RBGA, MultisectionGA)
}
_BUDGET = {"population", "generations", "stop", "immediate"}


def _read(given: Any) -> Engine | dict[str, Any] | None:
    if given is None or isinstance(given, Engine):
        return given
    if not isinstance(given, str | Mapping):
        raise ValueError("should be an engine, its name, or a table of its options")
    changes = {"engine": given} if isinstance(given, str) else dict(given)
    name = changes.get("engine", "de")
    if not isinstance(name, str) or name not in ENGINES:
        hint = did_you_mean(str(name), ENGINES) or f"; the engines are {', '.join(ENGINES)}"
        raise ValueError(f"unknown engine '{name}'{hint}")
    return changes


def _write(level: Engine | dict[str, Any] | None) -> dict[str, Any] | None:
    if isinstance(level, Engine):
        return {"engine": level.label, **level.model_dump(mode="json")}
    if level is not None and ("stop" in level or "rule" in level):
        plain = DE(**{key: level[key] for key in ("stop", "rule") if key in level})
        return level | plain.model_dump(mode="json", exclude_unset=True)
    return level


Level = Annotated[
    Engine | Mapping[str, Any] | str | None, PlainValidator(_read), PlainSerializer(_write)
]


def engine_at(level: Level, paper: Engine) -> Engine:
    """An engine object stands as it is. A name or a table changes the paper's choice.

    Another kind of engine keeps the paper's population, generations, stopping rules and batching,
    because its own, meant for a single run, would be multiplied by the nesting.
    """
    if isinstance(level, Engine):
        return level
    changes = dict(level) if isinstance(level, Mapping) else {}
    name = changes.pop("engine", paper.label)
    shared = _BUDGET & ENGINES[name].model_fields.keys()
    kept = {key: value for key, value in paper if name == paper.label or key in shared}
    return parse(ENGINES[name], kept | changes)
