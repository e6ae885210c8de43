"""A proof of infeasibility, in the user's own constraints."""

import math

from stackelberg.games.job import Job, Outcome
from stackelberg.games.methods.exact.model import INSIDE, widened
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.reference.bilevel import Ledger, LinearBilevel
from stackelberg.reference.bilevel.conflicts import conflicting_rows, nearest_point

PROVED = "It is proved that there is no feasible answer."
SECONDS = 10.0
MOST_SHOWN, MOST_CHARACTERS = 12, 90


def explain(job: Job, model: LinearBilevel, endless_follower: int | None) -> Outcome:
    clock = Ledger(model, min(SECONDS, job.seconds_left), math.inf, lambda _: job.stop.is_set())
    job.bound = None
    if endless_follower is None:
        cause = _conflict(job, *conflicting_rows(widened(model, job.game, INSIDE), clock))
    else:
        label = job.game.followers[endless_follower].label
        cause = f"The objective of {label} is unbounded, so it has no optimal reply."
    return Outcome(nearest_point(model, clock), f"{PROVED} {cause}", proved_infeasible=True)


def _conflict(job: Job, rows: list[int], by_replies: bool) -> str:
    if not rows:
        return "The followers' optimal replies never meet." if by_replies else "Check the bounds."
    every = [(player, row) for player in job.game.players for row in range(len(player.senses))]
    lines = [_line(*every[row]) for row in rows[:MOST_SHOWN]]
    lines += [f"and {len(rows) - MOST_SHOWN:,} more"] * (len(rows) > MOST_SHOWN)
    these = "this constraint" if len(rows) == 1 else "these constraints together"
    who = "no optimal reply keeps" if by_replies else "nothing keeps"
    return "\n".join([f"Within the variables' bounds, {who} {these}:", *lines])


def _line(player: IndexedPlayer, row: int) -> str:
    text = " ".join(str(player.constraints[row]).split())
    if len(text) > MOST_CHARACTERS:
        text = f"{text[: MOST_CHARACTERS - 30]} ... {text[-25:]}"
    return f"{player.place}.{player.stated.restriction_places[row]}: {text}"
