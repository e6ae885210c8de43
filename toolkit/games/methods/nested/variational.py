"""A large game without a leader, whose variational equilibrium one solve finds."""

from stackelberg.games.job import Job, Outcome
from stackelberg.games.model.convexity import is_convex
from stackelberg.games.model.sharing import sharing_of
from stackelberg.games.replies.variational.solving import SOLVED, Scaled
from stackelberg.games.replies.variational.system import system_at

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
    scaled = Scaled(system_at(game, game.frame, sharing, game.frame.anchor))
    end = scaled.solve()
    point, miss = scaled.point_of(end), scaled.miss(end)
    if not all(is_convex(agent, point) for agent in game.followers):
        return None
    job.record(point, 0.0, 0.0 if miss <= SOLVED else miss)
    return Outcome(point, no_equilibrium=miss > SOLVED)
