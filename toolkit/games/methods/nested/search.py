"""The search over the leader's choices: rounds of sampling, refining, polishing and confirming."""

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.methods.nested.archive import ChoiceArchive
from stackelberg.games.methods.nested.polish import can_exchange, climb, evolve, exchange, probe
from stackelberg.games.methods.nested.proposals import refine
from stackelberg.games.methods.nested.responses import GAIN, Response
from stackelberg.games.methods.nested.starts import (
    ROUNDS,
    HighPointSearch,
    Multistart,
    screen,
    suits_multistart,
)
from stackelberg.games.replies.best import THOROUGH, by_rank

ENUMERATED = 256
MOST_ROUNDS = 60
MOST_RESTARTS = 6
SEEDS = 4
SAME_BASIN = 0.04
PENALTIES = (3.0, 0.3, 30.0, 0.03)
BETWEEN = np.array([[1 / 8], [1 / 4], [1 / 2]])  # shares of the way from one choice to another
HEAVY = 600  # follower variables times constraints, beyond which every reply is dear


class LeaderSearch:
    def __init__(self, archive: ChoiceArchive, patience: int | None) -> None:
        self.archive, self.patience = archive, patience
        self.scaled, self.box, self.rng = archive.scaled, archive.above, archive.rng
        self.optima: list[Response] = []  # one for each value at which a local search has ended
        self.polished: list[Response] = []
        self.rounds = 0
        self.finished: list[Response] = []  # where the dearer searches began and ended
        self.tempted: list[Floats] = []  # infeasible choices that were refined, in the unit box
        self.exchangeable = can_exchange(self.scaled)
        self.heavy = any(
            s.box.size * len(s.equal) > HEAVY and not s.convex for s in self.scaled.followers
        )

    def run(self) -> None:
        archive, box = self.archive, self.box
        if not len(box.reals) and box.assignments <= ENUMERATED:
            points = box.lattice(self.scaled.everything.spread(self.scaled.middle, 1, self.rng)[0])
            archive.attempt(points, effort=archive.careful)
            archive.confirm(THOROUGH * archive.careful)
            return
        # Under constraints, only the high-point problem may find a thin feasible region.
        constrained = any(len(player.equal) for player in self.scaled.players)
        stages = (self._relax, self._multistart) if constrained else (self._multistart, self._relax)
        if any(stage() for stage in stages):
            return
        for _ in range(MOST_RESTARTS):
            self._search()
            before, after = archive.confirm(), archive.confirm(THOROUGH * archive.careful)
            if not archive.gains(before, after, 10 * GAIN):
                return
            # The careful search was not careful enough for this follower.
            archive.careful = min(2 * archive.careful, THOROUGH)

    def _multistart(self) -> bool:
        """Whether a search that spares the calls of functions has settled the problem."""
        brief = (self.patience or 1) <= ROUNDS and not self.heavy
        return brief and suits_multistart(self.archive) and Multistart(self.archive).run()

    def _relax(self) -> bool:
        """Whether the high-point problem has settled it."""
        archive, relaxation = self.archive, HighPointSearch(self.archive)
        if not relaxation.open():
            return False
        relaxation.deepen()
        return self.heavy and relaxation.is_tight(archive.confirm(THOROUGH * archive.careful))

    def _search(self) -> None:
        archive, idle = self.archive, 0
        for _ in range(MOST_ROUNDS * (self.patience or 1)):
            before = archive.confirm()
            self._round()
            after = archive.confirm()
            idle = idle + 1 if archive.agree(before, after, 100 * GAIN) else 0
            if idle >= (self.patience or self._patience(after)):
                return

    def _patience(self, best: Response) -> int:
        if self.heavy:
            return 1
        return 4 if best.violation else min(2 + len(self.optima) // 3, 4 + self.box.size // 2, 8)

    def _round(self) -> None:
        archive = self.archive
        found = archive.attempt(self._samples(), repair=True)
        if not self.rounds:
            # Early careful solves show what quick ones miss, before the search leans on them.
            found[:2] = [archive.recheck(response, archive.careful) for response in found[:2]]
        self.rounds += 1
        found.sort(key=by_rank)
        found = [response for response in found if not response.violation] or found
        ranked = np.array([response.point for response in found])
        seeds = [found[index] for index in self.box.basins(ranked, 2 if self.heavy else SEEDS)]
        ends = self._refine([archive.confirm(), *seeds])
        unfinished = [end for end, converged in ends[1:] if not (converged or self._is_near(end))]
        if (tempting := self._tempting()) is not None:
            self._approach(tempting)
        if len(self.box.wholes):
            self._note(climb(archive, min((end for end, _ in ends[1:]), key=by_rank)))
        if unfinished and len(self.box.reals) and not self.heavy:
            start = min(unfinished, key=by_rank)
            self.finished += [start, self._finish(start, 0.05)]
            self._note(self.finished[-1])
        self._polish_incumbent()

    def _samples(self) -> Floats:
        """Choices from all over, choices near the best, and the best under estimated replies."""
        archive, box, rng = self.archive, self.box, self.rng
        count = 4 if self.heavy else min(12 + 4 * box.size, 40)
        best = archive.confirm().point
        wide = [
            box.spread(best, count // (2 if self.rounds else 1), rng),
            box.faces(best, count // 4, rng),
        ]
        if self.rounds:
            scans = box.scans(best, max(2, count // (2 * box.size)), rng)
            wide += [
                box.steps(best, count // 3, rng, 0.02, 0.5),
                rng.permutation(scans)[: count // 2],
            ]
        return np.vstack([archive.warmed(np.vstack(wide)), screen(archive, best, count)])

    def _tempting(self) -> Response | None:
        """The cheapest choice whose reply breaks the leader's constraints, unless one near it was
        tried. An equality on the reply leaves lone feasible choices, which no sample would hit."""
        archive, box = self.archive, self.box
        if self.heavy or not (len(box.reals) and any(self.scaled.exposed_rows)):
            return None
        best = archive.confirm()
        broken = [each for each in archive.responses if each.violation and not each.shortfall]
        for each in sorted(broken, key=lambda each: each.cost):
            if not (best.violation or each.cost < best.cost):
                break
            place = box.unit(each.point)
            if all(np.abs(place - other).max() > SAME_BASIN for other in self.tempted):
                self.tempted.append(place)
                return each
        return None

    def _approach(self, tempting: Response) -> None:
        """Refine it or, if that finds nothing feasible, choices between it and the best."""
        archive = self.archive
        if self._refine([tempting])[0][0].violation:
            way = archive.confirm().point - tempting.point
            self._refine(archive.attempt(self.scaled.game.snap(tempting.point + BETWEEN * way)))

    def _refine(self, seeds: list[Response]) -> list[tuple[Response, bool]]:
        archive, turn = self.archive, self.rounds
        cases = [
            (archive.settings, seed, PENALTIES[(turn + index) % len(PENALTIES)])
            for index, seed in enumerate(seeds)
        ]
        ends = [(seed, False) for seed in seeds]
        for index, refinement in enumerate(archive.workers.map(refine, cases, self.rng)):
            for response in refinement.responses:
                archive.add(response)
            ends[index] = refinement.best, refinement.converged
            if refinement.converged:
                self._note(refinement.best)
        return ends

    def _finish(self, start: Response, step: float) -> Response:
        """The dearer local searches. Where they end needs no more polish."""
        archive = self.archive
        if self.exchangeable and not start.violation:
            start = exchange(archive, start)
            if not archive.gains(probe(archive, start), start, 10 * GAIN):
                self.polished.append(start)
                return start
        evolved = evolve(archive, start, step)
        end = self._refine([evolved])[0][0]
        # An evolution gives up beside a better incumbent, so what follows from it is still rough.
        rough = archive.incumbent is not None and archive.gains(
            archive.incumbent, evolved, 20 * GAIN
        )
        self.polished.append(evolved if rough else end)
        return end

    def _polish_incumbent(self) -> None:
        """Make sure that no small change of the best choice helps, whatever found it."""
        archive = self.archive
        for _ in range(MOST_RESTARTS):
            best = archive.confirm()
            if any(self.archive.agree(best, done) for done in self.polished):
                return
            self.polished.append(best)
            if len(self.box.wholes):
                best = climb(archive, best)
            if len(self.box.reals):
                best, converged = self._refine([best])[0]
                probed = probe(archive, best)
                # First-order conditions say little at a kink.
                settled = self.heavy or (converged and not self.scaled.kinked)
                if archive.gains(probed, best, 10 * GAIN) or not settled:
                    self._finish(probed, 0.01)

    def _is_near(self, start: Response) -> bool:
        """Whether a dear search from ``start`` would only end where one has already."""
        return any(
            np.abs(self.box.unit(start.point) - self.box.unit(known.point)).max() < SAME_BASIN
            and not self.archive.gains(start, known)
            for known in (*self.finished, *self.polished)
        )

    def _note(self, end: Response) -> None:
        if not any(self.archive.agree(end, known) for known in self.optima):
            self.optima.append(end)
