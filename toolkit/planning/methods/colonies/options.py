"""The three colonies' options, with the thesis's parameters as defaults."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stackelberg.planning.job import MATRIX_RETAILERS, PlanMethod

TIMED_FIELDS = frozenset({"opens", "closes", "time_matrix"})
FIRST_VERSION = {"ants": 50, "population": 30, "generations": 2000}


class ColonyOptions(PlanMethod):
    most_retailers: ClassVar[int] = MATRIX_RETAILERS

    follower: Literal["de", "de-plus", "exact"] = Field(
        default="exact",
        description="What answers the ants: differential evolution, or the exact follower.",
    )
    ants: int = Field(default=40, ge=1, le=10_000, description="The plans built in each iteration.")
    alpha: float = Field(
        default=1.0, ge=0, le=10, description="The power of pheromone in an ant's choice."
    )
    beta: float = Field(
        default=2.0, ge=0, le=20, description="The power of nearness in an ant's choice."
    )
    exploitation: float = Field(
        default=0.9, ge=0, le=1, description="The chance that an ant takes the best edge."
    )
    local_evaporation: float = Field(
        default=0.1, ge=0, le=1, description="How much each ant wears the pheromone on its edges."
    )
    global_evaporation: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="How much each iteration reinforces the best plan's edges.",
    )
    population: int = Field(
        default=40, ge=4, le=10_000, description="The size of the evolved follower's population."
    )
    generations: int = Field(
        default=1000, ge=0, le=10**6, description="The most generations for one evolved answer."
    )
    scale: float = Field(
        default=1.0,
        gt=0,
        le=2,
        description="The factor on a difference in the evolved follower's mutation.",
    )
    first_patience: int = Field(
        default=10,
        ge=1,
        le=10**6,
        description="The idle generations that stop de-plus, at the start of the run.",
    )
    last_patience: int = Field(
        default=100,
        ge=1,
        le=10**6,
        description="The idle generations that stop de-plus, at the end of the run.",
    )
    repair: Literal["zero", "cut"] = Field(
        default="zero",
        description="Whether an evolved flow that overdraws is set to zero, or cut to fit.",
    )

    @model_validator(mode="before")
    @classmethod
    def _default_by_follower(cls, data: Any) -> Any:
        is_first_version = isinstance(data, dict) and data.get("follower") == "de"
        return FIRST_VERSION | data if is_first_version else data

    @model_validator(mode="after")
    def _check_patience(self) -> Self:
        if self.first_patience > self.last_patience:
            raise ValueError("first_patience must not exceed last_patience")
        return self

    @property
    def name(self) -> str:
        return f"aco-{self.follower}"

    @property
    def refuses(self) -> frozenset[str]:  # type: ignore[override]
        return TIMED_FIELDS | {"lane_terms" if self.follower == "exact" else "closed lanes"}
