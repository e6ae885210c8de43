"""How a search divides its budget, and how hot each part of it runs."""

import math
from dataclasses import dataclass

from stackelberg.planning.job import Job
from stackelberg.planning.methods.search.annealer import Annealer, Temperatures
from stackelberg.planning.methods.search.kernels.encoding import RELOAD
from stackelberg.planning.methods.search.ledger import Ledger
from stackelberg.planning.methods.search.solution import Solution, stops_of

# Temperatures, in units of a typical leg's cost.
ALONE = 2.0, 0.04
AIMING = 2.0, 1.0
FOUNDING = 1.8, 0.35
RESUMING = 0.6, 0.04
BREEDING = 0.35, 0.07
POLISHING = 0.15, 0.01
JOINING = 0.03, 0.01

FOUNDING_SHARE, POLISHING_SHARE = 0.33, 0.02  # of the budget
RUGGED_SHARE, RUGGED_SIZE = 0.6, 0.2  # under windows, founders take this share and are this few
LONG_ROUTE = 20  # stops
RECOVERY = 400  # iterations for each retailer, without which a run cannot afford its full heat
SIZE_FACTOR = 0.25  # founders, over the root of the iterations for each retailer
LARGE = 350  # retailers; beyond this, one long run soon beats many short ones
VERY_LARGE = 700  # and beyond this, a run keeps to the limits, as mending would take too long
FEWEST, MOST = 4, 80  # members of a population
SMALLEST_REGION = 200  # retailers


@dataclass(frozen=True)
class Schedule:
    job: Job
    annealer: Annealer
    ledger: Ledger

    def _budget(self) -> float:
        """The iterations left for each retailer."""
        seconds = self.ledger.seconds_left * self.job.workers
        return (
            self.ledger.affordable(self.ledger.iterations_left, seconds) / self.annealer.retailers
        )

    def temperatures_alone(self, start: Solution) -> Temperatures:
        first, last = RESUMING if self.job.start else ALONE
        if self.annealer.retailers <= LARGE:
            return first, last
        # Long routes must melt further before they change their shape.
        trips = len(start.routes) + int((start.tour == RELOAD).sum())
        stops = int(stops_of(start.tour).sum()) / max(trips, 1)
        first *= 1 if self.job.start else min(max(stops / LONG_ROUTE, 1), 6) ** 0.5
        last *= math.sqrt(self.annealer.fineness)
        return max(first * min(1, self._budget() / RECOVERY), 2 * last), last

    def population_size(self) -> int:
        """Large enough to converge only as the budget ends; 0 if a single run does better."""
        retailers = self.annealer.retailers
        damping = min(1, LARGE / retailers) ** 3
        if self.annealer.is_rugged:
            damping = min(damping, max(RUGGED_SIZE, 20 / retailers))
        size = SIZE_FACTOR * math.sqrt(self._budget()) * damping
        if size < FEWEST:
            return 0
        # Steep prices let the depots' loads change only slowly, so each founder needs longer.
        return min(max(int(size / self.annealer.steepness ** (1 / 3)), FEWEST), MOST)

    def region_count(self) -> int:
        wanted = self.job.workers if self.job.iterations is None else 2
        return min(wanted, self.annealer.retailers // SMALLEST_REGION)

    def for_workers(self, tasks: int) -> int:
        """Against the clock, leave no worker idle; against iterations, ignore the workers."""
        workers = self.job.workers if self.job.iterations is None else 1
        return workers * math.ceil(tasks / workers)
