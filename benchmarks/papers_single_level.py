"""The papers' single-level engines beside the papers' own tables.

The runs on one problem are independent populations of one array, drawn from seed 1.
`check_result.py` judges each; "solved" is its verdict. Nothing here depends on the clock.
"""

import argparse
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from harness import checker, parser, run_all, table
from papers_pages import PRINTED, problem_path, publish_table

# isort: split
import numpy as np

from stackelberg.games.formats.problems import load_problem
from stackelberg.games.methods.papers.tasks import PlayerFunctions
from stackelberg.games.model.game import Game
from stackelberg.solvers import (
    DE,
    DEGL,
    IDE,
    RBGA,
    MultisectionGA,
    Outcomes,
    TwoPhaseGA,
    minimize_many,
)
from stackelberg.solvers.core.engine import Engine

NOTE = (
    "Brackets hold the paper's figure. Best, mean, median and worst are over the feasible runs, "
    "all minimised."
)
Tables = Iterator[tuple[str, str]]  # each with its title


@dataclass
class Runs:
    outcomes: Outcomes
    verdicts: list[dict[str, Any]]
    curve: np.ndarray  # the best penalised cost, by generation and run, of an RBGA

    @property
    def values(self) -> list[float]:
        return [one["leader_objective"] for one in self.verdicts if one["feasible"]]

    @property
    def optimum(self) -> float:
        return self.verdicts[0]["known_leader"]

    def count(self, verdict: str) -> str:
        return f"{sum(one[verdict] for one in self.verdicts)}/{len(self.verdicts)}"

    def figure(self, summary: Callable[[list[float]], float]) -> str:
        return f"{summary(self.values):.7g}" if self.values else "none"


def run(name: str, engine: Engine, count: int) -> Runs:
    path = problem_path(name)
    game, curve = Game(load_problem(path)), []

    def trace(search: Any) -> None:
        if isinstance(engine, RBGA):
            curve.append(engine.penalised(search.members).min(axis=1))

    task = PlayerFunctions(game.players[0], engine).task()
    outcomes = minimize_many(task, engine, populations=count, seed=1, callback=trace)
    check = checker("check_result").check
    verdicts = [check(path, game.variables(point)) for point in outcomes.points]
    return Runs(outcomes, verdicts, np.array(curve))


def each(names: list[str], engine: Engine, flags: argparse.Namespace) -> dict[str, Runs]:
    cases = [(name, engine, flags.seeds) for name in names]
    return dict(zip(names, run_all(run, cases, flags.jobs), strict=True))


def melo(flags: argparse.Namespace) -> Tables:
    rows = []
    for name, runs in each(list(PRINTED["melo"]), IDE(), flags).items():
        best, mean, worst, objectives, constraints = PRINTED["melo"][name]
        rows.append(
            [
                name,
                runs.count("solved"),
                f"{runs.figure(min)} ({best})",
                f"{runs.figure(statistics.fmean)} ({mean})",
                f"{runs.figure(max)} ({worst})",
                f"{runs.outcomes.evaluations.mean():,.0f} ({objectives:,})",
                f"{runs.outcomes.points_tried.mean():,.0f} ({constraints:,})",
            ]
        )
    header = ["problem", "solved", "best", "mean", "worst", "objective calls", "constraint calls"]
    yield "`ide` beside Melo's Table 2", table(header, rows)


def zini(flags: argparse.Namespace) -> Tables:
    yield "`two-phase-ga` beside Zini's Tables 9.13 and 10.1", _zini(TwoPhaseGA(), flags)
    title = "The same with `nudge_rate = 0.1`, which is not in the paper"
    yield title, _zini(TwoPhaseGA(nudge_rate=0.1), flags)


def _zini(engine: Engine, flags: argparse.Namespace) -> str:
    rows = []
    for name, runs in each(list(PRINTED["zini"]), engine, flags).items():
        best, earlier, *own = PRINTED["zini"][name]
        waits = runs.outcomes.first_feasible[runs.outcomes.feasible]
        wait = f"{waits.mean():.1f}" if len(waits) else "never"
        rows.append(
            [
                name,
                runs.count("feasible"),
                runs.count("solved"),
                f"{runs.figure(min)} ({best})",
                runs.figure(statistics.median),
                f"{wait} ({own[0]})" if own else wait,
                earlier,
            ]
        )
    header = ["problem", "feasible", "solved", "best", "median"]
    header += ["mean generations to feasibility", "Table 10.1 (Venkatraman and Yen)"]
    return table(header, rows)


def segundo(flags: argparse.Namespace) -> Tables:
    paper: dict[str, Any] = {"population": 60, "generations": 6000, "scale": "laplace"}
    paper["immediate"] = flags.immediate
    engines: dict[str, DE | DEGL] = {
        "4.1": DEGL(rule="count-then-size", **paper),
        "4.2": DEGL(rule="adaptive-penalty", **paper),
        "4.3": DE(rule="count-then-size", **paper),
        "4.4": DE(rule="adaptive-penalty", **paper),
    }
    header = ["problem", "solved", "best", "mean", "worst", "% within 2%", "% infeasible"]
    for number, engine in engines.items():
        printed, rows = PRINTED["segundo"][number], []
        for name, runs in each(list(printed), engine, flags).items():
            best, mean, worst, success, infeasible = printed[name]
            close = sum(abs(value / runs.optimum - 1) <= 0.02 for value in runs.values)
            rows.append(
                [
                    name,
                    runs.count("solved"),
                    f"{runs.figure(min)} ({best})",
                    f"{runs.figure(statistics.fmean)} ({mean})",
                    f"{runs.figure(max)} ({worst})",
                    f"{100 * close / flags.seeds:.0f} ({success})",
                    f"{100 - 100 * len(runs.values) / flags.seeds:.0f} ({infeasible})",
                ]
            )
        title = f"`{engine.label}` with `{engine.rule}` beside Segundo's Table {number}"
        option = f"With `immediate = {str(flags.immediate).lower()}`; the paper's is true."
        yield title, f"{table(header, rows)}\n\n{option}"


def multisection(flags: argparse.Namespace) -> Tables:
    names, rows = [f"two-equalities-{number}" for number in (1, 2, 3)], []
    names += ["g05", "g13"]  # three equalities each, which the paper leaves to future work
    for engine in (RBGA(), MultisectionGA()):
        for name, runs in each(names, engine, flags).items():
            close = runs.curve <= runs.optimum + 0.01 * abs(runs.optimum)
            wait = np.median(np.where(close.any(axis=0), close.argmax(axis=0), np.inf))
            curve = [f"{runs.curve[generation].mean():.5g}" for generation in (10, 25, 50, 100)]
            arrival = f"{wait:g}" if np.isfinite(wait) else "over 100"
            rows.append([name, engine.label, runs.count("solved"), arrival, *curve])
    header = ["problem", "method", "solved", "median generations to within 1%"]
    header += ["mean penalised best at generation 10", "25", "50", "100"]
    title = "`multisection-ga` beside `rbga`, from the same first populations"
    yield title, table(header, sorted(rows))


def main() -> None:
    papers = {paper.__name__: paper for paper in (melo, zini, segundo, multisection)}
    options = parser(__doc__, seeds=25)
    options.add_argument("--only", nargs="+", choices=papers, default=list(papers))
    options.add_argument("--immediate", action="store_true", help="for Segundo: 40 times slower")
    flags = options.parse_args()
    for name in flags.only:
        for title, text in papers[name](flags):
            publish_table(
                f"papers-{name}", NOTE, title, f"{text}\n\n{flags.seeds} runs a row.", flags
            )


if __name__ == "__main__":
    main()
