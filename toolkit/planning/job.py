"""What a planning method is given, and what it hands back to be audited."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.models import Model, Ties
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.planning.model.instance import Instance
from stackelberg.planning.model.results import Milestone

MATRIX_RETAILERS = 20_000  # for whatever holds all distances: 3.2 GB at this size


class PlanProgress(Model):
    """Passed to a callback, which stops the search by returning True."""

    seconds: float
    iterations: int
    share_done: float | None
    best_cost: float | None


@dataclass(frozen=True)
class Replanning:
    """What holds a plan to ``Job.start``, whose trips are numbered from 0 here.

    A stop stays on its route while it is served by the vehicle that drove that starting trip.
    """

    route: NDArray[np.int64]  # by retailer: its starting trip, or -1
    tied: NDArray[np.bool_]  # by retailer: it stays on its route, in any position
    frozen: NDArray[np.bool_]  # by starting trip: no stop is added, removed or moved
    change_cost: float = 0.0  # for each stop that leaves its route; no part of the plan's cost


@dataclass(frozen=True)
class Job:
    """A method runs until a limit is reached or ``stop`` is set, by Ctrl-C or the callback.

    With neither limit it uses its own default. Compilation does not count against the time.
    """

    instance: Instance
    arrays: InstanceArrays
    ties: Ties
    seed: int
    time_limit: float | None
    iterations: int | None
    workers: int
    start: Sequence[IndexedRoute] | None
    report_progress: Callable[[PlanProgress], None]
    stop: Event
    searches: int = 1  # how many times the method is run, from different seeds
    replanning: Replanning | None = None


@dataclass(frozen=True)
class Claim:
    """An approximate follower's plant-by-depot answer to the returned trips."""

    flows: NDArray[np.float64]
    optimal_share: float | None
    follower_evaluations: int | None = None


@dataclass(frozen=True)
class Outcome:
    """The best trips found or, if none were feasible, the least violating."""

    trips: Sequence[IndexedRoute]
    iterations: int
    seconds: float
    history: Sequence[Milestone] = ()
    claim: Claim | None = None
    lower_bound: float | None = None
    proved_optimal: bool = False
    proved_infeasible: bool = False


class PlanMethod(Model):
    """A method's options. A subclass imports its heavy machinery inside `run`."""

    # The fields of an instance, among `features_of`, that the method cannot honour.
    refuses: ClassVar[frozenset[str]] = frozenset()
    # Those of `DAY_FEATURES`, and "replanning", that it does honour. It refuses the rest of them.
    honours: ClassVar[frozenset[str]] = frozenset()
    most_retailers: ClassVar[int | None] = None

    @property
    def name(self) -> str:
        """The method as ``--method`` spells it."""
        raise NotImplementedError

    def run(self, job: Job) -> Outcome:
        raise NotImplementedError
