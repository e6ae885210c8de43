"""The transportation follower's optimality as constraints of a mixed-integer model.

Shipments are optimal, tie rule included, exactly when no plants would rather trade the depots that
they serve. So each set of lanes that invites such a trade may not all be in use. That needs no dual
variables, and no bound on a flow but the plant's supply and the depot's room.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import fsum, inf
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear import Batch, LinearProgram
from stackelberg.reference.linear.model import lower_quartile, power_of_two

Lanes = tuple[tuple[int, int], ...]

MOST_TRIALS = 60_000  # past this many sets of lanes, the larger ones go unchecked
TIE_WEIGHT = 1e-8  # of the leader's cost in the choice of a trade, so that it only breaks ties
SUPPLY_ROUNDING = 1e-9  # a supply that is short of the demand by a smaller share is enough
GAIN, TIE = 1e-9, 1e-12  # as shares of a typical cost; a difference between them forbids nothing


@dataclass(frozen=True)
class Market:
    """The follower's side, plant by depot. Both slopes are infinite on a closed lane.

    With linear costs the two are equal. Otherwise they bound what a unit fewer saves and what a
    unit more costs, and the constraints admit some answers that are not optimal.
    """

    supply: Floats
    least_slope: Floats
    greatest_slope: Floats
    acquisition_cost: Floats
    ties: Literal["optimistic", "pessimistic"]


def add_follower(
    program: LinearProgram, market: Market, shares: Integers, total: float, deadline: Deadline
) -> list[tuple[int, float]]:
    """Supply each depot's share of ``total``. Returns the terms of the acquisition cost.

    ``shares`` are the columns of variables that add up to 1. Every optimal answer remains feasible.
    """
    if total == 0 or len(market.supply) == 0:
        return []
    supply = np.minimum(market.supply / total, 1.0)
    supply *= max(1.0, 1 / (supply.sum() or 1.0)) if supply.sum() > 1 - SUPPLY_ROUNDING else 1.0
    spare = max(supply.sum() - 1, 0.0)
    room = np.minimum.outer(supply, [*program.upper[shares], spare])
    room[:, :-1] *= np.isfinite(market.least_slope)
    lanes, batch = [(p, d) for p, d in np.argwhere(room > 0).tolist()], Batch(program)
    flows = dict(zip(lanes, program.add_variables(0, room[room > 0]).tolist(), strict=True))
    switches = program.add_variables(0, np.ones(len(lanes)), True).tolist()
    in_use = dict(zip(lanes, switches, strict=True))
    for plant, amount in enumerate(supply):
        batch.add([(flow, 1) for (p, _), flow in flows.items() if p == plant], amount, amount)
    for depot, share in enumerate(shares):
        batch.add([(share, -1), *((flow, 1) for (_, d), flow in flows.items() if d == depot)], 0, 0)
    for lane, flow in flows.items():
        batch.add([(flow, 1), (in_use[lane], -float(room[lane]))], -inf, 0)
    for chosen in _improvable_sets(market, lanes, deadline):
        batch.add([(in_use[lane], 1) for lane in chosen], -inf, len(chosen) - 1)
    batch.flush()
    paid = np.pad(market.acquisition_cost, ((0, 0), (0, 1))) * total
    return [(flow, float(paid[lane])) for lane, flow in flows.items()]


def _improvable_sets(
    market: Market, lanes: list[tuple[int, int]], deadline: Deadline
) -> Iterator[Lanes]:
    """The least sets of lanes that no optimal answer uses together, smallest first.

    The last depot stands for supply left unused.
    """
    trades, trials = _Trades(market), 0
    stable: dict[Lanes, None] = {(lane,): None for lane in lanes}
    while stable:
        smaller, stable = stable, {}
        for chosen in _extensions(smaller):
            trials += 1
            if trials > MOST_TRIALS or (trials % 256 == 0 and deadline.has_passed):
                return
            if trades.can_improve(chosen):
                yield chosen
            else:
                stable[chosen] = None


def _extensions(sets: dict[Lanes, None]) -> Iterator[Lanes]:
    """Sets of one lane more, sharing no plant or depot, whose every part is among ``sets``."""
    endings: dict[Lanes, list[tuple[int, int]]] = {}
    for lanes in sets:
        endings.setdefault(lanes[:-1], []).append(lanes[-1])
    for start, ends in endings.items():
        for first, second in combinations(ends, 2):
            if first[0] != second[0] and first[1] != second[1]:
                lanes = (*start, first, second)
                if all(lanes[:out] + lanes[out + 1 :] in sets for out in range(len(start))):
                    yield lanes


class _Trades:
    def __init__(self, market: Market) -> None:
        sign = 1.0 if market.ties == "optimistic" else -1.0
        unit = power_of_two(lower_quartile(market.least_slope))
        self.saved, self.added, self.preference = (
            np.pad(matrix, ((0, 0), (0, 1)))
            for matrix in (
                market.least_slope / unit,
                market.greatest_slope / unit,
                sign
                * market.acquisition_cost
                / power_of_two(lower_quartile(market.acquisition_cost)),
            )
        )
        self.guide = self.added + TIE_WEIGHT * self.preference
        self.guide_if_kept = self.saved + TIE_WEIGHT * self.preference

    def can_improve(self, lanes: Lanes) -> bool:
        """Whether the plants gain by passing a little of these lanes' flow round among them."""
        plants, depots = np.array(lanes).T
        guide = self.guide[plants[:, None], depots]
        np.fill_diagonal(guide, self.guide_if_kept[plants, depots])
        traded = depots[linear_sum_assignment(guide)[1]]
        moved = traded != depots
        if not moved.any():
            return False
        old, new = (plants[moved], depots[moved]), (plants[moved], traded[moved])
        change = fsum([*self.added[new], *-self.saved[old]])
        preferred = fsum([*self.preference[new], *-self.preference[old]]) < -GAIN
        return change < -GAIN or (change <= TIE and preferred)
