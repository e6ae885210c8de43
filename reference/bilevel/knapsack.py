"""Knapsack interdiction, by branch and bound on tables (Weninger and Fukasawa, 2023).

The bound lets the players take turns, item by item, which can only help the leader. Where its
table would be too large, sizes are rounded in the leader's favour, so the bound still holds.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.bilevel.cuts import Cuts
from stackelberg.reference.bilevel.state import ProofState
from stackelberg.reference.linear.model import TINY
from stackelberg.reference.linear.steps import common_step, whole_steps

Profits = NDArray[np.int32]
MOST_CELLS = 5e7
FEE_ROUNDING = 1e-12  # lets fractional fees use up the whole budget
LEVEL_ROUNDING = 1e-9  # a budget this little below a level of the table is on it
# The cells of each table in turn, and the nodes that it may take before a finer one is built.
STAGES = ((2e5, 2_000), (4e6, 20_000), (MOST_CELLS, math.inf))


@dataclass(frozen=True)
class Knapsack:
    """Items in order of profit for their weight. ``bans`` and ``takes`` are their columns.

    The leader's cost is ``unit`` times the follower's profit, and it pays ``fees`` to ban.
    """

    bans: Integers
    takes: Integers
    profits: Integers
    weights: Integers
    capacity: int
    fees: Floats
    budget: float
    unit: float


def knapsack_of(state: ProofState, cuts: Cuts) -> Knapsack | None:
    """For a follower that only faces bans, and a leader that only wants it to do badly."""
    problem, own, cost = state.problem, cuts.follower.columns, cuts.follower.cost
    packed = [row for row in range(len(cuts.limits)) if row not in cuts.bans]
    if len(packed) != 1 or len(problem.rows.lower) != 1 or problem.rows.lower[0] > -np.inf:
        return None
    weights, fees = cuts.own[packed].toarray()[0], problem.rows.matrix.toarray()[0]
    rows, items = list(cuts.bans), list(cuts.bans.values())
    bans, guards = np.full(len(own), -1), [cuts.linked[row][0][0] for row in rows]
    bans[items], most = guards, cuts.upper.copy()
    most[items] = np.minimum(most[items], cuts.limits[rows] // cuts.own[rows].data)
    useful, leader = np.flatnonzero(cost < 0), problem.leader_columns
    step, grid, capacity = common_step(cost), common_step(weights), cuts.limits[packed[0]]
    if not (
        len(set(guards)) == len(set(items)) == len(rows)
        and problem.integer[own].all()
        and (most[useful] == 1).all()
        and not (problem.lower.any() or problem.cost[leader].any())
        and min(weights.min(), fees.min(), problem.rows.upper[0], capacity) >= 0
        and step * grid * len(useful) > 0
        and capacity / grid * len(useful) <= MOST_CELLS
        and np.abs(cost).sum() / step < 2**30
    ):
        return None
    order = useful[np.argsort(weights[useful] / -cost[useful])]
    return Knapsack(
        bans[order],
        own[order],
        np.round(-cost[order] / step).astype(np.int64),
        np.round(weights[order] / grid).astype(np.int64),
        whole_steps(capacity, grid),
        np.where((bans < 0) | (problem.upper[bans] == 0), np.inf, fees[bans])[order],
        problem.rows.upper[0] * (1 + FEE_ROUNDING),
        float(step * problem.cost[own[order[0]]] / -cost[order[0]]),
    )


def solve_knapsack(state: ProofState, sack: Knapsack) -> None:
    for cells, nodes in STAGES:
        if not state.should_stop():
            _search(state, sack, _Turns(sack, cells), nodes)


class _Turns:
    """``table[item, budget, capacity]`` is the profit from the items that are still to come."""

    def __init__(self, sack: Knapsack, cells: float) -> None:
        count, grid = len(sack.profits), common_step(sack.fees[np.isfinite(sack.fees)])
        budget = max(sack.budget, grid / 2, TINY)
        side = min(math.sqrt(cells / count), budget / grid if grid else math.inf)
        self.weight_unit = max(1, math.ceil(sack.capacity / max(cells / count / max(side, 1), 1)))
        width = sack.capacity // self.weight_unit + 1
        self.fee_unit = budget / max(cells / count / width, 1)
        self.fee_unit = grid * math.ceil(self.fee_unit / grid) if grid else self.fee_unit
        height = self.level(sack.budget) + 1
        self.table = np.zeros((count + 1, height, width), np.int32)
        for item in reversed(range(count)):
            later, here = self.table[item + 1], self.table[item]
            weight = -(-sack.weights[item] // self.weight_unit)
            here[:] = later
            if weight < width:
                taken = later[:, : width - weight] + np.int32(sack.profits[item])
                np.maximum(here[:, weight:], taken, out=here[:, weight:])
            if sack.fees[item] <= sack.budget:
                fee = int(sack.fees[item] / self.fee_unit + FEE_ROUNDING)
                np.minimum(here[fee:], later[: height - fee], out=here[fee:])

    def level(self, budget: float) -> int:
        return int(budget / self.fee_unit + LEVEL_ROUNDING)


def _search(state: ProofState, sack: Knapsack, turns: _Turns, most_nodes: float) -> None:
    """Depth first. A node holds the follower's best profit for each capacity, from the items
    that have been left to it."""
    best = math.inf if state.point is None else round(state.cost / sack.unit)
    fees, count, nodes = sack.fees.tolist(), len(sack.fees), 0
    root = int(turns.table[0, -1, -1])
    stack: list[tuple[int, int, float, Profits, tuple[int, ...]]]
    stack = [(root, 0, sack.budget, np.zeros(sack.capacity + 1, np.int32), ())]
    while (
        stack
        and nodes < most_nodes
        and (nodes % 256 or best == math.inf or not state.should_stop())
    ):
        bound, item, budget, profits, banned = stack.pop()
        if bound >= best:
            continue
        nodes += 1
        if item == count:
            best = bound
            state.accept(_point(state, sack, banned))
            continue
        options = [(budget, _with_item(sack, profits, item), banned)]
        if fees[item] <= budget:
            options.append((budget - fees[item], profits, (*banned, item)))
        children = []
        for left, values, chosen in options:
            rest = turns.table[item + 1, turns.level(left)]
            least = max(bound, int((values[:: -turns.weight_unit] + rest).max()))
            if least < best:
                children.append((least, item + 1, left, values, chosen))
        stack += sorted(children, key=lambda child: -child[0])
    state.nodes += nodes // 100 + 1
    state.raise_bound(sack.unit * min([best, *(node[0] for node in stack)]))


def _with_item(sack: Knapsack, profits: Profits, item: int) -> Profits:
    weight, more = int(sack.weights[item]), profits.copy()
    if weight <= sack.capacity:
        taken = profits[: len(profits) - weight] + int(sack.profits[item])
        np.maximum(more[weight:], taken, out=more[weight:])
    return more


def _point(state: ProofState, sack: Knapsack, banned: tuple[int, ...]) -> Floats:
    point, left = np.zeros(state.problem.size), sack.capacity
    point[sack.bans[list(banned)]] = 1
    items = [item for item in range(len(sack.fees)) if item not in banned]
    profits: Profits = np.zeros(sack.capacity + 1, np.int32)
    helps = []
    for item in items:
        before, profits = profits, _with_item(sack, profits, item)
        helps.append(profits > before)
    for item, taken in zip(reversed(items), reversed(helps), strict=True):
        if taken[left]:
            point[sack.takes[item]], left = 1, left - sack.weights[item]
    return point
