"""A short multistart search, tried first where the players' functions may be slow simulations.

Most calls of the full search go to looking for other optima. If descents from spread-out starts
all end at one value, and no screened choice beats it, there is no sign of any.
"""

from dataclasses import replace

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import GAIN, ChoiceArchive
from stackelberg.games.methods.nested.polish import probe
from stackelberg.games.methods.nested.screening import screen
from stackelberg.games.methods.nested.tracing import trace
from stackelberg.games.methods.nested.workers import Response
from stackelberg.games.replies.best import THOROUGH

ROUNDS = 2
SEEDS = 4
GUESSES = 112
PENALTY = 3.0
FIRST_EFFORT = (
    3  # times the careful effort, for the first reply of a follower that has several basins
)
AGREEMENT = 20 * GAIN


def suits_multistart(archive: ChoiceArchive) -> bool:
    """Descents say little about integers, or about a pessimist's optimum on the edge of a jump."""
    scaled, box = archive.scaled, archive.above
    opaque = any(player.indexed.opaque for player in scaled.players)
    return opaque and bool(len(box.reals)) and not (len(box.wholes) or scaled.pessimistic)


class Multistart:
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
            if self._agree(archive.confirm(), archive.confirm(THOROUGH * archive.careful)):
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
        found.sort(key=lambda response: response.rank)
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
        if self._agree(end, best):
            return True
        point = self.archive.scaled.below.transplant(end.point, best.point[None])
        [again] = self._descend(self.archive.attempt(point))
        return self._agree(again, best)

    def _agree(self, first: Response, second: Response) -> bool:
        gains = self.archive.gains
        return not (gains(first, second, AGREEMENT) or gains(second, first, AGREEMENT))
