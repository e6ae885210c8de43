from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.reference.transport import LaneCurve, solve_tiered_transport


def cost_of(units, unit_cost, curve):
    """Unit by unit, for whole numbers."""
    prices = [
        [unit_cost, *(cost for above, cost in curve.tiers if above <= unit)][-1]
        for unit in range(units)
    ]
    return sum(prices) + curve.fixed_charge * (units > 0)


def all_answers(supply, loads, production, acquisition, curves):
    """With whole data some optimal answer is whole, under either tie rule."""
    splits = [
        [split for split in product(range(load + 1), repeat=len(supply)) if sum(split) == load]
        for load in loads
    ]
    for columns in product(*splits):
        flows = np.array(columns).T
        if (flows.sum(axis=1) <= supply).all():
            cost = sum(
                cost_of(units, production[lane], curves.get(lane, LaneCurve()))
                for lane, units in np.ndenumerate(flows)
            )
            if cost < np.inf:
                yield cost, (flows * acquisition).sum()


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    ties=st.sampled_from(["optimistic", "pessimistic"]),
    quantity=st.sampled_from([1.0, 0.1, 1e-7, 1e9 / 3]),
    money=st.sampled_from([1.0, 1e-8, 1e6 / 7]),
)
def test_matches_enumeration_at_any_scale(seed, ties, quantity, money):
    rng = np.random.default_rng(seed)
    supply, loads = rng.integers(0, 7, 3), rng.integers(0, 5, 2)
    production = np.where(rng.random((3, 2)) < 0.1, np.inf, rng.integers(0, 4, (3, 2)))
    acquisition = rng.integers(0, 9, (3, 2))
    curves = {
        lane: LaneCurve(rng.integers(3), [(a, rng.integers(4)) for a in (1, 3)[rng.integers(3) :]])
        for lane in np.ndindex(3, 2)
        if rng.random() < 0.7
    }
    scaled = {
        lane: LaneCurve(charge * quantity * money, [(a * quantity, c * money) for a, c in tiers])
        for lane, (charge, tiers) in curves.items()
    }
    answer = solve_tiered_transport(
        supply * quantity, loads * quantity, production * money, acquisition, scaled, ties
    )
    answers = list(all_answers(supply, loads, production, acquisition, curves))
    if not answers:
        assert answer is None
        return
    least = min(answers)[0]
    paid = (min if ties == "optimistic" else max)(p for cost, p in answers if cost == least)
    assert answer.follower_cost / quantity / money == pytest.approx(least, abs=1e-9)
    assert answer.leader_cost / quantity == pytest.approx(paid, abs=1e-9)
    assert answer.flows.sum(axis=0) / quantity == pytest.approx(loads, abs=1e-9)


@pytest.mark.parametrize("excess", [1e-3, 1e-7, 5e-10])
def test_a_sliver_of_flow_pays_the_whole_fixed_charge(excess):
    curves = {(1, 0): LaneCurve(50.0)}
    answer = solve_tiered_transport([1, 1], [1 + excess], [[1], [2]], [[1], [1]], curves)
    assert answer.follower_cost == pytest.approx(51 + 2 * excess, rel=1e-12)


def test_a_prohibitive_lane_does_not_blur_the_others():
    production = [[1.0, 1e12], [1.001, 2.0], [3.0, 2.5]]
    curves = {(1, 0): LaneCurve(0.0, [(5.0, 0.998)]), (2, 1): LaneCurve(1.0)}
    answer = solve_tiered_transport([20] * 3, [10, 10], production, np.ones((3, 2)), curves)
    assert answer.flows.tolist() == [[0, 0], [10, 10], [0, 0]]
