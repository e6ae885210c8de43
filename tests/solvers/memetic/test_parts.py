import numpy as np
import pytest

from stackelberg.solvers.memetic.evolution import evolve
from stackelberg.solvers.memetic.landscape import Landscape
from stackelberg.solvers.memetic.local import is_rough, polish_with_cuts


def landscape(size, cost, *equalities):
    def function(points):
        return np.column_stack([part(points) for part in (cost, *equalities)])

    box = np.full(size, -5.0), np.full(size, 5.0), np.zeros(size, bool)
    count = len(equalities)
    return Landscape(function, box, np.ones(count, bool), np.full(count, 1e-6))


@np.errstate(all="ignore")
def test_evolution_alone_keeps_to_a_curved_equality():
    land = landscape(4, lambda x: x.sum(axis=1), lambda x: (x**2).sum(axis=1) - 4)
    found = evolve(land, 6000, np.random.default_rng(1))
    assert found.violation == 0 and found.cost == pytest.approx(-4, abs=1e-2)


@pytest.mark.parametrize(("shape", "rough"), [(np.abs, True), (np.square, False), (np.exp, False)])
def test_a_kink_is_told_from_a_bend(shape, rough):
    land = landscape(3, lambda x: shape(x - 1).sum(axis=1))
    assert is_rough(land, np.ones(3), np.random.default_rng(1)) == rough


def test_cuts_leave_a_kink_that_no_single_variable_can():
    land = landscape(5, lambda x: np.abs(x).max(axis=1))
    start = land.solution(np.ones(5), land.evaluate(np.ones((1, 5)))[0])
    assert polish_with_cuts(land, start, 3000, np.random.default_rng(1)).cost < 1e-6
