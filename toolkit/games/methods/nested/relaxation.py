"""The high-point problem, in which the leader also moves the followers within their constraints.

Its optima are good first choices, above all where few choices leave the followers any reply. If
the followers' own reply costs the leader no more, the whole problem is as good as single-level.
"""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.ledger import GAIN, ChoiceArchive
from stackelberg.games.methods.nested.proposals import relax
from stackelberg.games.methods.nested.workers import Response
from stackelberg.games.replies.best import Reply

BATCH = 8
REPEATS = 5  # fresh starts that must end at the best optimum, for it to be taken as global


class HighPointSearch:
    def __init__(self, archive: ChoiceArchive) -> None:
        self.archive, self.box, self.rng = archive, archive.scaled.everything, archive.rng
        self.fresh: list[Reply] = []  # from random starts
        self.best = Reply(np.inf, np.inf, archive.scaled.middle)

    def open(self) -> bool:
        """Try the first optima on the followers, and say whether the best of them holds up."""
        self.archive.attempt(self.archive.scaled.middle[None])
        self._restart()
        ranked = np.array([reply.point for reply in sorted(self.fresh, key=lambda r: r.rank)])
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
        self.best = min([self.best, *found], key=lambda reply: reply.rank)
        return found

    def _repeats(self) -> int:
        return sum(not (r.violation or self._is_lower(self.best, r.cost)) for r in self.fresh)

    def _is_lower(self, reply: Reply, cost: float) -> bool:
        return reply.cost < cost - self.archive.scaled.leader.margin(cost, 10 * GAIN)
