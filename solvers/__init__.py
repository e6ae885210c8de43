"""Generic search engines: arrays in, arrays out.

Names are imported on first use, so that one engine does not pay for another's libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .ant_colony import ColonyRules, Walk, shortest_tour
    from .differential import DE, DEGL, IDE
    from .genetic import RBGA, MultisectionGA
    from .minimizing import minimize, minimize_many
    from .outcome import Front, Outcome, Outcomes
    from .stopping import (
        MaxEvaluations,
        MaxGenerations,
        SearchProgress,
        Spread,
        Stagnation,
        Target,
        TimeLimit,
        Variance,
    )
    from .task import Task
    from .transport_evolution import TransportRules, evolve_transport
    from .two_phase import TwoPhaseGA

_EXPORTS = {
    "ant_colony": "ColonyRules Walk shortest_tour",
    "differential": "DE DEGL IDE",
    "genetic": "RBGA MultisectionGA",
    "minimizing": "minimize minimize_many",
    "outcome": "Front Outcome Outcomes",
    "stopping": "MaxEvaluations MaxGenerations SearchProgress Spread Stagnation Target TimeLimit "
    "Variance",
    "task": "Task",
    "transport_evolution": "TransportRules evolve_transport",
    "two_phase": "TwoPhaseGA",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [
    "DE",
    "DEGL",
    "IDE",
    "RBGA",
    "ColonyRules",
    "Front",
    "MaxEvaluations",
    "MaxGenerations",
    "MultisectionGA",
    "Outcome",
    "Outcomes",
    "SearchProgress",
    "Spread",
    "Stagnation",
    "Target",
    "Task",
    "TimeLimit",
    "TransportRules",
    "TwoPhaseGA",
    "Variance",
    "Walk",
    "evolve_transport",
    "minimize",
    "minimize_many",
    "shortest_tour",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
