from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.studies.analysis import can_tell_apart, compare_pair, holm, mean_ranks

SCORES = st.lists(st.sampled_from([0.0, 0.1, 0.2, 5.0, inf]), min_size=1, max_size=5)


def test_separate_samples_get_the_exact_p_value():
    assert compare_pair([1, 2, 3, 4, 5], [6, 7, 8, 9, 10]) == pytest.approx((1, 2 / 252))


def test_ties_do_not_make_three_seeds_significant():
    assert compare_pair([0, 0, 0], [inf, inf, inf]) == pytest.approx((1, 2 / 20))
    assert not can_tell_apart(3, tests=1)
    assert can_tell_apart(4, tests=1)
    assert not can_tell_apart(4, tests=3)


@settings(max_examples=25)
@given(SCORES, SCORES)
def test_the_order_of_a_pair_does_not_matter(first, second):
    (wins, p_value), (losses, same) = compare_pair(first, second), compare_pair(second, first)
    assert wins + losses == pytest.approx(1)
    assert 0 < p_value == pytest.approx(same)


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_mean_ranks_share_ties_and_put_failures_last():
    assert mean_ranks([[[0, 0], [0, 0], [inf, inf]], [[2, 2], [1, 1], [3, 3]]]) == [1.75, 1.25, 3]
