"""What every population engine promises."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackelberg.solvers import DE, IDE, Task, Variance, minimize, minimize_many
from support.engine_tasks import KINDS, sphere

every_engine = pytest.mark.parametrize("kind", KINDS)


def small(kind, generations=10):
    return kind(population=12, generations=generations)


@every_engine
def test_finds_a_constrained_minimum(kind):
    task = Task(sphere, [-3, -3], [3, 3], constraints=lambda x: 2 - x.sum(axis=-1))
    found = minimize(task, kind(population=30, generations=60), seed=1)
    assert found.feasible and found.residuals[0] <= 0
    assert found.cost == sphere(found.point) == pytest.approx(2, abs=0.05)


@every_engine
@settings(max_examples=8)
@given(
    box=st.lists(
        st.tuples(st.integers(-(10**6), 10**6), st.sampled_from([0, 1e-9, 1, 7.5]), st.booleans()),
        min_size=1,
        max_size=4,
    )
)
def test_stays_in_the_box_counts_honestly_and_returns_the_best_seen(kind, box):
    lower, width, integer = (np.array(column) for column in zip(*box, strict=True))
    seen = []

    def objective(points):
        seen.extend(points.reshape(-1, len(box)).copy())
        return -points.sum(axis=-1)

    found = minimize(Task(objective, lower, lower + width, integer=integer), small(kind), seed=2)
    seen = np.array(seen)
    assert ((lower <= seen) & (seen <= lower + width)).all()
    assert (seen[:, integer] % 1 == 0).all()
    assert found.evaluations == len(seen)
    assert found.cost == -seen.sum(axis=1).max()


@every_engine
def test_a_seed_fixes_the_run(kind):
    task = Task(sphere, [-3] * 3, [3] * 3)
    first, again, other = (minimize(task, small(kind), seed=seed).cost for seed in (1, 1, 2))
    assert first == again != other


@every_engine
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("undefined", [np.nan, -np.inf, np.inf])
def test_an_undefined_point_is_never_the_answer(kind, undefined):
    task = Task(
        lambda x: np.where(x[..., 0] < 0, undefined, x.sum(axis=-1)),
        [-1, -1],
        [1, 1],
        constraints=lambda x: np.where(x[..., 1] < 0, undefined, 0),
    )
    found = minimize(task, small(kind), seed=1)
    assert found.feasible and (found.point >= 0).all()


@every_engine
@pytest.mark.filterwarnings("error")
def test_a_task_undefined_everywhere_is_infeasible(kind):
    found = minimize(Task(lambda x: x[..., 0] * np.nan, [1], [2]), small(kind), seed=1)
    assert not found.feasible and found.first_feasible is None and 1 <= found.point[0] <= 2


@every_engine
def test_with_nothing_feasible_the_least_violating_point_wins(kind):
    task = Task(sphere, [0], [1], constraints=lambda x: 2 - x)
    found = minimize(task, small(kind, 40), seed=1)
    assert not found.feasible
    assert found.violation == 2 - found.point[0] < 1.05


@every_engine
def test_solves_a_binary_problem(kind):
    weights, values = np.array([5, 4, 6, 3]), np.array([10, 40, 30, 50])
    task = Task(
        lambda x: -x @ values,
        [0] * 4,
        [1] * 4,
        constraints=lambda x: x @ weights - 10,
        integer=True,
    )
    assert minimize(task, kind(population=20, generations=30), seed=1).cost == -90


@every_engine
def test_each_population_keeps_its_own_parameters_as_others_stop(kind):
    def stop_the_second(progress):
        return (progress.rows == 1) & (progress.generation == 2)

    centres = np.linspace(-2, 2, 9)[:, None]
    task = Task(lambda x, centre: sphere(x - centre), [-3], [3], parameters=centres)
    engine = kind(population=20, generations=80, stop=[Variance(1e-4), stop_the_second])
    found = minimize_many(task, engine, seed=1)
    np.testing.assert_allclose(found.points, centres, atol=0.15)
    assert len(set(found.generations)) > 1
    assert [one.points_tried for one in found] == list(20 + engine.batch * found.generations)


def test_a_search_can_be_nested_in_another():
    def respond(leaders):
        follower = Task(lambda y, x: sphere(y - x / 2), [0], [9], parameters=leaders[0])
        return minimize_many(follower, DE(population=10, generations=30), seed=1).points[None]

    task = Task(lambda z: (z[..., 0] - 5) ** 2 + z[..., 1] ** 2, [0], [9], respond=respond)
    found = minimize(task, DE(population=10, generations=20), seed=1)
    assert (found.point[0], found.replies[0]) == pytest.approx((4, 2), abs=0.05)


@pytest.mark.parametrize("nested", [False, True])
def test_ctrl_c_returns_the_best_so_far(nested):
    calls = iter(range(10**6))

    def objective(points):
        if next(calls) == 7:
            raise KeyboardInterrupt
        return sphere(points)

    def respond(points):
        minimize(task, DE(generations=2), seed=1)
        return points

    task = Task(objective, [-1], [1])
    found = minimize(Task(sphere, [-1], [1], respond=respond) if nested else task, DE(), seed=1)
    assert found.stopped_by == "interrupt" and found.cost < 0.1


def test_a_callback_sees_every_generation_and_can_stop():
    history = []

    def callback(progress):
        history.append(progress.best.cost[0, 0])
        return progress.generation == 5

    found = minimize(Task(sphere, [-1], [1]), DE(), seed=1, callback=callback)
    assert (found.stopped_by, found.generations, len(history)) == ("callback", 5, 6)
    assert history == sorted(history, reverse=True)


def test_a_start_joins_the_first_population_inside_the_box():
    found = minimize(Task(sphere, [1, -1], [2, 1]), DE(generations=0), seed=1, start=[0, 0])
    assert list(found.point) == [1, 0]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Task(sphere, [0], [np.inf]), "finite"),
        (lambda: Task(sphere, [0, 0], [1]), "one number for each variable"),
        (lambda: Task(sphere, [0.2], [0.8], integer=True), "variable 0 has no value"),
        (lambda: Task(sphere, [0], [1], equalities=[0]), "columns of constraints"),
        (lambda: minimize(Task(np.sum, [0], [1]), DE()), "one number for each point"),
        (lambda: minimize(Task(sphere, [0], [1], constraints=np.sum), DE()), "last axis"),
        (lambda: minimize(Task(sphere, [0], [1], constraints=abs, equalities=[1]), DE()), "below"),
        (lambda: minimize(Task(sphere, [0], [1]), DE(), start=[0, 0]), "of 1 variables"),
        (lambda: minimize_many(Task(sphere, [0], [1]), DE()), "give populations"),
        (lambda: DE(population=3), "population"),
        (lambda: DE(populaton=30), "populaton"),
        (lambda: DE(scale=0), "laplace"),
        (lambda: DE(rule="debs"), "count-then-size"),
        (lambda: IDE(scale_range=(0.9, 0.3)), "smaller"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
