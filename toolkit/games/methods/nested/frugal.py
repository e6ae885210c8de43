"""A short multistart search, tried first where the players' functions may be slow simulations.

Most calls of the full search go to looking for other optima. If descents from spread-out starts
all end at one value, and no screened choice beats it, there is no sign of any.
"""

from dataclasses import replace

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import GAIN, Ledger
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


def suits_multistart(ledger: Ledger) -> bool:
    """Descents say little about integers, or about a pessimist's optimum on the edge of a jump."""
    arena, box = ledger.arena, ledger.above
    opaque = any(side.agent.opaque for side in arena.sides)
    return opaque and bool(len(box.reals)) and not (len(box.wholes) or arena.pessimistic)


class FrugalSearch:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.box, self.rng = ledger, ledger.above, ledger.rng

    def run(self) -> bool:
        """Whether the ledger's incumbent, thoroughly checked, can stand as the answer."""
        ledger = self.ledger
        if not ledger.responses:
            self._begin()
        for rounds in (ROUNDS, 1):
            if not self._finds_one_optimum(rounds):
                return False
            if self._agree(ledger.confirm(), ledger.confirm(THOROUGH * ledger.careful)):
                return True
            # The careful search was not careful enough for this follower.
            ledger.careful = max(ledger.careful, min(2 * ledger.careful, THOROUGH))
        return False

    def _begin(self) -> None:
        """All later replies descend from the first, so that one is searched carefully."""
        ledger = self.ledger
        ledger.attempt(ledger.arena.middle[None])
        ledger.confirm()
        if ledger.misses:
            ledger.confirm(FIRST_EFFORT * ledger.careful)
        # Later replies start from a neighbour's, so the basins missed from the middle are no guide.
        ledger.lessons = replace(ledger.lessons, rivals=())

    def _finds_one_optimum(self, rounds: int) -> bool:
        ledger, best = self.ledger, self.ledger.confirm()
        earlier: list[Response] = []
        for _ in range(rounds):
            ends = [*earlier, *self._descend(self._seeds(best.point))]
            best = ledger.confirm()
            if best.violation or not all(self._leads_to(end, best) for end in ends):
                return False
            earlier = [best]
        # A descent's precision is a share of its first slope, so one from the best adds digits.
        [best] = self._descend([best])
        return not ledger.gains(probe(ledger, best, slide=False), best, 10 * GAIN)

    def _seeds(self, best: Floats) -> list[Response]:
        ledger, box, rng = self.ledger, self.box, self.rng
        count = min(8 + 2 * box.size, 20)
        wide = np.vstack([box.spread(best, count, rng), box.faces(best, count // 4, rng)])
        found = ledger.attempt(ledger.warmed(wide), repair=True, slide=False)
        promising = screen(ledger, best, count, self._guesses())
        found += ledger.attempt(promising, repair=True, slide=False)
        found.sort(key=lambda response: response.rank)
        ranked = np.array([response.point for response in found])
        return [found[index] for index in box.basins(ranked, SEEDS)]

    def _guesses(self) -> int | None:
        """How many choices to screen: None for expressions, and fewer where ties need calls too."""
        if not self.ledger.arena.leader.agent.opaque:
            return None
        return GUESSES // 2 if self.ledger.lessons.ties else GUESSES

    def _descend(self, seeds: list[Response]) -> list[Response]:
        ledger, ends = self.ledger, []
        cases = [(ledger.lessons, seed, PENALTY) for seed in seeds]
        for refinement in ledger.workers.map(trace, cases, self.rng):
            for response in refinement.responses:
                ledger.add(response)
            ends.append(refinement.best)
        self._drop_duplicates()
        return ends

    def _drop_duplicates(self) -> None:
        """Forget unchecked choices that tie with the best, or each would get a careful search."""
        ledger, best = self.ledger, self.ledger.best
        quick = [each for each in ledger.responses if not each.effort and each is not best]
        ledger.forget([each for each in quick if not ledger.gains(best, each)])

    def _leads_to(self, end: Response, best: Response) -> bool:
        """An end that differs descends again, in case only its reply was in another basin."""
        if self._agree(end, best):
            return True
        point = self.ledger.arena.below.transplant(end.point, best.point[None])
        [again] = self._descend(self.ledger.attempt(point))
        return self._agree(again, best)

    def _agree(self, first: Response, second: Response) -> bool:
        gains = self.ledger.gains
        return not (gains(first, second, AGREEMENT) or gains(second, first, AGREEMENT))
