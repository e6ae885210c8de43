"""A large game without a leader, whose variational equilibrium one solve finds."""

from stackelberg.games.job import Job, Outcome
from stackelberg.games.model.convexity import is_convex
from stackelberg.games.model.sharing import sharing_of
from stackelberg.games.replies.variational import STATIONARY_MISS, VariationalSystem

MOST_SEARCHED = 60  # variables; in a smaller game the search also looks for other equilibria


def solve_at_once(job: Job) -> Outcome | None:
    """None unless the game is of that kind, with convex players."""
    game = job.game
    if (
        game.leader is not None
        or len(game.names) <= MOST_SEARCHED
        or not (sharing := sharing_of(game))
    ):
        return None
    system = VariationalSystem(game, game.frame, sharing, game.frame.anchor)
    end = system.central_solution()
    point, miss = system.point_of(end), system.miss(end)
    if not all(is_convex(player, point) for player in game.followers):
        return None
    job.record(point, 0.0, 0.0 if miss <= STATIONARY_MISS else miss)
    return Outcome(point, no_equilibrium=miss > STATIONARY_MISS)
