import numpy as np
import pytest

from stackelberg.solvers.local.newton import BoundedCost, newton


def descend(function, start, lower=-5.0, upper=5.0):
    """The end, whether it is a smooth minimum, and every point that was asked for."""
    asked, ones = [], np.ones(len(start))

    def costs(points):
        asked.extend(points)
        return function(*points.T)

    bowl = BoundedCost(costs, lower * ones, upper * ones, (upper - lower) * ones, ones, scale=10.0)
    end, _, converged = newton(bowl, np.array(start, dtype=float), 4e-6)
    return end, converged, np.array(asked)


def test_a_badly_scaled_valley_takes_few_values():
    end, converged, asked = descend(
        lambda a, b, c: 1e4 * (a - b) ** 2 + (a + b - 2) ** 2 + 1e-2 * (c - 3) ** 2, [2, 0, 1]
    )
    assert converged
    assert end == pytest.approx([1, 1, 3], abs=1e-7)
    assert len(asked) < 60


def test_it_ends_on_a_bound_and_never_crosses_one():
    end, converged, asked = descend(lambda a, b: (a - 9) ** 2 + (b - a / 2) ** 2, [-5, 5])
    assert converged
    assert end == pytest.approx([5, 2.5], abs=1e-7)
    assert np.abs(asked).max() <= 5


def test_it_leaves_a_saddle():
    end, converged, _ = descend(lambda a, b: (a**2 - 1) ** 2 + b**2, [0, 0])
    assert converged
    assert np.abs(end) == pytest.approx([1, 0], abs=1e-7)


def test_it_does_not_move_a_variable_that_changes_nothing():
    end, converged, _ = descend(lambda a, b: (a - 1) ** 2 + 0 * b, [3, 2])
    assert converged
    assert end == pytest.approx([1, 2], abs=1e-7)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: 10 * np.abs(a - b) + (a + b - 4) ** 2 / 100,
        lambda a, b: np.where(a > 0, np.inf, (a - 1) ** 2 + b**2),
    ],
    ids=["a kink", "an undefined edge"],
)
def test_it_claims_no_minimum_where_the_function_is_not_smooth(function):
    with np.errstate(all="ignore"):
        assert not descend(function, [0, 0])[1]
