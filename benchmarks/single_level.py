"""The default single-level method beside SciPy's differential evolution and pymoo's ISRES.

Every answer is judged by the independent checker. With --unseen, the default method is instead
run on problems of other kinds, and judged against their known optima.
"""

import time
import warnings
from collections.abc import Callable
from statistics import mean, median
from typing import Any, NamedTuple

import harness
import numpy as np
from single_level_problems import unseen

from stackelberg.common.arrays import Floats
from stackelberg.games.formats.problems import load_problem
from stackelberg.games.model.game import Game, IndexedPlayer
from stackelberg.games.model.problem import Problem
from stackelberg.games.solving import solve

NAMES = [f"g{number:02}" for number in (*range(1, 14), 18)]
NAMES += [f"two-equalities-{number}" for number in (1, 2, 3)]
# Mean constraint evaluations ("R-avals") of the improved DE in Melo's Table 2, g01 to g13.
MELO = [
    135254,
    231588,
    137610,
    57148,
    95603,
    18225,
    201366,
    5436,
    54089,
    301270,
    16300,
    7004,
    96443,
]


class Run(NamedTuple):
    solved: bool
    evaluations: int
    seconds: float


def by_default(problem: Problem, seed: int) -> tuple[dict[str, float], int]:
    result = solve(problem, seed=seed)
    return result.variables, result.evaluations.leader


def by_scipy(problem: Problem, seed: int) -> tuple[dict[str, float], int]:
    """Its own defaults and polish, but vectorised, which is its fastest form."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    game = Game(problem)
    agent = game.players[0]
    # It asks for the constraints at every point, and for the objective only at feasible ones.
    player = agent.stated
    goal = IndexedPlayer(game, agent.place, player.model_copy(update={"constraints": ()}))
    rows = IndexedPlayer(
        game, agent.place, player.model_copy(update={"minimize": "0", "maximize": None})
    )
    band = np.where(agent.equality, agent.tolerance, 0)
    limits = np.where(agent.equality, -band, -np.inf), band
    found = differential_evolution(
        lambda points: goal.evaluate(points.T)[0],
        list(zip(game.lower, game.upper, strict=True)),
        constraints=NonlinearConstraint(lambda points: rows.evaluate(points.T)[1].T, *limits),
        vectorized=True,
        updating="deferred",
        seed=seed,
    )
    return game.variables(found.x), max(goal.evaluations, rows.evaluations)


def by_pymoo(problem: Problem, seed: int) -> tuple[dict[str, float], int]:
    """ISRES, which was published for this suite, with 10,000 evaluations a variable."""
    from pymoo.algorithms.soo.nonconvex.isres import ISRES
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    game = Game(problem)
    agent = game.players[0]

    class Wrapped(PymooProblem):
        def _evaluate(self, points: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            out["F"], residuals = agent.evaluate(points)
            out["G"] = np.where(agent.equality, np.abs(residuals) - agent.tolerance, residuals)

    size = len(game.names)
    wrapped = Wrapped(n_var=size, n_ieq_constr=len(agent.senses), xl=game.lower, xu=game.upper)
    budget = "n_eval", 10_000 * size
    found = minimize(wrapped, ISRES(), budget, seed=seed, return_least_infeasible=True)
    return game.variables(found.X), agent.evaluations


SOLVERS: dict[str, Callable[[Problem, int], tuple[dict[str, float], int]]] = {
    "default": by_default,
    "SciPy": by_scipy,
    "pymoo": by_pymoo,
}


def run(solver: str, name: str, seed: int) -> Run:
    path = harness.shared("problems", f"{name}.toml")
    problem, judge = load_problem(path), harness.checker("check_result")
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        variables, evaluations = SOLVERS[solver](problem, seed)
    seconds = time.process_time() - started
    return Run(judge.check(path, variables)["solved"], evaluations, seconds)


def run_unseen(problem: Problem, seed: int) -> Run:
    assert problem.known and problem.known.leader is not None
    result, optimum = solve(problem, seed=seed), problem.known.leader
    gap = np.inf if result.leader_objective is None else result.leader_objective - optimum
    solved = result.valid and gap <= 1e-4 * max(1, abs(optimum))
    return Run(solved, result.evaluations.leader, result.seconds)


def share(runs: list[Run]) -> str:
    return f"{sum(one.solved for one in runs)}/{len(runs)}"


def counts(runs: list[Run]) -> list[str]:
    evaluations = [one.evaluations for one in runs]
    return [f"{median(evaluations):,.0f}", f"{max(evaluations):,}"]


def beside_peers(names: list[str], seeds: int, peer_seeds: int, jobs: int) -> str:
    solvers = list(SOLVERS) if peer_seeds else ["default"]
    for solver in solvers:
        run(solver, "g08", 0)  # so that no timed run pays for imports
    solve("g02", max_evaluations=1)  # or for compiling
    cases = [
        (solver, name, seed)
        for solver in solvers
        for name in names
        for seed in range(1, 1 + (seeds if solver == "default" else peer_seeds))
    ]
    runs: dict[tuple[str, str], list[Run]] = {}
    for (solver, name, _), outcome in zip(cases, harness.run_all(run, cases, jobs), strict=True):
        runs.setdefault((solver, name), []).append(outcome)

    figures = ("solved", "evaluations", "CPU s")
    header = ["problem", *(f"{solver} {figure}" for solver in solvers for figure in figures)]
    published = {name: f"{count:,}" for name, count in zip(NAMES, MELO, strict=False)}
    rows = []
    for name in names:
        rows.append([name])
        for own in (runs[solver, name] for solver in solvers):
            rows[-1] += [share(own), counts(own)[0], f"{median(one.seconds for one in own):.2f}"]
        rows[-1] += [counts(runs["default", name])[1], published.get(name, "")]
    header += ["the default's most evaluations", "Melo's R-avals"]
    times = {
        solver: sum(mean(one.seconds for one in runs[solver, name]) for name in names)
        for solver in solvers
    }
    totals = [
        [
            solver,
            share([one for name in names for one in runs[solver, name]]),
            f"{times[solver]:.1f}",
            f"{times['default'] / times[solver]:.2f}",
        ]
        for solver in solvers
    ]
    total_header = [
        "method",
        "solved",
        "CPU seconds for one run of each",
        "the default's share of that",
    ]
    settings = (
        "Figures are medians, on problems that the default was developed on. Its times include "
        "its audit, and it counts an exact gradient as one evaluation, where the peers see only "
        "values. SciPy runs `differential_evolution` with its defaults, vectorised, and calls the "
        "objective and the constraints apart; its count is of the one called more. pymoo runs "
        "ISRES with 10,000 evaluations a variable."
    )
    return f"{harness.table(header, rows)}\n\n{harness.table(total_header, totals)}\n\n{settings}"


def on_unseen(names: list[str] | None, seeds: int, jobs: int) -> str:
    problems = {name: one for name, one in unseen().items() if not names or name in names}
    cases = [(problem, seed) for problem in problems.values() for seed in range(1, seeds + 1)]
    runs = harness.run_all(run_unseen, cases, jobs)
    rows = []
    for index, (name, problem) in enumerate(problems.items()):
        own = runs[index * seeds : (index + 1) * seeds]
        rows.append([name, len(problem.variables), share(own), *counts(own)])
    return harness.table(["problem", "variables", "solved", "median evaluations", "most"], rows)


def main() -> None:
    parser = harness.parser(__doc__, seeds=25)
    parser.add_argument("--peer-seeds", type=int, default=5, help="seeds for SciPy and pymoo")
    parser.add_argument("--problems", nargs="+", help="only these")
    parser.add_argument("--unseen", action="store_true", help="run the other kinds of problem")
    flags = parser.parse_args()
    if flags.unseen:
        text = on_unseen(flags.problems, flags.seeds, flags.jobs)
    else:
        text = beside_peers(flags.problems or NAMES, flags.seeds, flags.peer_seeds, flags.jobs)
    harness.publish("single-level" + "-unseen" * flags.unseen, text, flags)


if __name__ == "__main__":
    main()
