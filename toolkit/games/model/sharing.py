"""Which constraints several followers state, in whatever arrangement or unit."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.common.errors import InputError
from stackelberg.games.model.convexity import has_kinks
from stackelberg.games.model.expressions.tree import signed_terms
from stackelberg.games.model.game import Game, IndexedPlayer
from stackelberg.games.model.problem import Constraint
from stackelberg.games.model.symbolic.forms import polynomial


class Sharing:
    """The followers' distinct constraints. Each is as the first follower to state it wrote it.

    A follower's residual ``k`` is ``factors[follower][k]`` times row ``rows[follower][k]``. Its
    ``weights`` turn each row's multiplier into its own. Unless ``merged``, no two rows are one.
    """

    def __init__(self, game: Game, *, merged: bool = True) -> None:
        self.rows: list[Integers] = []
        self.factors: list[Floats] = []
        self.weights: list[Floats] = []
        self.sources: list[tuple[int, int]] = []  # each row's follower, and its number there
        known: dict[Hashable, tuple[int, float]] = {}
        by_text: dict[object, tuple[Hashable, float]] = {}
        for number, player in enumerate(game.followers):
            rows, factors = [], []
            for index, text in enumerate(player.constraints):
                if merged and text not in by_text:
                    by_text[text] = _signature(player, index)
                signature, size = by_text[text] if merged else ((number, index), 1.0)
                if signature not in known:
                    known[signature] = len(self.sources), size
                    self.sources.append((number, index))
                rows.append(known[signature][0])
                factors.append(size / known[signature][1])
            self.rows.append(np.array(rows, np.int64))
            self.factors.append(np.array(factors))
            # A follower that states one row twice pays for it once.
            firsts = np.isin(np.arange(len(rows)), np.unique(rows, return_index=True)[1])
            self.weights.append(firsts / self.factors[-1])
        self.equal = np.array([game.followers[f].equality[k] for f, k in self.sources], bool)
        holders = np.concatenate([np.unique(rows) for rows in self.rows])
        self.shared = np.bincount(holders, minlength=len(self.sources)) > 1


def sharing_of(game: Game) -> Sharing | None:
    """None unless the variational equilibrium is asked for, and differs from any other."""
    if not game.variational or not (sharing := Sharing(game)).shared.any():
        return None
    for player in game.followers:
        causes = {
            "has integer variables": player.integer.any(),
            "uses abs, min or max": has_kinks(player),
            "has its own solver": player.stated.solver is not None,
        }
        for cause in filter(causes.get, causes):
            raise InputError(f"equilibrium: 'variational' needs slopes, and {player.place} {cause}")
    return sharing


def _signature(player: IndexedPlayer, index: int) -> tuple[Hashable, float]:
    """What stays the same when a constraint is rearranged or multiplied, and the multiplier."""
    tree, stated, equal = player.trees[1 + index], player.constraints[index], player.equality[index]
    if tree is None:
        assert isinstance(stated, Constraint)
        return (id(stated.function), stated.sense, stated.bound), 1.0
    terms = {key: value for key, value in (polynomial(tree, {}, 4) or {}).items() if value}
    if not terms:
        return (equal, frozenset(Counter(signed_terms(tree)).items())), 1.0
    size = terms[max(terms)] if equal else abs(terms[max(terms)])
    return (equal, frozenset((key, f"{value / size:.11e}") for key, value in terms.items())), size
