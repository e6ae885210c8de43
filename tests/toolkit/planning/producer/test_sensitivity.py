import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stackelberg as sb
from stackelberg.planning.producer.sensitivity import leeway, sensitivity_of
from stackelberg.reference.transport import solve_transport
from support.two_producers import NEAREST_FIRST, two_producers


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 0, 3]), st.sampled_from([1, 0.1, 1e-6, 1e6]))
def test_shipments_stay_optimal_exactly_as_far_as_their_ranges(seed, spare, money):
    """Small whole numbers give ties and degenerate bases, and put each limit on a whole number."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(0, 4, 3).astype(float) + np.array([1, 0, 0])
    supply = rng.multinomial(int(loads.sum()) + spare, [1 / 3] * 3).astype(float)
    costs = money * np.where(rng.random((3, 3)) < 0.1, np.inf, rng.integers(30, 36, (3, 3)))
    if (answer := solve_transport(supply, loads, costs, np.zeros((3, 3)))) is None:
        return

    def stays_optimal(lane, change):
        moved = costs.copy()
        moved[lane] += change
        least = solve_transport(supply, loads, moved, np.zeros((3, 3))).follower_cost
        return moved[answer.flows > 0] @ answer.flows[answer.flows > 0] < least + 1e-6 * money

    for sign, limits in zip((-1, 1), leeway(supply, costs, answer.flows), strict=True):
        for lane, limit in np.ndenumerate(limits):
            assert stays_optimal(lane, sign * min(limit, 29 * money))
            assert limit == np.inf or not stays_optimal(lane, sign * (limit + 0.01 * money))


def test_the_nearest_change_and_its_price():
    """Half a unit off the barn's 10.5, and the 2 of milk for West cost 6 each instead of 1."""
    found = sensitivity_of(sb.validate(two_producers(), NEAREST_FIRST))
    point = found.nearest
    assert (point.plant, point.depot, point.product) == ("Barn", "West", "milk")
    assert (point.change, point.rises, point.leader_effect) == (-0.5, False, 10)
    assert (found.other_ties, found.other_ties_cost) == ("pessimistic", 40)


@pytest.mark.parametrize(("ties", "other"), [("optimistic", 50), ("pessimistic", 40)])
def test_a_tie_is_no_distance_away(ties, other):
    lane = {"plant": "Barn", "depot": "West", "product": "milk", "production_cost": 10}
    verdict = sb.validate(
        sb.Scenario(lanes=[lane]).apply(two_producers()), NEAREST_FIRST, ties=ties
    )
    found = sensitivity_of(verdict)
    assert (found.other_ties_cost, found.nearest.change) == (other, 0)
    assert found.nearest.leader_effect == other - verdict.leader_cost
