"""The part of an audit that needs no search: objectives, bounds and constraints at one point."""

import math
from collections.abc import Iterator

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.game import ROUNDING, Game, IndexedPlayer
from stackelberg.games.model.precision import bound_tolerances, largest_change, spans
from stackelberg.games.model.problem import TOLERANCE
from stackelberg.games.model.results import ConstraintValue, Validation

_ACTIVE = 10  # tolerances
# Published optima sit exactly on a loosened equality, and rounding may put them just past it.
_PAST_THE_EDGE = 1 + 1e-5
_PROBE = 1e-9  # of each value: the move that measures the size of a row's terms


def check_point(game: Game, point: Floats) -> Validation:
    """The whole audit of a single-level answer. Followers' regrets remain to be added."""
    objectives: list[float] = []
    constraints: list[ConstraintValue] = []
    violations: list[str] = []
    for player in game.players:
        cost, residuals = player.evaluate(point)
        objectives.append(player.sign * float(cost))
        values = list(_constraint_values(player, point, residuals))
        constraints += values
        violations += broken_bounds(player, point)
        violations += [_describe(value) for value in values if not value.satisfied]
        if not math.isfinite(cost):
            violations.append(f"{player.label}: the objective is not a finite number at this point")
    leader_objective = None if game.leader is None else objectives.pop(0)
    return Validation(
        valid=not violations and not game.followers,
        feasible=not violations,
        violations=tuple(violations),
        variables=game.variables(point),
        leader_objective=leader_objective,
        follower_objectives=tuple(objectives),
        true_leader_objective=None if game.followers else leader_objective,
        true_variables=None if game.followers else game.variables(point),
        constraints=tuple(constraints),
        ties=game.ties,
    )


def tolerances(player: IndexedPlayer, point: Floats, residuals: Floats) -> Floats:
    """`IndexedPlayer.tolerance`, read again at ``point`` for the rows on which that could decide.

    Their terms may be larger here than usual, and a function's size is known only by trying it.
    """
    game, usual = player.game, player.tolerance * np.where(player.loosened, _PAST_THE_EDGE, 1.0)
    stated = player.equality & (game.equality_tolerance != TOLERANCE)
    called = np.array([tree is None for tree in player.trees[1:]], dtype=bool) & ~stated
    missed = np.where(player.equality, np.abs(residuals), residuals)
    if not (missed > usual * ~called).any():
        return usual

    def change(radii: Floats) -> Floats:
        return largest_change(game, lambda points: player.evaluate(points)[1], point, radii)

    size = change(np.maximum(spans(game, point), game.sizes))
    rounding = change(_PROBE * np.abs(point) * ~game.integer) * (ROUNDING / _PROBE)
    here = np.maximum(TOLERANCE * np.minimum(1.0, size) * ~stated, rounding)
    return np.where(called & (size > 0), here, np.maximum(here, usual))


def _constraint_values(
    player: IndexedPlayer, point: Floats, residuals: Floats
) -> Iterator[ConstraintValue]:
    allowed = tolerances(player, point, residuals)
    satisfied = np.where(player.equality, np.abs(residuals), residuals) <= allowed
    active = satisfied & (player.equality | (residuals >= -_ACTIVE * allowed))
    for index, constraint in enumerate(player.constraints):
        equality = bool(player.equality[index])
        yield ConstraintValue(
            player=player.label,
            text=" ".join(str(constraint).split()),
            equality=equality,
            residual=float(residuals[index]),
            satisfied=bool(satisfied[index]),
            active=bool(active[index]),
        )


def broken_bounds(player: IndexedPlayer, point: Floats) -> Iterator[str]:
    choice = point[player.columns].tolist()
    rooms = bound_tolerances(player.game, point)[player.columns].tolist()
    for (name, box), value, room in zip(
        player.stated.variables.items(), choice, rooms, strict=True
    ):
        if not box.lower - room <= value <= box.upper + room:
            fault = f"is outside its bounds, {box.lower:g} to {box.upper:g}"
        elif box.integer and abs(value - round(value)) > TOLERANCE:
            fault = "is not a whole number"
        else:
            continue
        yield f"{player.label}: {name} = {value:.10g} {fault}"


def _describe(value: ConstraintValue) -> str:
    text = value.text if len(value.text) <= 120 else f"{value.text[:80]} ... {value.text[-35:]}"
    if value.residual is None:
        return f"{value.player}: {text} is not a finite number at this point"
    return f"{value.player}: {text} is broken by {abs(value.residual):.3g}"
