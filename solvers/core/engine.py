"""What every population engine has in common."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from stackelberg.solvers.core.stopping import StoppingRules
from stackelberg.solvers.core.task import Task

if TYPE_CHECKING:
    from stackelberg.solvers.core.search import PopulationSearch
    from stackelberg.solvers.core.task import Front

Probability = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=4, description="The number of members.")]
Count = Annotated[int, Field(ge=0, description="The most generations after the first.")]


class Engine(BaseModel):
    """An engine is only settings. All that changes during a run lives in the `PopulationSearch`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)

    label: ClassVar[str] = "engine"
    skips_objectives: ClassVar[bool] = False

    population: Size
    generations: Count
    stop: StoppingRules = ()

    @property
    def batch(self) -> int:
        """The most points that one generation evaluates in one population."""
        return self.population

    @property
    def counts_broken(self) -> bool:
        """Whether the best of infeasible points is the one that breaks the fewest constraints."""
        return False

    def objection(self, task: Task) -> str | None:
        """Why this engine cannot take the task, as in "takes no equalities".

        Args:
            task: the task to be minimised.
        """
        return None

    def begin(self, search: "PopulationSearch") -> None:
        """Fill ``search.memory``, once the first population is evaluated.

        Args:
            search: the run.
        """

    @abstractmethod
    def advance(self, search: "PopulationSearch") -> None:
        """Make one generation of every population.

        Args:
            search: the run.
        """

    def fronts(self, search: "PopulationSearch", rows: list[int]) -> Iterator["Front"]:
        """Each population's trade-off between cost and violation, if the engine keeps it.

        Args:
            search: the run.
            rows: which of its running populations.
        """
        return iter(())
