"""Decisions that someone else answers, with the follower's reply checked by an exact solver.

The names in ``__all__`` are the public API, with those of `stackelberg.solvers` and
`stackelberg.reference`. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stackelberg.errors import InputError as InputError
    from stackelberg.games.bilevel import Nested as Nested
    from stackelberg.games.families import baker as baker
    from stackelberg.games.families import smd as smd
    from stackelberg.games.functions import EvaluationError as EvaluationError
    from stackelberg.games.job import Progress as Progress
    from stackelberg.games.memetic import Memetic as Memetic
    from stackelberg.games.papers import BLDE as BLDE
    from stackelberg.games.papers import DE as DE
    from stackelberg.games.papers import DEGL as DEGL
    from stackelberg.games.papers import IDE as IDE
    from stackelberg.games.papers import RBGA as RBGA
    from stackelberg.games.papers import BLDESurrogate as BLDESurrogate
    from stackelberg.games.papers import Coevolution as Coevolution
    from stackelberg.games.papers import MultisectionGA as MultisectionGA
    from stackelberg.games.papers import ThreePopulation as ThreePopulation
    from stackelberg.games.papers import TwoPhaseGA as TwoPhaseGA
    from stackelberg.games.problem import Constraint as Constraint
    from stackelberg.games.problem import Player as Player
    from stackelberg.games.problem import Problem as Problem
    from stackelberg.games.problem import Variable as Variable
    from stackelberg.games.reading import load_problem as load_problem
    from stackelberg.games.results import Result as Result
    from stackelberg.games.results import Validation as Validation
    from stackelberg.games.solving import solve as solve
    from stackelberg.planning.colonies import AntColony as AntColony
    from stackelberg.planning.formats import instance_from_tables as instance_from_tables
    from stackelberg.planning.formats import load_instance as load_instance
    from stackelberg.planning.formats import load_plan as load_plan
    from stackelberg.planning.formats import save_instance as save_instance
    from stackelberg.planning.generation import generate as generate
    from stackelberg.planning.generation_plants import add_plants as add_plants
    from stackelberg.planning.generation_plants import add_published_plants as add_published_plants
    from stackelberg.planning.instance import Depot as Depot
    from stackelberg.planning.instance import Instance as Instance
    from stackelberg.planning.instance import LaneTerms as LaneTerms
    from stackelberg.planning.instance import Plant as Plant
    from stackelberg.planning.instance import Retailer as Retailer
    from stackelberg.planning.instance import Tier as Tier
    from stackelberg.planning.instance import VehicleType as VehicleType
    from stackelberg.planning.job import PlanProgress as PlanProgress
    from stackelberg.planning.nonlinear import Relinearised as Relinearised
    from stackelberg.planning.planner import plan as plan
    from stackelberg.planning.results import Plan as Plan
    from stackelberg.planning.results import PlanValidation as PlanValidation
    from stackelberg.planning.results import Proposal as Proposal
    from stackelberg.planning.results import Route as Route
    from stackelberg.planning.results import Shipment as Shipment
    from stackelberg.planning.roads import with_road_network as with_road_network
    from stackelberg.planning.search import Search as Search
    from stackelberg.studies.comparing import compare as compare
    from stackelberg.studies.comparison import Comparison as Comparison
    from stackelberg.studies.results import Study as Study
    from stackelberg.studies.running import study as study
    from stackelberg.studies.scenarios import Scenario as Scenario
    from stackelberg.validation import validate as validate

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "InputError": "errors",
    "validate": "validation",
    "Instance": "planning.instance",
    "Depot": "planning.instance",
    "Retailer": "planning.instance",
    "Plant": "planning.instance",
    "VehicleType": "planning.instance",
    "LaneTerms": "planning.instance",
    "Tier": "planning.instance",
    "load_instance": "planning.formats",
    "load_plan": "planning.formats",
    "generate": "planning.generation",
    "add_plants": "planning.generation_plants",
    "add_published_plants": "planning.generation_plants",
    "plan": "planning.planner",
    "PlanProgress": "planning.job",
    "Plan": "planning.results",
    "PlanValidation": "planning.results",
    "Proposal": "planning.results",
    "Route": "planning.results",
    "Shipment": "planning.results",
    "Search": "planning.search",
    "AntColony": "planning.colonies",
    "Problem": "games.problem",
    "Player": "games.problem",
    "Variable": "games.problem",
    "Constraint": "games.problem",
    "load_problem": "games.reading",
    "solve": "games.solving",
    "Result": "games.results",
    "Validation": "games.results",
    "Progress": "games.job",
    "EvaluationError": "games.functions",
    "instance_from_tables": "planning.formats",
    "save_instance": "planning.formats",
    "with_road_network": "planning.roads",
    "Relinearised": "planning.nonlinear",
    "DE": "games.papers",
    "DEGL": "games.papers",
    "IDE": "games.papers",
    "TwoPhaseGA": "games.papers",
    "RBGA": "games.papers",
    "MultisectionGA": "games.papers",
    "BLDE": "games.papers",
    "BLDESurrogate": "games.papers",
    "ThreePopulation": "games.papers",
    "Coevolution": "games.papers",
    "Nested": "games.bilevel",
    "study": "studies.running",
    "Study": "studies.results",
    "Scenario": "studies.scenarios",
    "compare": "studies.comparing",
    "Comparison": "studies.comparison",
    "Memetic": "games.memetic",
    "smd": "games.families",
    "baker": "games.families",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stackelberg' has no attribute '{name}'")
    return getattr(import_module(f"stackelberg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
