"""The transportation follower, with linear costs or with volume tiers and fixed charges.

With linear costs it is a linear programme, solved in floating point by GLOP: OR-Tools' minimum-cost
flow would truncate fractional data without saying so. Otherwise a lane's cost is linear on each of
its pieces. SCIP picks at most one piece for each lane, and GLOP then finds the flows on those
pieces, so that no tolerance of the first leaks into them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stackelberg.reference.arrays import Flags, Floats
from stackelberg.reference.linear import Batch, LinearProgram
from stackelberg.reference.linear.engines import PLAIN_BRANCHING, Engine
from stackelberg.reference.linear.model import TYPICAL_COST, lower_quartile, power_of_two

TIED_REDUCED_COST = 1e-11  # a smaller share of the typical lane's cost is a tie
PRICE_ROUNDING = 1e-14  # as a share of the largest price at a plant
FLOW_NOISE = 1e-14  # a smaller flow, as a share of the total load, is none
SUPPLY_ALLOWANCES = (0.0, 1e-13, 1e-11)  # fractional totals never balance to the last bit
NETWORK_SETTINGS = (
    "use_preprocessing: false use_scaling: false cost_scaling: NO_COST_SCALING "
    "primal_feasibility_tolerance: 1e-14 dual_feasibility_tolerance: 1e-12 "
    "change_status_to_imprecise: false"
)

TIED_COST = 1e-9  # answers whose production costs differ by a smaller share are tied
PIECE_FLOW_NOISE = 1e-11  # a smaller share of the most that a lane could carry is no flow
PIECE_TOLERANCE = 1e-9  # SCIP's, of feasibility
PIECE_SETTINGS = (
    "use_preprocessing: false use_scaling: false change_status_to_imprecise: false "
    "primal_feasibility_tolerance: 1e-13 solution_feasibility_tolerance: 1e-12"
)


@dataclass(frozen=True)
class TransportAnswer:
    """The follower's plant-by-depot shipments, and what they cost each side."""

    flows: Floats  # a row for each plant, and a column for each depot
    follower_cost: float  # their production cost
    leader_cost: float  # their acquisition cost


def solve_transport(
    supply: ArrayLike,
    loads: ArrayLike,
    production_cost: ArrayLike,
    acquisition_cost: ArrayLike,
    ties: Literal["optimistic", "pessimistic"] = "optimistic",
) -> TransportAnswer | None:
    """Meet each depot's load at least production cost; None if the plants cannot.

    Args:
        supply: the most that each plant can ship.
        loads: what each depot must receive.
        production_cost: the follower's cost of a unit, by plant and depot. Infinity closes a lane.
        acquisition_cost: the leader's cost of a unit, by plant and depot.
        ties: picks the optimal answer with the least, or the greatest, acquisition cost.
    """
    supply, loads = np.asarray(supply, float), np.asarray(loads, float)
    production = np.asarray(production_cost, float)
    if ties not in ("optimistic", "pessimistic"):
        raise ValueError(f"ties must be 'optimistic' or 'pessimistic', not {ties!r}")
    if not production.shape == np.shape(acquisition_cost) == (len(supply), len(loads)):
        raise ValueError("both cost matrices need a row for each plant and a column for each depot")
    is_open = np.isfinite(production)
    production = np.where(is_open, production, 0.0)
    acquisition = np.where(is_open, acquisition_cost, 0.0)
    preference = acquisition if ties == "optimistic" else -acquisition

    unit = power_of_two(loads.sum())
    usable = np.minimum(supply / unit, 4.0)  # beyond the total load, more supply changes nothing
    for allowance in SUPPLY_ALLOWANCES:
        flows = _best_flows(usable * (1 + allowance), loads / unit, is_open, production, preference)
        if flows is not None:
            flows *= unit
            costs = (float((flows * matrix).sum()) for matrix in (production, acquisition))
            return TransportAnswer(flows, *costs)
    return None


def _best_flows(
    supply: Floats, loads: Floats, is_open: Flags, production: Floats, preference: Floats
) -> Floats | None:
    """The flows of least ``production`` cost and, among those, of least ``preference``."""
    plants, depots = np.nonzero(is_open)
    lanes, engine = np.arange(len(plants)), Engine("GLOP", NETWORK_SETTINGS)
    program = LinearProgram(np.zeros(len(lanes)), np.full(len(lanes), inf))
    rows, limits = np.append(plants, len(supply) + depots), np.append(supply, loads)
    least = np.append(np.full(len(supply), -inf), loads)
    program.add_entries(rows, np.tile(lanes, 2), np.ones(len(rows)), least, limits)
    for costs in (production[is_open], preference[is_open]):
        program.set_cost(costs / power_of_two(lower_quartile(costs)))
        answer = engine.solve(program)
        if answer.status == "no optimum":
            return None
        if answer.status != "optimal":
            raise RuntimeError("GLOP failed on a transportation problem")
        # Stay optimal: no flow on a lane with a reduced cost, none spare at a plant with a price.
        prices = np.abs(answer.prices[: len(supply)])
        tie = TIED_REDUCED_COST + PRICE_ROUNDING * prices.max(initial=0.0)
        program.upper[answer.reduced_costs > tie] = 0
        program.row_lower[np.flatnonzero(prices > tie)] = supply[prices > tie]
    flows = np.zeros(is_open.shape)
    flows[is_open] = answer.point
    return np.where(flows > FLOW_NOISE, flows, 0.0)


class LaneCurve(NamedTuple):
    """A charge for using a lane, and ``(above, unit cost)`` tiers that price each further unit."""

    fixed_charge: float = 0.0  # paid once, if the lane carries anything
    tiers: Sequence[tuple[float, float]] = ()  # each unit beyond ``above`` has that unit cost


@dataclass(frozen=True)
class _Piece:
    """From ``low`` to ``high`` units, a lane costs ``intercept + slope * units``."""

    lane: tuple[int, int]
    low: float
    high: float
    intercept: float
    slope: float


def solve_tiered_transport(
    supply: ArrayLike,
    loads: ArrayLike,
    production_cost: ArrayLike,
    acquisition_cost: ArrayLike,
    curves: Mapping[tuple[int, int], LaneCurve],
    ties: Literal["optimistic", "pessimistic"] = "optimistic",
) -> TransportAnswer | None:
    """As `solve_transport`, where some lanes have volume tiers or a fixed charge.

    Args:
        supply: the most that each plant can ship.
        loads: what each depot must receive.
        production_cost: the follower's cost of a unit below a lane's first tier, by plant and
            depot. Infinity closes a lane.
        acquisition_cost: the leader's cost of a unit, by plant and depot.
        curves: the terms of each (plant, depot) lane that is not linear.
        ties: picks the optimal answer with the least, or the greatest, acquisition cost.
    """
    linear = solve_transport(supply, loads, production_cost, acquisition_cost, ties)
    if linear is None or not curves or not linear.flows.any():
        return linear
    supply, loads = np.asarray(supply, float), np.asarray(loads, float)
    supply = np.maximum(supply, linear.flows.sum(axis=1))  # any rounding that GLOP forgave
    production = np.asarray(production_cost, float)
    acquisition = np.where(np.isfinite(production), acquisition_cost, 0.0)
    preference = acquisition if ties == "optimistic" else -acquisition
    pieces = [
        piece
        for (plant, depot), unit_cost in np.ndenumerate(production)
        if unit_cost < inf
        for piece in _pieces(
            (plant, depot),
            unit_cost,
            curves.get((plant, depot), LaneCurve()),
            min(supply[plant], loads[depot]),
        )
    ]

    def answer_on(chosen: list[_Piece]) -> TransportAnswer | None:
        flows = _flows_on(chosen, supply, loads, preference)
        if flows is None:
            return None
        used = [piece for piece in chosen if flows[piece.lane]]
        cost = sum(piece.intercept + piece.slope * flows[piece.lane] for piece in used)
        return TransportAnswer(flows, float(cost), float((flows * acquisition).sum()))

    model = _PieceModel("SCIP", pieces, supply, loads)
    model.minimise(model.production)
    while (cheapest := answer_on(model.chosen())) is None:
        # The pieces sufficed only within SCIP's tolerance.
        model.demand_other_pieces()
        model.minimise(model.production)
    ceiling = cheapest.follower_cost * (1 + TIED_COST)
    model.limit_production(ceiling)
    # Production is now all but fixed. Left in the objective, it keeps the branching well guided.
    weight = 0.01 * ceiling / (cheapest.leader_cost or acquisition.max() * loads.sum() or 1.0)
    guide = model.priced(preference * (weight or 1.0))
    if model.minimise(model.production, guide, must_succeed=False):
        tied = answer_on(model.chosen())
        if tied is not None and tied.follower_cost <= ceiling:
            return tied
    return cheapest


def _pieces(
    lane: tuple[int, int], unit_cost: float, curve: LaneCurve, most: float
) -> Iterator[_Piece]:
    low, slope, cost_at_low = 0.0, unit_cost, curve.fixed_charge
    for above, next_slope in (*sorted(curve.tiers), (inf, 0.0)):
        high = min(above, most)
        if high > low:
            yield _Piece(lane, low, high, cost_at_low - slope * low, slope)
        low, slope, cost_at_low = high, next_slope, cost_at_low + slope * (high - low)


def _flows_on(
    pieces: list[_Piece], supply: Floats, loads: Floats, preference: Floats
) -> Floats | None:
    """The cheapest flows that keep each lane on its piece, ties broken by ``preference``."""
    model = _PieceModel("GLOP", pieces, supply, loads)
    if not model.minimise(model.production, must_succeed=False):
        return None
    model.keep_to_optimal_face()
    model.minimise(model.priced(preference))
    flows = np.zeros(preference.shape)
    for piece, share in zip(pieces, model.point, strict=True):
        flows[piece.lane] = piece.high * share * (share > PIECE_FLOW_NOISE)
    return flows


class _PieceModel:
    """Variable k is the flow on piece k, as a share of its upper end. Each row is a share too.

    On SCIP, a binary switch for each piece that needs one follows those.
    """

    def __init__(
        self, solver: Literal["GLOP", "SCIP"], pieces: list[_Piece], supply: Floats, loads: Floats
    ) -> None:
        settings = PLAIN_BRANCHING if solver == "SCIP" else PIECE_SETTINGS
        self.engine, self.pieces = Engine(solver, settings, PIECE_TOLERANCE), pieces
        self.plants, self.depots = np.array([p.lane for p in pieces], np.int64).reshape(-1, 2).T
        self.high = high = np.array([piece.high for piece in pieces])
        self.program = LinearProgram(np.array([p.low for p in pieces]) / high, np.ones(len(high)))
        self.program.add_entries(
            np.append(self.plants, len(supply) + self.depots),
            np.tile(np.arange(len(pieces)), 2),
            np.append(high / supply[self.plants], high / loads[self.depots]),
            np.append(np.full(len(supply), -inf), loads > 0),
            np.append(np.ones(len(supply)), loads > 0),
        )
        self.plant_count, self.batch = len(supply), Batch(self.program)
        self.switches = self._add_switches() if solver == "SCIP" else {}
        slopes = [piece.slope * piece.high for piece in pieces]
        self.production = np.array(slopes + [piece.intercept for piece in self.switches])

    def _add_switches(self) -> dict[_Piece, int]:
        stepped = {piece.lane for piece in self.pieces if piece.low or piece.intercept}
        shares = {piece: k for k, piece in enumerate(self.pieces) if piece.lane in stepped}
        columns = self.program.add_variables(0, np.ones(len(shares)), True).tolist()
        switches = dict(zip(shares, columns, strict=True))
        for _, of_lane in groupby(switches, key=lambda piece: piece.lane):
            self.batch.add([(switches[piece], 1) for piece in of_lane], -inf, 1)
        for piece, share in shares.items():
            self.program.lower[share] = 0
            self.batch.add([(share, 1), (switches[piece], -1)], -inf, 0)
            if piece.low:
                self.batch.add([(share, 1), (switches[piece], -piece.low / piece.high)], 0, inf)
        return switches

    def priced(self, unit_costs: Floats) -> Floats:
        costs = unit_costs[self.plants, self.depots] * self.high
        return np.append(costs, np.zeros(len(self.switches)))

    def minimise(self, *costs: Floats, must_succeed: bool = True) -> bool:
        """Minimise the sum of ``costs``, and say whether that succeeded."""
        unit = lower_quartile(np.concatenate(costs), TYPICAL_COST) / TYPICAL_COST
        self.batch.flush()
        self.program.set_cost(np.sum(np.divide(costs, unit), axis=0))
        self.answer = self.engine.solve(self.program)
        if (status := self.answer.status) != "optimal" and must_succeed:
            raise RuntimeError(f"OR-Tools failed on a tiered transportation problem ({status})")
        return status == "optimal"

    @property
    def point(self) -> Floats:
        assert self.answer.point is not None
        return self.answer.point

    def chosen(self) -> list[_Piece]:
        off = {piece for piece, switch in self.switches.items() if self.point[switch] < 0.5}
        return [piece for piece in self.pieces if piece not in off]

    def demand_other_pieces(self) -> None:
        """Only taking a new piece, or dropping one that forces a flow, can admit new flows."""
        chosen = set(self.chosen())
        new = [(switch, 1.0) for piece, switch in self.switches.items() if piece not in chosen]
        forcing = [(self.switches[piece], -1.0) for piece in chosen if piece.low]
        self.batch.add(new + forcing, 1 - len(forcing), inf)

    def limit_production(self, ceiling: float) -> None:
        unit = ceiling / TYPICAL_COST or 1.0
        self.batch.add(enumerate(self.production / unit), -inf, ceiling / unit)

    def keep_to_optimal_face(self) -> None:
        """Pin each flow and each plant's output that has a price."""
        program, tie = self.program, TIED_COST * TYPICAL_COST
        pinned = np.abs(self.answer.reduced_costs) > tie
        program.lower[pinned] = program.upper[pinned] = self.point[pinned]
        program.row_lower[np.flatnonzero(np.abs(self.answer.prices[: self.plant_count]) > tie)] = 1
