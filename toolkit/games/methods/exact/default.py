"""The default methods hand what they can to the exact solvers, and search only for the rest."""

from collections.abc import Callable
from dataclasses import replace

from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.exact.model import NotLinear, model_of
from stackelberg.games.methods.exact.running import solve_exactly
from stackelberg.games.model.game import Game
from stackelberg.games.model.results import Improvement


def exactly_or(job: Job, search: Callable[[], Outcome]) -> Outcome:
    """``search`` runs if the problem has no linear structure, or if that leaves a doubt. It may
    start from ``job.best``. The better answer is returned, with the proved bound."""
    game = job.game
    if game.leader is None or any(player.stated.solver for player in game.followers):
        return search()
    try:
        model = model_of(game)
    except NotLinear:
        return search()
    exact, final, doubt = solve_exactly(job, model, insist=False)
    if final:
        return exact
    found, job.spent = job.history[-1] if job.history else None, job.seconds
    searched = search()
    if found is None or searched.unbounded or _is_better(game, job.history[-1], found):
        return replace(searched, bound=exact.bound, message=searched.message or doubt)
    assert found.objective is not None
    job.record(exact.point, game.leader.sign * found.objective)
    return exact


def _is_better(game: Game, new: Improvement, old: Improvement) -> bool:
    if game.leader is None or new.violation != 0 or new.objective is None or old.objective is None:
        return False
    return game.leader.sign * (new.objective - old.objective) < 0
