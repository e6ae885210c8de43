import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stackelberg.solvers.local.differences import difference_jacobians

BOUNDS = np.zeros(2), np.ones(2)
COLUMNS, STEPS = np.array([0, 2]), np.full(2, 1e-6)


def curved(points):
    assert ((points >= 0) & (points <= 1)).all()
    x, y, z = points.T
    return np.column_stack([x * x * z + y, np.sin(z)])


@given(st.lists(st.tuples(*[st.floats(0, 1)] * 3), min_size=1, max_size=3), st.booleans())
def test_slopes_are_right_anywhere_in_the_box_and_never_read_outside_it(points, central):
    found = difference_jacobians(curved, np.array(points), COLUMNS, STEPS, BOUNDS, central=central)
    exact = [[[2 * x * z, x * x], [0, np.cos(z)]] for x, _, z in points]
    assert found == pytest.approx(np.array(exact), abs=1e-5)


@pytest.mark.parametrize("central", [False, True])
def test_beside_an_undefined_region_the_other_side_is_used(central):
    def cut_off(points):
        return np.where(points[:, :1] > 0.5, np.inf, curved(points))

    point = np.full((1, 3), 0.5)
    [found] = difference_jacobians(cut_off, point, COLUMNS, STEPS, BOUNDS, central=central)
    assert found == pytest.approx(np.array([[0.5, 0.25], [0, np.cos(0.5)]]), abs=1e-5)


@pytest.mark.parametrize(("central", "calls"), [(False, 2), (True, 4)])
def test_known_values_are_not_computed_again(central, calls):
    point, counts = np.full((1, 3), 0.5), []

    def counted(points):
        counts.append(len(points))
        return curved(points)

    known = curved(point)
    difference_jacobians(counted, point, COLUMNS, STEPS, BOUNDS, values=known, central=central)
    assert counts == [calls]
