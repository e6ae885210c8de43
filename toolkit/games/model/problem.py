"""One model for single-level, bilevel, min-max and Nash problems."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import (
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from stackelberg.common import seam
from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath, Ties
from stackelberg.games.model.consistency import faults_between
from stackelberg.games.model.expressions.parser import (
    parse_expression,
)
from stackelberg.games.model.expressions.tree import signed_terms
from stackelberg.games.model.players import (
    Constraint,
    FollowerSolver,
    Function,
    Player,
)
from stackelberg.games.model.variable import Finite, InputModel, Variable

__all__ = [
    "TOLERANCE",
    "Constraint",
    "FollowerSolver",
    "Function",
    "InputModel",
    "Known",
    "Player",
    "Problem",
    "Variable",
]

TOLERANCE = 1e-6  # how far a constraint, a bound or a whole number may be missed


class Known(InputModel):
    """A published answer, for benchmarks. It is removed before a method sees the problem."""

    leader: float | None = Field(None, description="The leader's objective.")
    followers: tuple[float, ...] | None = Field(None, description="Each follower's objective.")
    point: dict[str, float] | None = Field(None, description="The variables, by name.")
    note: str | None = Field(None, description="A remark on these figures.")


class Problem(InputModel):
    """Without followers, a single-level problem. Without a leader, a Nash game."""

    format_version: int = Field(
        1, ge=1, le=1, strict=True, repr=False, description="The version of the file format."
    )
    name: str = Field("problem", description="What results and reports call it.")
    source: str | None = Field(None, description="Where it comes from, such as a paper.")
    ties: Ties = Field(
        "optimistic",
        description="Whether the leader gets its best or its worst of equally good replies.",
    )
    equality_tolerance: Finite = Field(
        TOLERANCE, gt=0, description="How far an equality may be missed."
    )
    equilibrium: Literal["variational"] | None = Field(
        None, description="'variational' has followers pay one price for a shared constraint."
    )
    leader: Player | None = Field(None, description="The player who chooses first.")
    followers: tuple[Player, ...] = Field((), description="The players who reply.")
    known: Known | None = Field(
        default=None, repr=False, description="A published answer, which no method sees."
    )

    @model_validator(mode="before")
    @classmethod
    def _followers_are_a_list(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("followers"), Mapping | Player):
            raise ValueError("followers: should be a list; in a file, write [[followers]]")
        return data

    @field_validator("followers")
    @classmethod
    def _hold_shared_prices_once(
        cls, followers: tuple[Player, ...], context: ValidationInfo
    ) -> tuple[Player, ...]:
        """All pay the same in a variational equilibrium, so the first to name a price holds it."""
        if not context.data.get("equilibrium"):
            return followers
        held: dict[str, str] = {}
        kept = []
        for one in followers:
            shared = {
                name: text for name, text in one.prices.items() if _identity(text) == held.get(name)
            }
            own = {name: text for name, text in one.prices.items() if name not in shared}
            held |= {name: _identity(text) for name, text in own.items()}
            constraints = (*one.constraints, *shared.values())
            kept.append(one.model_copy(update={"constraints": constraints, "prices": own}))
        return tuple(kept)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.players:
            raise ValueError("needs a leader, followers, or both")
        faults = faults_between(self.players)
        if self.equilibrium and not self.followers:
            faults.append("equilibrium: is between followers, and there are none")
        if faults:
            raise InputError(faults)
        return self

    @property
    def players(self) -> dict[str, Player]:
        """The leader and then the followers, by their place in a file."""
        followers = {f"followers[{index}]": one for index, one in enumerate(self.followers)}
        return followers if self.leader is None else {"leader": self.leader, **followers}

    @property
    def variables(self) -> dict[str, Variable]:
        """Every variable, the leader's first."""
        players = self.players.values()
        return {name: box for player in players for name, box in player.variables.items()}

    @property
    def prices(self) -> dict[str, str]:
        """Every shadow price's name, and its constraint."""
        return {name: text for one in self.followers for name, text in one.prices.items()}

    @property
    def kind(self) -> str:
        """One of "single-level", "Nash", "min-max", "bilevel" and "multi-follower"."""
        if self.leader is None:
            return "Nash"
        if len(self.followers) != 1:
            return "multi-follower" if self.followers else "single-level"
        return "min-max" if _are_opponents(self.leader, self.followers[0]) else "bilevel"

    def save(self, path: FilePath) -> None:
        """Write the problem to a file.

        Args:
            path: a .toml file or, for a MibS instance, one that ends in .aux or .aux.gz.
        """
        seam.save_problem(self, path)

    def digest(self) -> str:
        """Identifies the mathematics, not the names or notes. A function counts by its name."""
        players = [
            [
                place,
                player.minimize is None,
                [_identity(part) for part in (player.objective, *player.constraints)],
                [(name, box.model_dump()) for name, box in player.variables.items()],
                *([name, _identity(text)] for name, text in player.prices.items()),
            ]
            for place, player in self.players.items()
        ]
        parts = [self.equality_tolerance, players, *filter(None, [self.equilibrium])]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _are_opponents(leader: Player, follower: Player) -> bool:
    """Whether the follower's gain is the leader's loss."""
    ours, theirs = leader.objective, follower.objective
    opposite = (leader.minimize is None) != (follower.minimize is None)
    if not (isinstance(ours, str) and isinstance(theirs, str)):
        return ours is theirs and opposite
    gains = Counter(signed_terms(parse_expression(theirs), 1 if opposite else -1))
    return Counter(signed_terms(parse_expression(ours))) == gains


def _identity(part: str | Function | Constraint) -> str:
    if isinstance(part, str | Constraint):
        return "".join(str(part).split())
    return getattr(part, "__qualname__", type(part).__qualname__)
