"""Screening: the choices that are best for the leader under estimated replies.

The leader's own functions are cheap beside a reply, so thousands of choices can be tried with
guessed replies. That finds narrow optima which the answered samples would miss.
"""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import ChoiceArchive

SCREENED = 40  # guesses for each answered sample
MOST_ANCHORS = 160
RANK_CUTOFF = 1e-3  # a plane is level where its points spread less than this share


def screen(
    archive: ChoiceArchive, best: Floats, samples: int, guesses: int | None = None
) -> Floats:
    """A few promising choices, to go with ``samples`` drawn at random.

    Each of ``guesses``, if given, takes six of the leader's evaluations. Most go all over the box,
    where a narrow optimum is likelier than on the axes through ``best``.
    """
    box, leader = archive.above, archive.scaled.leader
    budget = int(min(guesses or SCREENED * samples, max(2, archive.job.evaluations_left / 8)))
    spread, scanned = (4 * budget, budget) if guesses else (2 * budget, 2 * budget)
    wide = _guess_replies(archive, box.spread(best, spread, archive.rng))
    wide = wide[leader.order(leader.values(wide))]
    scans = box.scans(best, max(2, min(256, scanned // box.size)), archive.rng)
    # A plane fitted across a jump in the replies misleads, so try the best's own reply too.
    along = [
        _winners(archive, best, each, samples) for each in (scans, _guess_replies(archive, scans))
    ]
    return np.vstack([wide[box.basins(wide, 1 + samples // 8)], *along])


def _winners(archive: ChoiceArchive, best: Floats, scans: Floats, samples: int) -> Floats:
    """The best value of each variable: all taken together, and a few alone."""
    box, leader = archive.above, archive.scaled.leader
    values = leader.values(scans).reshape(box.size, len(scans) // box.size, -1)
    winners = scans[
        [index * len(rows) + leader.order(rows)[0] for index, rows in enumerate(values)]
    ]
    together = box.place(best, np.diag(winners[:, box.columns])[None])
    below = archive.scaled.below
    shift = (winners - best)[:, below.columns].sum(axis=0)
    together = below.place(together[0], (best[below.columns] + shift)[None])
    return np.vstack([together, winners[archive.rng.permutation(box.size)[: samples // 12]]])


def _guess_replies(archive: ChoiceArchive, points: Floats) -> Floats:
    """Each reply is read off a plane through the known replies nearest to it."""
    above = archive.above
    replied = np.r_[archive.scaled.below.columns, archive.scaled.game.price_columns]
    known = np.array([response.point for response in archive.responses if not response.shortfall])
    neighbours = 2 * above.size + 1
    if len(known) <= neighbours:
        return archive.warmed(points)
    _, distinct = np.unique(above.unit(known).round(2), axis=0, return_index=True)
    known = known[archive.rng.permutation(distinct)[:MOST_ANCHORS]]
    choices, replies, wanted = above.unit(known), known[:, replied], above.unit(points)
    squares = (choices**2).sum(axis=1)
    around = np.argsort(squares - 2 * choices @ choices.T, axis=1)[:, :neighbours]
    runs, rises = choices[around] - choices[:, None], replies[around] - replies[:, None]
    slopes = np.linalg.pinv(runs, rcond=RANK_CUTOFF) @ rises
    nearest = (squares - 2 * wanted @ choices.T).argmin(axis=1)
    guesses = replies[nearest]
    for anchor in np.unique(nearest):
        rows = nearest == anchor
        guesses[rows] += (wanted[rows] - choices[anchor]) @ slopes[anchor]
    points = points.copy()
    points[:, replied] = guesses
    return archive.scaled.game.snap(np.clip(points, *archive.scaled.frame.limits))
