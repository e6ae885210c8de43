"""A game as the matrices that the exact solvers take, or the reason why it has none."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import Game, IndexedPlayer
from stackelberg.games.model.sharing import sharing_of
from stackelberg.games.model.symbolic.forms import QuadraticForms, quadratic_forms
from stackelberg.reference.bilevel import LinearBilevel, LinearFollower
from stackelberg.reference.bilevel.problem import table
from stackelberg.reference.linear import Rows
from stackelberg.reference.linear.steps import common_step

INSIDE = 0.99  # how much of a row's tolerance may be used
LIMIT_ROUNDING = 1e-14  # of a row's limit: it is not widened by less


class NotLinear(Exception):
    """Its text says what the exact method needs, and names the part at fault."""


def model_of(game: Game) -> LinearBilevel:
    """A follower's objective may multiply its variables by others', and the leader's expressions
    any two different variables. A single player must be linear."""
    if sharing_of(game):
        raise NotLinear("does not single out the variational equilibrium")
    followers = [_follower(player) for player in game.followers]
    size, leader = len(game.names), game.leader
    if leader is None:
        nothing = Rows(sparse.csr_array((0, size)), np.zeros(0), np.zeros(0))
        no_pairs = np.zeros((0, 2), np.int64)
        return LinearBilevel(
            np.zeros(size), nothing, game.lower, game.upper, game.integer, followers, no_pairs
        )
    forms = _forms(leader)
    _refuse(leader, forms.rows[(forms.first == forms.second) | (not followers)])
    pairs, which = np.unique(
        np.column_stack([forms.first, forms.second]), axis=0, return_inverse=True
    )
    products = table(forms.rows, which.ravel(), forms.weights, (len(leader.trees), len(pairs)))
    matrix = sparse.hstack([forms.matrix, products], format="csr")
    model = LinearBilevel(
        leader.sign * matrix[[0]].toarray()[0],
        _rows(leader, matrix[1:], forms.constants[1:]),
        game.lower,
        game.upper,
        game.integer,
        followers,
        pairs.astype(np.int64),
        leader.sign * float(forms.constants[0]),
    )
    if game.ties == "pessimistic" and followers and not model.is_zero_sum():
        raise NotLinear("handles only optimistic ties, unless the game is zero-sum")
    return model


def widened(model: LinearBilevel, game: Game, share: float) -> LinearBilevel:
    """With each row allowed this share of what the audit lets it miss by."""

    def wider(rows: Rows, player: IndexedPlayer) -> Rows:
        room = share * player.tolerance * (~player.loosened & _reads_reals(rows.matrix, game))
        return Rows(rows.matrix, rows.lower - room, rows.upper + room)

    followers = zip(model.followers, game.followers, strict=True)
    return replace(
        model,
        rows=wider(model.rows, game.leader) if game.leader else model.rows,
        followers=[replace(one, rows=wider(one.rows, player)) for one, player in followers],
    )


def _follower(player: IndexedPlayer) -> LinearFollower:
    forms, own, size = _forms(player), player.columns, len(player.game.names)
    first_is_own, second_is_own = np.isin(forms.first, own), np.isin(forms.second, own)
    _refuse(player, forms.rows[(forms.rows > 0) | (first_is_own & second_is_own)])
    moved = first_is_own | second_is_own
    mine = np.where(first_is_own, forms.first, forms.second)[moved]
    theirs = np.where(first_is_own, forms.second, forms.first)[moved]
    prices = zip(player.price_columns, player.price_rows.tolist(), -player.price_signs, strict=True)
    return LinearFollower(
        own,
        player.sign * forms.matrix[[0]].toarray()[0][own],
        table(mine - own[0], theirs, player.sign * forms.weights[moved], (len(own), size)),
        _rows(player, forms.matrix[1:], forms.constants[1:]),
        list(prices),
    )


def _forms(player: IndexedPlayer) -> QuadraticForms:
    names = player.game.names
    forms = quadratic_forms(player.trees, names)
    if forms is None:
        faulty = (quadratic_forms([tree], names) is None for tree in player.trees)
        _refuse(player, np.array([next(index for index, fault in enumerate(faulty) if fault)]))
    assert forms is not None
    forms.matrix.eliminate_zeros()
    return forms


def _refuse(player: IndexedPlayer, faulty: NDArray[np.intp]) -> None:
    if len(faulty):
        index = int(faulty.min())
        objective = "minimize" if player.sign > 0 else "maximize"
        part = (objective, *player.stated.restriction_places)[index]
        kind = "a function" if player.trees[index] is None else "not linear"
        raise NotLinear(f"needs linear expressions, and {player.place}.{part} is {kind}")


def _rows(player: IndexedPlayer, matrix: sparse.csr_array, constants: Floats) -> Rows:
    """A loosened equality is a band. A row of integers takes in what the audit would let pass."""
    band = INSIDE * player.game.equality_tolerance * player.loosened
    lower, upper = np.where(player.equality, -constants - band, -np.inf), band - constants
    fractional = matrix.copy()
    fractional.data = fractional.data % 1
    rounded = (fractional.sum(axis=1) > 0) | (constants % 1 > 0)
    for row in np.flatnonzero(rounded & ~_reads_reals(matrix, player.game) & ~player.loosened):
        values, room = (
            matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]],
            player.tolerance[row],
        )
        step = common_step(values) if len(values) else 0.0
        upper[row] = _last_within(upper[row], INSIDE * room, step)
        lower[row] = -_last_within(-lower[row], INSIDE * room, step)
    return Rows(matrix, lower, upper)


def _reads_reals(matrix: sparse.csr_array, game: Game) -> NDArray[np.bool_]:
    real = np.ones(matrix.shape[1])
    real[: len(game.names)] = ~game.integer
    return abs(matrix) @ real > 0


def _last_within(limit: float, room: float, step: float) -> float:
    last = step * np.floor((limit + room) / step) if step else limit + room
    return last if last > limit + LIMIT_ROUNDING * abs(limit) else limit
