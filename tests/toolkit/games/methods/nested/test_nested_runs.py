import signal
from concurrent.futures import Executor, ThreadPoolExecutor

import cloudpickle
import pytest

from stackelberg.games.job import Job
from stackelberg.games.methods import choose_method
from stackelberg.games.model.functions import EvaluationError
from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Player
from stackelberg.games.solving import solve
from support.bilevel import game, least

BRIEF = {"patience": 1}


class Pickling(Executor):
    """Threads that share nothing with the caller, as processes would."""

    def __init__(self, pool):
        self.pool, self.tasks = pool, 0

    def submit(self, *call):
        self.tasks += 1
        return self.pool.submit(*cloudpickle.loads(cloudpickle.dumps(call)))


def test_a_run_depends_on_its_seed_but_not_on_its_workers():
    def trace(**settings):
        result = solve("minmax-3", options=BRIEF, **settings)
        return result.variables, result.evaluations

    alone = trace(seed=3)
    with ThreadPoolExecutor(2) as pool:
        copying = Pickling(pool)
        assert trace(seed=3, executor=copying, workers=2) == alone
        assert trace(seed=3, executor=pool, workers=5) == alone
    assert copying.tasks > 10
    assert trace(seed=4) != alone


def test_every_call_is_counted_and_none_leaves_the_bounds():
    seen = {"leader": [], "follower": []}

    def player(role, name, function):
        def objective(variables):
            seen[role].append(variables)
            return function(**variables)

        return Player(minimize=objective, variables={name: (0, 2)})

    problem = game(
        player("leader", "x", lambda x, y: (x - 3) ** 2 + y),
        player("follower", "y", lambda x, y: (y - 2 * x) ** 2),
    )
    job = Job(problem, Game(problem))
    outcome = choose_method(None, problem, BRIEF).run(job)
    assert outcome.point == pytest.approx([2, 2])
    assert job.game.evaluations.model_dump() == {role: len(calls) for role, calls in seen.items()}
    assert all(0 <= value <= 2 for calls in seen.values() for v in calls for value in v.values())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"callback": lambda progress: True}, "callback"),
        ({"callback": lambda progress: signal.raise_signal(signal.SIGINT)}, "Ctrl-C"),
        ({"time_limit": 1e-6}, "time limit"),
        ({"max_evaluations": 20}, "evaluation limit"),
    ],
)
def test_a_run_cut_short_still_gives_an_optimal_reply(settings, cause):
    result = solve("game-stackelberg", **settings)
    assert result.stopped_by == cause
    assert result.valid
    assert result.evaluations.leader < 200


def test_an_error_in_a_followers_function_names_the_point():
    follower = Player(minimize=lambda v: 1 / (v["y"] < 0.9), variables={"y": (0, 1)})
    with pytest.raises(EvaluationError) as caught:
        solve(game(least("x", x=(0, 1)), follower))
    assert caught.value.point["y"] >= 0.9


@pytest.mark.parametrize("seed", [1, 2])
def test_the_best_of_several_lone_feasible_choices_is_found(seed):
    """The follower's least margin is zero at three temperatures, and the leader needs the first."""
    margins = ["10 - 25*t + z - 0.5*z*t", "10 - 190*t + z", "250 - 270*t + z", "260*t - z - 250"]
    follower = least("u", *(f"{margin} <= u" for margin in margins), z=(0, 300), u=(-50, 100))
    leader = least("d", "u == 0", "t - 1 <= 0.8*d", t=(1, 9), d=(0, 10))
    result = solve(game(leader, follower), seed=seed)
    assert result.valid
    assert result.leader_objective == pytest.approx(0.147682537)
