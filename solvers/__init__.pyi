# The public API. `__init__.py` reads this list, and imports each name on first use.

from .ant_colony import ColonyRules as ColonyRules
from .ant_colony import Walk as Walk
from .ant_colony import shortest_tour as shortest_tour
from .core.stopping import MaxEvaluations as MaxEvaluations
from .core.stopping import MaxGenerations as MaxGenerations
from .core.stopping import SearchProgress as SearchProgress
from .core.stopping import Spread as Spread
from .core.stopping import Stagnation as Stagnation
from .core.stopping import Target as Target
from .core.stopping import TimeLimit as TimeLimit
from .core.stopping import Variance as Variance
from .core.task import Front as Front
from .core.task import Outcome as Outcome
from .core.task import Outcomes as Outcomes
from .core.task import Task as Task
from .differential.engines import DE as DE
from .differential.engines import DEGL as DEGL
from .differential.engines import IDE as IDE
from .differential.transport import TransportRules as TransportRules
from .differential.transport import evolve_transport as evolve_transport
from .genetic.real_biased import RBGA as RBGA
from .genetic.real_biased import MultisectionGA as MultisectionGA
from .genetic.two_phase import TwoPhaseGA as TwoPhaseGA
from .minimizing import minimize as minimize
from .minimizing import minimize_many as minimize_many
