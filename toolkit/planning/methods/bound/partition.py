"""A lower bound from whole routes, by set partitioning: far tighter than one from legs.

It is Benders' decomposition: a model of the follower picks depot loads, and route prices answer.
Every round of pricing gives a valid estimate, however far the prices are from settled. So the bound
holds whenever it is stopped.

The prices come from the method of multipliers, one column at a time, and move only as far as they
must. The simplex method's jump between extremes on a partition into long routes, and take many
times as many rounds to settle.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.bound.graph import Graph, Sets, violated_sets
from stackelberg.planning.methods.bound.pricing import Pricer, RoutePrices
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.load_choice import Choice, Estimate, LoadChoice
from stackelberg.solvers.compiling import entry_point, inlined

OPENING_ROUNDS = 30  # with the loads left free
OPENING_SHARE = 0.8  # of the time, at most
ROUNDS_PER_CHOICE = 3
ROUNDS_BEFORE_CUTS = 10
# The method of multipliers' penalty, in typical prices of a visit, and its factor for each round.
FIRST_PENALTY, LATER_PENALTY, PENALTY_DECAY = 0.3, 0.12, 0.95
STALLED = 1e-4  # less progress than this share, over as many choices as follows, ends the search
STALLED_CHOICES = 6

ROUTES_PER_RETAILER = 8  # that the pool keeps
CUT_WEIGHT = 0.25  # a cut's row is long, and would otherwise outweigh the retailers'
NEW_CUTS = 60

STEPS, SWEEPS = 4, 40
SWEEPS_PER_LOOK = 8  # at the columns not in use


class Evidence(NamedTuple):
    """An estimate, with the prices that prove it."""

    estimate: Estimate
    prices: RoutePrices


class RouteBound:
    """The rounds between the choice of loads, which is the master problem, and the prices."""

    def __init__(self, graph: Graph, pricer: Pricer, model: LoadChoice) -> None:
        self.graph, self.pricer, self.model = graph, pricer, model
        self.partition = Partition(graph, pricer, len(model.loads))
        self.rounds, self.bound = 0, 0.0
        self.evidence: list[Evidence] = []

    def tighten(self, deadline: Deadline) -> float:
        """The bound on the leader's whole cost, once it stalls or the deadline passes."""
        opening = min(OPENING_ROUNDS, self.partition.retailers)
        found = self._settle(None, opening, FIRST_PENALTY, deadline.part(OPENING_SHARE))
        bounds = []
        while found:
            self.evidence += found
            for evidence in found:
                self.model.add(evidence.estimate)
            if (solved := self.model.solve(deadline)) is None:
                break
            self.bound = max(self.bound, solved[0])
            bounds.append(self.bound)
            if len(bounds) > STALLED_CHOICES and bounds[-1 - STALLED_CHOICES] >= self.bound * (
                1 - STALLED
            ):
                break
            found = self._settle(solved[1], ROUNDS_PER_CHOICE, LATER_PENALTY, deadline)
        return self.bound

    def _settle(
        self, choice: Choice | None, rounds: int, penalty: float, deadline: Deadline
    ) -> list[Evidence]:
        """Prices for this choice, or for any. Returns the best of the rounds, if one finished."""
        found = []
        for number in range(rounds):
            if self.rounds:
                self.partition.improve(choice, penalty * PENALTY_DECAY**number)
            if (evidence := self._price(deadline)) is None:
                break
            found.append(evidence)
            self.rounds += 1
            if self.rounds > ROUNDS_BEFORE_CUTS and self.rounds % 2:
                self.partition.add_cuts()
        wanted = choice or self.partition.choice()
        return sorted(found, key=lambda evidence: evidence.estimate.at(wanted))[-1:]

    def _price(self, deadline: Deadline) -> Evidence | None:
        prices, least = self.partition.prices(), np.zeros(self.graph.types)
        for kind in range(self.graph.types):
            if deadline.has_passed or (priced := self.pricer.price(kind, prices)) is None:
                return None
            self.partition.add_routes(priced.routes)
            least[kind] = priced.least
        return Evidence(self.partition.estimate(least), prices)


class Partition:
    """Its rows are the retailers, the depots' loads, the fleets, and the capacity cuts."""

    def __init__(self, graph: Graph, pricer: Pricer, depots: int) -> None:
        self.graph, self.pricer, self.depots = graph, pricer, depots
        self.rng = np.random.default_rng(0)
        self.retailers = graph.size - graph.types
        self.routes = np.empty((0, pricer.longest + 2), np.int64)
        self.use = np.empty(0)
        self.sets: Sets = np.arange(graph.size)[None] >= graph.types
        home = graph.from_depots.min(axis=0)
        nearest = np.fmin(pricer.lengths.min(axis=1), graph.home_lengths.min(axis=0))
        trunk = 2 * home * pricer.weight / max(pricer.capacity.max(), 1)
        self.visit_prices = np.nan_to_num(nearest * graph.distance_costs.min() + trunk, posinf=0.0)
        self.unit = float(self.visit_prices.mean()) or 1.0
        self.load_prices, self.fleet_prices = np.zeros(depots), np.zeros(graph.types)
        self.cut_prices = np.zeros(1)

    def prices(self) -> RoutePrices:
        members = self.sets[self.cut_prices > 0, self.graph.types :].astype(float)
        weighted = members.T * self.cut_prices[self.cut_prices > 0]
        home = weighted.sum(axis=1)
        leg = home[:, None] + home - 2 * weighted @ members
        load = self.load_prices[self.graph.places[: self.graph.types]]
        return RoutePrices(self.visit_prices, leg, home, load, -self.fleet_prices)

    def estimate(self, least: Floats) -> Estimate:
        """Valid at any prices, given each vehicle type's ``least`` reduced cost at them."""
        constant = self.visit_prices.sum() + self.cut_prices @ self._crossings_needed()
        return Estimate(float(constant), self.load_prices, least - self.fleet_prices)

    def add_routes(self, routes: Integers) -> None:
        self.routes = np.vstack([self.routes, routes])
        self.use = np.pad(self.use, (0, len(routes)))

    def add_cuts(self) -> None:
        """Those that the routes in use break, in place of those without a price."""
        if not self.use.any():
            return
        ends, legs = self._legs()
        broken = violated_sets(self.graph, ends, legs.T @ self.use, self.rng)
        kept = self.cut_prices > 0
        kept[0] = True
        known = {members.tobytes() for members in self.sets[kept]}
        broken = broken[np.array([each.tobytes() not in known for each in broken], bool)][:NEW_CUTS]
        self.sets = np.vstack([self.sets[kept], broken])
        self.cut_prices = np.pad(self.cut_prices[kept], (0, len(broken)))

    def choice(self) -> Choice:
        """The loads and vehicles of the routes in use."""
        kinds, loads = self.routes[:, 0], self.graph.demand[self.routes].sum(axis=1) * self.use
        at_depots = np.bincount(self.graph.places[kinds], loads, self.depots).astype(float)
        return Choice(at_depots, np.bincount(kinds, self.use, self.graph.types).astype(float))

    def improve(self, choice: Choice | None, penalty: float) -> None:
        """Move the prices towards those of the pool's optimum for this choice, or for any."""
        rows, needed, scale = self._rows(choice)
        equalities = self.retailers + self.depots + (0 if choice is None else self.graph.types)
        prices = np.r_[self.visit_prices, self.load_prices, self.fleet_prices, self.cut_prices]
        prices = np.divide(prices, scale, out=np.zeros(len(scale)), where=scale > 0)
        costs, step = self.graph.route_costs(self.routes), penalty * self.unit
        self.use, prices = approach(rows, costs, needed, equalities, self.use, prices, step)
        parts = np.split(prices * scale, np.cumsum([self.retailers, self.depots, self.graph.types]))
        self.visit_prices, self.load_prices, self.fleet_prices, self.cut_prices = parts
        reduced = np.where(self.use > 0, -np.inf, costs - rows @ prices)
        kept = np.argsort(reduced)[: ROUTES_PER_RETAILER * self.retailers]
        self.routes, self.use = self.routes[kept], self.use[kept]

    def _rows(self, choice: Choice | None) -> tuple[csr_array, Floats, Floats]:
        """Each route's entries and what the rows need, both scaled, and the scale."""
        graph, (ends, legs), kinds = self.graph, self._legs(), self.routes[:, :1]
        loads, vehicles = choice or (np.zeros(self.depots), graph.vehicles)
        limited, crossings = np.isfinite(vehicles), self._crossings_needed()
        visits = _counted(self.routes, graph.size)[:, graph.types :]
        carried = (
            _counted(graph.places[kinds], self.depots) * (visits @ self.pricer.demand)[:, None]
        )
        crossed = legs @ csr_array(self.sets[:, ends[0]] != self.sets[:, ends[1]], dtype=float).T
        entries = hstack([visits, carried, -_counted(kinds, graph.types), crossed])
        once = np.ones(self.retailers)
        load_scale = np.full(self.depots, 0 if choice is None else 1 / graph.capacity)
        scale = np.r_[once, load_scale, limited, CUT_WEIGHT * (crossings / 2) ** -0.25]
        needed = np.r_[once, loads, -np.where(limited, vehicles, 0), crossings]
        return csr_array(entries * scale), needed * scale, scale

    def _crossings_needed(self) -> Floats:
        return 2 * self.graph.routes_needed(self.sets @ self.graph.demand)

    def _legs(self) -> tuple[Integers, csr_array]:
        """The two ends of each leg that some route drives, and how often each route drives it."""
        before, after = self.routes[:, :-1], self.routes[:, 1:]
        rows, places = np.nonzero(before != after)
        before, after = before[rows, places], after[rows, places]
        keys = np.minimum(before, after) * self.graph.size + np.maximum(before, after)
        keys, columns = np.unique(keys, return_inverse=True)
        legs = csr_array((np.ones(len(rows)), (rows, columns)), (len(self.routes), len(keys)))
        return np.array(np.divmod(keys, self.graph.size)), legs


def _counted(numbers: Integers, size: int) -> csr_array:
    """How often each number below ``size`` stands in each row."""
    rows = np.repeat(np.arange(len(numbers)), numbers.shape[1])
    return csr_array((np.ones(numbers.size), (rows, numbers.ravel())), (len(numbers), size))


class Columns(NamedTuple):
    first: Integers
    row: Integers
    entry: Floats
    cost: Floats


def approach(
    entries: csr_array,
    costs: Floats,
    needed: Floats,
    equalities: int,
    use: Floats,
    prices: Floats,
    penalty: float,
) -> tuple[Floats, Floats]:
    """``use`` and ``prices``, some steps nearer to the optimum. ``entries`` has a row for each
    column. The first rows of the programme are equalities, and the rest need at least so much.
    """
    surplus = (entries.T @ use - needed)[equalities:].clip(0)
    matrix = vstack([entries, -eye_array(len(surplus), len(needed), k=equalities)], format="csr")
    costs, use, prices = np.r_[costs, np.zeros(len(surplus))], np.r_[use, surplus], prices.copy()
    columns = Columns(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data, costs
    )
    order = np.arange(len(costs))
    for _ in range(STEPS):
        prices += penalty * (needed - matrix.T @ use)
        _sweep(columns, penalty, order, use, prices)
    prices[equalities:] = prices[equalities:].clip(0)
    return use[: entries.shape[0]], prices


@entry_point
def _sweep(columns: Columns, penalty: float, order: Integers, use: Floats, prices: Floats) -> None:
    """Coordinate descent on ``use``, as ``prices`` follow each row's shortfall by ``penalty``."""
    busy = len(order)
    for number in range(SWEEPS):
        looked, busy = len(order) if number % SWEEPS_PER_LOOK == 0 else busy, 0
        for place in range(looked):
            column = order[place]
            _adjust(columns, column, penalty, use, prices)
            if use[column] > 0:
                # Moved among the busy ones, to a place that varies: a fixed order converges slowly.
                other = (column * 7919 + number * 104729) % (busy + 1)
                order[place], order[busy] = order[busy], order[place]
                order[busy], order[other] = order[other], order[busy]
                busy += 1


@inlined
def _adjust(columns: Columns, column: int, penalty: float, use: Floats, prices: Floats) -> None:
    reduced, square = columns.cost[column], 0.0
    for index in range(columns.first[column], columns.first[column + 1]):
        reduced -= columns.entry[index] * prices[columns.row[index]]
        square += columns.entry[index] ** 2
    change = max(-use[column], -reduced / (penalty * square))
    if change:
        use[column] += change
        for index in range(columns.first[column], columns.first[column + 1]):
            prices[columns.row[index]] -= penalty * change * columns.entry[index]
