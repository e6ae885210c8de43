"""Differential evolution for the transportation problem (Angelo 2014, section 7.3).

Every member is a feasible table of flows. There is no crossover: a mutant is projected into its
bounds and repaired. Nothing relies on linear costs, and nothing proves the answer optimal.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.compiling import entry_point

NOISE = 1e-13  # a smaller flow, as a share of the total, is rounding and pays no fixed charge
SHORTAGE = 1e-9  # of the demand: supply that falls short by more is refused
LEAST_GAIN = 1e-12  # of the cost: a smaller gain is rounding


class TransportRules(BaseModel):
    """The settings of `evolve_transport`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    population: int = Field(default=30, ge=4, le=10_000, description="The number of members.")
    generations: int = Field(default=2000, ge=0, le=10**9, description="The most generations.")
    patience: int | None = Field(
        default=None, ge=1, le=10**9, description="Generations without a new best that end it."
    )
    scale: float = Field(default=1.0, gt=0, le=2, description="F; at 1, whole numbers stay whole.")
    mutation: Literal["rand/1", "target-to-rand/1"] = Field(
        "rand/1", description="How a mutant is made."
    )
    repair: Literal["zero", "cut"] = Field(
        "zero", description="For a flow that overdraws its row or column."
    )


@dataclass(frozen=True)
class EvolvedTransport:
    flows: Floats
    cost: float
    evaluations: int


class _Problem(NamedTuple):
    """Balanced: a last column without costs takes any spare supply."""

    supply: Floats
    demand: Floats
    unit_cost: Floats
    fixed_charge: Floats
    tier_above: Floats
    tier_cost: Floats
    noise: float
    left_over: Floats  # working space, by source
    lacking: Floats  # working space, by destination


def evolve_transport(
    supply: ArrayLike,
    demand: ArrayLike,
    unit_cost: ArrayLike,
    fixed_charge: ArrayLike | None = None,
    tier_above: ArrayLike | None = None,
    tier_cost: ArrayLike | None = None,
    *,
    rules: TransportRules | None = None,
    rng: Generator | int | None = None,
) -> EvolvedTransport:
    """Search for cheap source-by-destination flows that meet ``demand`` out of ``supply``.

    Args:
        supply: what each source has.
        demand: what each destination needs.
        unit_cost: the cost of a unit, by source and destination.
        fixed_charge: what each lane pays if it is used.
        tier_above: each lane's thresholds, rising along a last axis. Infinite ones are padding.
        tier_cost: the cost of each unit beyond each threshold.
        rules: the search's settings.
        rng: a seed or a generator.
    """
    rules = rules or TransportRules()
    problem = _problem_of(supply, demand, unit_cost, fixed_charge, tier_above, tier_cost)
    tables = np.empty((2, rules.population, len(problem.supply), len(problem.demand)))
    costs = np.empty((2, rules.population))
    generator = np.random.default_rng(rng)
    _populate(problem, tables[0], costs[0], np.arange(tables[0, 0].size), generator)
    pull = 1.0 if rules.mutation == "rand/1" else rules.scale
    limits = rules.generations, rules.patience or rules.generations
    breeding = pull, rules.scale, rules.repair == "cut"
    generations = _evolve(problem, tables, costs, *breeding, *limits, generator)
    best = costs[0].argmin()
    flows = tables[0, best, :, : problem.unit_cost.shape[1]].copy()
    return EvolvedTransport(flows, float(costs[0, best]), rules.population * (generations + 1))


def _problem_of(
    supply: ArrayLike, demand: ArrayLike, unit_cost: ArrayLike, *terms: ArrayLike | None
) -> _Problem:
    supply, demand = np.array(supply, float, ndmin=1), np.array(demand, float, ndmin=1)
    lanes = len(supply), len(demand)
    defaults = np.zeros(lanes), np.zeros((*lanes, 0)), np.zeros((*lanes, 0))
    unit, fixed, above, tiered = (
        np.array(default if given is None else given, float, order="C")
        for given, default in zip((unit_cost, *terms), (None, *defaults), strict=True)
    )
    amounts = np.concatenate([supply, demand])
    if amounts.ndim != 1 or 0 in lanes or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise ValueError("supply and demand must be lists of finite amounts, none negative")
    if not (unit.shape == fixed.shape == above.shape[:-1] == lanes and above.shape == tiered.shape):
        raise ValueError(f"the costs must have shape {lanes}, and both tier arrays one more axis")
    if not all(np.isfinite(costs).all() for costs in (unit, fixed, tiered)):
        raise ValueError("the costs must be finite")
    if np.isnan(above).any() or (above < 0).any() or (above[..., 1:] < above[..., :-1]).any():
        raise ValueError("tier_above must rise along its last axis, from zero or more")
    total = demand.sum()
    supply = np.minimum(supply, total)
    spare = supply.sum() - total
    if spare < -SHORTAGE * total:
        raise ValueError(f"the supply of {supply.sum():g} cannot meet the demand of {total:g}")
    if spare > NOISE * total:
        demand = np.append(demand, spare)
    noise = float(NOISE * total)
    return _Problem(supply, demand, unit, fixed, above, tiered, noise, supply.copy(), demand.copy())


@entry_point
def _populate(
    problem: _Problem, tables: Floats, costs: Floats, cells: Integers, rng: Generator
) -> None:
    """Michalewicz's start: take the cells in random order, and ship all that each one can."""
    columns = len(problem.demand)
    for member in range(len(tables)):
        _reset_remainders(problem)
        for place in range(len(cells)):
            drawn = place + int(rng.random() * (len(cells) - place))
            cells[place], cells[drawn] = cells[drawn], cells[place]
            row, column = divmod(cells[place], columns)
            tables[member, row, column] = _ship(problem, row, column, np.inf)
        costs[member] = _cost(problem, tables[member])


@entry_point
def _evolve(
    problem: _Problem,
    tables: Floats,
    costs: Floats,
    pull: float,
    scale: float,
    cuts: bool,
    generations: int,
    patience: int,
    rng: Generator,
) -> int:
    """Index 0 of ``tables`` and ``costs`` is the population, 1 its mutants. Counts generations."""
    best, improved_at = np.inf, 0
    for generation in range(generations):
        cheapest, dearest = np.inf, -np.inf
        for cost in costs[0]:
            cheapest, dearest = min(cheapest, cost), max(dearest, cost)
        if cheapest < best:
            best, improved_at = cheapest - LEAST_GAIN * abs(cheapest), generation
        if generation - improved_at >= patience or (cheapest == dearest and _alike(tables[0])):
            return generation
        for member in range(costs.shape[1]):
            _mutate(tables[0], member, pull, scale, tables[1, member], rng)
            _project_and_repair(problem, tables[1, member], cuts)
            costs[1, member] = _cost(problem, tables[1, member])
        _select(tables, costs)
    return generations


@entry_point
def _mutate(
    tables: Floats, target: int, pull: float, scale: float, mutant: Floats, rng: Generator
) -> None:
    base = plus = minus = target
    while base == target:
        base = int(rng.random() * len(tables))
    while plus in (target, base):
        plus = int(rng.random() * len(tables))
    while minus in (target, base, plus):
        minus = int(rng.random() * len(tables))
    for row in range(mutant.shape[0]):
        for column in range(mutant.shape[1]):
            start = pull * tables[base, row, column] + (1 - pull) * tables[target, row, column]
            step = tables[plus, row, column] - tables[minus, row, column]
            mutant[row, column] = start + scale * step


@entry_point
def _project_and_repair(problem: _Problem, table: Floats, cuts: bool) -> None:
    """Zero each flow that is out of bounds, then ship what is missing by the north-west rule.

    Zeroing a negative flow can overdraw its row or column. Equation 7.1 then zeroes the flow that
    no longer fits; ``cuts`` ships as much of it as does.
    """
    _reset_remainders(problem)
    supply = problem.supply if cuts else problem.left_over
    demand = problem.demand if cuts else problem.lacking
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            most = min(supply[row], demand[column]) + problem.noise
            wanted = table[row, column] if table[row, column] <= most else 0.0
            table[row, column] = _ship(problem, row, column, wanted)
    row = column = 0
    while row < table.shape[0] and column < table.shape[1]:
        table[row, column] += _ship(problem, row, column, np.inf)
        exhausted = problem.left_over[row] <= problem.noise
        row, column = row + exhausted, column + (not exhausted)


@entry_point
def _reset_remainders(problem: _Problem) -> None:
    for row in range(len(problem.supply)):
        problem.left_over[row] = problem.supply[row]
    for column in range(len(problem.demand)):
        problem.lacking[column] = problem.demand[column]


@entry_point
def _ship(problem: _Problem, row: int, column: int, wanted: float) -> float:
    amount = min(wanted, problem.left_over[row], problem.lacking[column])
    amount = amount if amount > problem.noise else 0.0
    problem.left_over[row] -= amount
    problem.lacking[column] -= amount
    return amount


@entry_point
def _cost(problem: _Problem, table: Floats) -> float:
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(problem.unit_cost.shape[1]):
            flow, slope = table[row, column], problem.unit_cost[row, column]
            total += slope * flow + problem.fixed_charge[row, column] * (flow > 0)
            for tier in range(problem.tier_above.shape[2]):
                beyond = max(flow - problem.tier_above[row, column, tier], 0.0)
                total += (problem.tier_cost[row, column, tier] - slope) * beyond
                slope = problem.tier_cost[row, column, tier]
    return total


@entry_point
def _select(tables: Floats, costs: Floats) -> None:
    for member in range(costs.shape[1]):
        if costs[1, member] <= costs[0, member]:
            costs[0, member] = costs[1, member]
            for row in range(tables.shape[2]):
                for column in range(tables.shape[3]):
                    tables[0, member, row, column] = tables[1, member, row, column]


@entry_point
def _alike(tables: Floats) -> bool:
    """A population of copies can only breed more of them."""
    for member in range(1, len(tables)):
        for row in range(tables.shape[1]):
            for column in range(tables.shape[2]):
                if tables[member, row, column] != tables[0, row, column]:
                    return False
    return True
