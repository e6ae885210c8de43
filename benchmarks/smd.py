"""SMD1 to SMD6 under the default method: at three sizes, as opaque functions, and beside SciPy."""

import time
from collections import Counter
from statistics import median
from typing import Any, NamedTuple

import harness
import numpy as np
from scipy.optimize import differential_evolution

import stackelberg as sb
from stackelberg.games.formats.families import smd
from stackelberg.games.model.expressions.parser import parse_expression
from stackelberg.games.model.expressions.tape import Tape

# Median follower evaluations of BL-CMA-ES at 5+5 (He, Zhou and Chen, 2019).
PUBLISHED = (75_700, 76_700, 72_600, 76_700, 85_500, 81_200)
PUBLISHED_LEADER = 700  # roughly, on each
ACCURACY = 1e-6


class Run(NamedTuple):
    solved: bool
    error: float
    leader_evaluations: int
    follower_evaluations: int
    seconds: float
    audit_calls: tuple[int, int] | None = None  # of the leader's function, and the follower's


def hidden(player: sb.Player, names: list[str], calls: Counter[str], role: str) -> sb.Player:
    """The player with its objective as a vectorised function, of which nothing can be read."""
    tape = Tape([parse_expression(str(player.minimize))], names)

    def objective(variables: dict[str, Any]) -> Any:
        calls[role] += len(variables[names[0]])
        return tape.run([variables[name] for name in names])[0]

    return sb.Player(minimize=objective, variables=player.variables, vectorized=True)


def run(number: int, size: int, opaque: bool, seed: int) -> Run:
    problem = sb.load_problem(f"smd-{number}") if size == 5 else smd(number, size, size)
    names, calls = list(problem.variables), Counter[str]()
    if opaque:
        leader = hidden(problem.leader, names, calls, "leader")
        follower = hidden(problem.followers[0], names, calls, "follower")
        problem = sb.Problem(leader=leader, followers=[follower])
    started = time.process_time()
    result = sb.solve(problem, seed=seed)
    seconds = time.process_time() - started
    error = np.inf if result.leader_objective is None else abs(result.leader_objective)
    solved = result.valid and error <= ACCURACY
    if size == 5:
        path = harness.shared("problems", f"smd-{number}.toml")
        solved = solved and harness.checker("check_result").check(path, result.variables)["solved"]
    counts = result.evaluations
    audit = calls["leader"] - counts.leader, calls["follower"] - counts.follower
    return Run(solved, error, counts.leader, counts.follower, seconds, audit if opaque else None)


def scipy_nested(seed: int) -> Run:
    """SMD1 by differential evolution inside itself, with the follower's population vectorised."""
    boxes = [(box.lower, box.upper) for box in sb.load_problem("smd-1").variables.values()]
    counts = [0, 0]
    rng = np.random.default_rng(seed)

    def follower(y: np.ndarray, x: np.ndarray) -> np.ndarray:
        counts[1] += y.shape[1]
        coupling = (x[3:, None] - np.tan(y[3:])) ** 2
        return (x[:3] ** 2).sum() + (y[:3] ** 2).sum(axis=0) + coupling.sum(axis=0)

    def evolve(function: Any, bounds: list[tuple[float, float]], **extra: Any) -> Any:
        return differential_evolution(
            function, bounds, popsize=6, tol=0, atol=ACCURACY, polish=False, seed=rng, **extra
        )

    def leader(x: np.ndarray) -> float:
        counts[0] += 1
        reply = evolve(follower, boxes[5:], args=(x,), vectorized=True, updating="deferred")
        return float(reply.fun + (x[3:] ** 2).sum())

    started = time.process_time()
    error = abs(evolve(leader, boxes[:5]).fun)
    return Run(error <= ACCURACY, error, counts[0], counts[1], time.process_time() - started)


def cells(runs: list[Run]) -> list[str]:
    return [
        f"{sum(each.solved for each in runs)}/{len(runs)}",
        f"{median(each.error for each in runs):.0e}",
        f"{median(each.leader_evaluations for each in runs):,.0f}",
        f"{median(each.follower_evaluations for each in runs):,.0f}",
        f"{median(each.seconds for each in runs):.2f}",
    ]


def calls_row(number: int, runs: list[Run]) -> list[str]:
    """What the audit adds, and the most that any run called the functions."""
    searches = np.array([(each.leader_evaluations, each.follower_evaluations) for each in runs])
    audits = np.array([each.audit_calls for each in runs])
    totals = searches + audits
    counts = [*np.median(audits, axis=0), totals[:, 0].max(), totals.sum(axis=1).max()]
    published = PUBLISHED[number - 1] + PUBLISHED_LEADER
    return [f"SMD{number}", *(f"{count:,.0f}" for count in counts), f"about {published:,}"]


def calls_section(groups: dict[tuple[int, int, bool], list[Run]]) -> list[str]:
    rows = [calls_row(number, runs) for (number, _, opaque), runs in groups.items() if opaque]
    header = ["problem", "audit, leader", "audit, follower", "most of the leader's", "most in all"]
    text = (
        "Calls at 5+5, counted inside the functions. The audit's are medians. The most are those "
        "of the dearest seed, with its audit."
    )
    return [text, harness.table([*header, "BL-CMA-ES in all"], rows)] if rows else []


def main() -> None:
    parser = harness.parser(__doc__, seeds=10)
    parser.add_argument("--callable-seeds", type=int, default=10, help="5+5 as functions")
    parser.add_argument("--medium-seeds", type=int, default=3, help="at 10+10")
    parser.add_argument("--large-seeds", type=int, default=1, help="at 25+25")
    parser.add_argument("--scipy-seeds", type=int, default=1, help="SciPy nested in itself")
    flags = parser.parse_args()
    settings = {
        (5, False): flags.seeds,
        (5, True): flags.callable_seeds,
        (10, False): flags.medium_seeds,
        (25, False): flags.large_seeds,
    }
    cases = [
        (number, *setting, seed)
        for setting, seeds in settings.items()
        for number in range(1, 7)
        for seed in range(1, seeds + 1)
    ]
    run(1, 5, True, 0)  # so that no timed run pays for imports
    groups: dict[tuple[int, int, bool], list[Run]] = {}
    for case, each in zip(cases, harness.run_all(run, cases, flags.jobs), strict=True):
        groups.setdefault(case[:3], []).append(each)
    rows = [
        [
            f"SMD{number}",
            f"{size}+{size}",
            "functions" if opaque else "expressions",
            *cells(runs),
            f"about {PUBLISHED_LEADER}" if size == 5 else "",
            f"{PUBLISHED[number - 1]:,}" if size == 5 else "",
        ]
        for (number, size, opaque), runs in groups.items()
    ]
    sections = [
        "## SMD1 to SMD6",
        "Each run stops by itself, and is solved if it passes the audit with the leader within "
        f"{ACCURACY:g} of the optimum. Figures are medians. An exact gradient of an expression "
        "counts as one evaluation; for functions, every point of a finite difference counts. "
        "CPU seconds include the audit; evaluations do not. BL-CMA-ES's counts are published ones, "
        'for black boxes: compare them with the rows given as "functions". '
        "The default was developed on these problems.",
    ]
    seeds = [(seed,) for seed in range(1, flags.scipy_seeds + 1)]
    if seeds and (ours := groups.get((1, 5, True))):
        theirs = harness.run_all(scipy_nested, seeds, flags.jobs)
        rows.append(["SMD1", "5+5", "functions, to SciPy's DE in itself", *cells(theirs), "", ""])
        ratio = median(each.seconds for each in theirs) / median(each.seconds for each in ours)
        sections.append(
            f"With SMD1 as functions for both, the default is {ratio:.0f} times as fast as SciPy "
            "nested in itself."
        )
    header = ["problem", "size", "given as", "solved", "error", "leader evaluations"]
    header += ["follower evaluations", "CPU seconds", "BL-CMA-ES leader", "BL-CMA-ES follower"]
    sections += [harness.table(header, rows), *calls_section(groups)]
    harness.publish("smd", "\n\n".join(sections), flags)


if __name__ == "__main__":
    main()
