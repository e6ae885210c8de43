"""Where the leader's search starts: the high-point problem, a short multistart, and screening."""

from dataclasses import replace

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.archive import ChoiceArchive
from stackelberg.games.methods.nested.polish import probe
from stackelberg.games.methods.nested.proposals import relax, trace
from stackelberg.games.methods.nested.responses import GAIN, Response
from stackelberg.games.replies.best import THOROUGH, Reply, by_rank

BATCH = 8
REPEATS = 5  # fresh starts that must end at the best optimum, for it to be taken as global
ROUNDS = 2
SEEDS = 4
GUESSES = 112
PENALTY = 3.0
FIRST_EFFORT = 3  # times the careful one, for the first reply of a follower with several basins
SCREENED = 40  # guesses for each answered sample
SPENT_PER_GUESS = 24  # under a limit on evaluations
MOST_ANCHORS = 160
RANK_CUTOFF = 1e-3  # a plane is level where its points spread less than this share


class HighPointSearch:
    """The high-point problem: the leader also moves the followers, within their constraints.

    Its optima are good first choices, above all where few choices leave the followers any reply. If
    the followers' own reply costs the leader no more, the whole problem is as good as single-level.
    """

    def __init__(self, archive: ChoiceArchive) -> None:
        self.archive, self.box, self.rng = archive, archive.scaled.everything, archive.rng
        self.fresh: list[Reply] = []  # from random starts
        self.best = Reply(np.inf, np.inf, archive.scaled.middle)

    def open(self) -> bool:
        """Try the first optima on the followers, and say whether the best of them holds up."""
        self.archive.attempt(self.archive.scaled.middle[None])
        self._restart()
        ranked = np.array([reply.point for reply in sorted(self.fresh, key=by_rank)])
        self.archive.attempt(ranked[self.archive.above.basins(ranked, 3)])
        return self.is_tight(self.archive.confirm())

    def deepen(self) -> None:
        """Restart, and perturb the best optimum, until new starts keep returning to it."""
        idle = 0
        while idle < 2 + self.box.size // 3 and self._repeats() < REPEATS:
            before = self.best
            self._restart()
            self._solve(self._perturbations())
            idle = 0 if self._is_lower(self.best, before.cost) else idle + 1
            if not idle:
                self.archive.attempt(self.best.point[None])
                if not self.is_tight(self.archive.confirm()):
                    return
            self.archive.report()

    def is_tight(self, response: Response) -> bool:
        feasible = not (self.best.violation or response.violation)
        # Shadow prices are not the leader's to move, so with them this is no relaxation.
        feasible &= not len(self.archive.scaled.game.price_columns)
        return feasible and not self._is_lower(self.best, response.cost)

    def _restart(self) -> None:
        self.fresh += self._solve(self.box.spread(self.archive.scaled.middle, BATCH, self.rng))

    def _perturbations(self) -> Floats:
        return self.box.steps(self.best.point, BATCH, self.rng, 0.03, 0.4)

    def _solve(self, starts: Floats) -> list[Reply]:
        found = list(self.archive.workers.map(relax, [(start,) for start in starts], self.rng))
        self.best = min([self.best, *found], key=by_rank)
        return found

    def _repeats(self) -> int:
        return sum(not (r.violation or self._is_lower(self.best, r.cost)) for r in self.fresh)

    def _is_lower(self, reply: Reply, cost: float) -> bool:
        return reply.cost < cost - self.archive.scaled.leader.margin(cost, 10 * GAIN)


def suits_multistart(archive: ChoiceArchive) -> bool:
    """Descents say little about integers, or about a pessimist's optimum on the edge of a jump."""
    scaled, box = archive.scaled, archive.above
    opaque = any(player.indexed.opaque for player in scaled.players)
    return opaque and bool(len(box.reals)) and not (len(box.wholes) or scaled.pessimistic)


class Multistart:
    """A short multistart search, tried first where the players' functions may be slow simulations.

    Most calls of the full search go to looking for other optima. If descents from spread-out starts
    all end at one value, and no screened choice beats it, there is no sign of any.
    """

    def __init__(self, archive: ChoiceArchive) -> None:
        self.archive, self.box, self.rng = archive, archive.above, archive.rng

    def run(self) -> bool:
        """Whether the archive's incumbent, thoroughly checked, can stand as the answer."""
        archive = self.archive
        if not archive.responses:
            self._begin()
        for rounds in (ROUNDS, 1):
            if not self._finds_one_optimum(rounds):
                return False
            if self.archive.agree(archive.confirm(), archive.confirm(THOROUGH * archive.careful)):
                return True
            # The careful search was not careful enough for this follower.
            archive.careful = max(archive.careful, min(2 * archive.careful, THOROUGH))
        return False

    def _begin(self) -> None:
        """All later replies descend from the first, so that one is searched carefully."""
        archive = self.archive
        archive.attempt(archive.scaled.middle[None])
        archive.confirm()
        if archive.misses:
            archive.confirm(FIRST_EFFORT * archive.careful)
        # Later replies start from a neighbour's, so the basins missed from the middle are no guide.
        archive.settings = replace(archive.settings, rivals=())

    def _finds_one_optimum(self, rounds: int) -> bool:
        archive, best = self.archive, self.archive.confirm()
        earlier: list[Response] = []
        for _ in range(rounds):
            ends = [*earlier, *self._descend(self._seeds(best.point))]
            best = archive.confirm()
            if best.violation or not all(self._leads_to(end, best) for end in ends):
                return False
            earlier = [best]
        # A descent's precision is a share of its first slope, so one from the best adds digits.
        [best] = self._descend([best])
        return not archive.gains(probe(archive, best, slide=False), best, 10 * GAIN)

    def _seeds(self, best: Floats) -> list[Response]:
        archive, box, rng = self.archive, self.box, self.rng
        count = min(8 + 2 * box.size, 20)
        wide = np.vstack([box.spread(best, count, rng), box.faces(best, count // 4, rng)])
        found = archive.attempt(archive.warmed(wide), repair=True, slide=False)
        promising = screen(archive, best, count, self._guesses())
        found += archive.attempt(promising, repair=True, slide=False)
        found.sort(key=by_rank)
        ranked = np.array([response.point for response in found])
        return [found[index] for index in box.basins(ranked, SEEDS)]

    def _guesses(self) -> int | None:
        """How many choices to screen: None for expressions, and fewer where ties need calls too."""
        if not self.archive.scaled.leader.indexed.opaque:
            return None
        return GUESSES // 2 if self.archive.settings.ties else GUESSES

    def _descend(self, seeds: list[Response]) -> list[Response]:
        archive, ends = self.archive, []
        cases = [(archive.settings, seed, PENALTY) for seed in seeds]
        for refinement in archive.workers.map(trace, cases, self.rng):
            for response in refinement.responses:
                archive.add(response)
            ends.append(refinement.best)
        self._drop_duplicates()
        return ends

    def _drop_duplicates(self) -> None:
        """Forget unchecked choices that tie with the best, or each would get a careful search."""
        archive, best = self.archive, self.archive.best
        quick = [each for each in archive.responses if not each.effort and each is not best]
        archive.forget([each for each in quick if not archive.gains(best, each)])

    def _leads_to(self, end: Response, best: Response) -> bool:
        """An end that differs descends again, in case only its reply was in another basin."""
        if self.archive.agree(end, best):
            return True
        point = self.archive.scaled.below.transplant(end.point, best.point[None])
        [again] = self._descend(self.archive.attempt(point))
        return self.archive.agree(again, best)


def screen(
    archive: ChoiceArchive, best: Floats, samples: int, guesses: int | None = None
) -> Floats:
    """A few promising choices, to go with ``samples`` drawn at random.

    The leader's own functions are cheap beside a reply, so thousands of choices can be tried with
    estimated replies. That finds narrow optima which the answered samples would miss.
    Each of ``guesses``, if given, takes six of the leader's evaluations. Most go all over the box,
    where a narrow optimum is likelier than on the axes through ``best``.
    """
    box, leader = archive.above, archive.scaled.leader
    budget = guesses or SCREENED * samples
    # A share of what is spent, not of what is left: a larger limit must take the same path.
    affordable = max(2, leader.indexed.evaluations // SPENT_PER_GUESS)
    if archive.rationed and affordable < budget:
        budget, archive.postponed = affordable, (samples, guesses)
    spread, scanned = (4 * budget, budget) if guesses else (2 * budget, 2 * budget)
    wide = _guess_replies(archive, box.spread(best, spread, archive.rng))
    wide = wide[leader.order(leader.values(wide))]
    scans = box.scans(best, max(2, min(256, scanned // box.size)), archive.rng)
    # A plane fitted across a jump in the replies misleads, so try the best's own reply too.
    along = [
        _winners(archive, best, each, samples) for each in (scans, _guess_replies(archive, scans))
    ]
    return np.vstack([wide[box.basins(wide, 1 + samples // 8)], *along])


def screen_postponed(archive: ChoiceArchive) -> bool:
    """Screen in full what a limit on evaluations had cut down, and say whether that gains."""
    if archive.postponed is None:
        return False
    (samples, guesses), before = archive.postponed, archive.confirm()
    if archive.job.evaluations_left < 6 * (guesses or SCREENED * samples):
        archive.job.stopped_by = "evaluation limit"
        return False
    archive.rationed = False
    found = archive.attempt(screen(archive, before.point, samples, guesses), repair=True)
    cases = [(archive.settings, seed, PENALTY) for seed in sorted(found, key=by_rank)[:SEEDS]]
    for refinement in archive.workers.map(trace, cases, archive.rng):
        archive.responses += refinement.responses
    return archive.gains(archive.confirm(THOROUGH * archive.careful), before, 10 * GAIN)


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
