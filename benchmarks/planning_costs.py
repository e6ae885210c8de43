"""What the planner costs to run: start-up, compilation, memory, large instances, a second core."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import HERE, parser, publish, shared, table

# isort: split
import numpy as np
from planning_cases import best_cost, instance_named

import stackelberg as sb

Rows = Iterator[tuple[str, str]]
HARD = ["bipr04", "bipr05", "bipr06", "bipr09", "bipr10"]
# A child's peak memory starts at its parent's, so a small process stands between the two.
MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
)


def command(*arguments: object, **environment: str) -> tuple[str, float, float]:
    """The command's output, seconds and peak megabytes."""
    words = [sys.executable, "-c", MEASURED, sys.executable, "-m", "stackelberg"]
    began = time.perf_counter()
    finished = subprocess.run(
        [*words, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return finished.stdout, time.perf_counter() - began, int(finished.stderr.split()[-1]) / 1024


def start_up(folder: Path) -> Rows:
    bipr10, cache = shared("planning", "bipr", "bipr10.json"), str(folder / "cache")
    yield "`stackelberg --help`", f"{min(command('--help')[1] for _ in range(3)):.2f} s"
    for label, limit in (("first run, compiling", 1), ("later run", 10)):
        _, seconds, memory = command("plan", bipr10, "--time-limit", limit, NUMBA_CACHE_DIR=cache)
        yield f"bipr10, {label}", f"{seconds - limit:.1f} s over the limit, {memory:.0f} MB"


def large_instance(folder: Path) -> Rows:
    small, large = (sb.generate(retailers=size, depots=20, plants=20) for size in (500, 5000))
    large.save(folder / "large.json")
    output, seconds, memory = command("plan", folder / "large.json", "--time-limit", 60, "--json")
    first = json.loads(output)["history"][0]["seconds"]
    yield "5,000 retailers, 20 depots, 20 plants: first feasible plan", f"{first:.1f} s"
    yield "the same, whole command with a limit of 60 s", f"{seconds:.1f} s, {memory:.0f} MB"
    plans = [sb.plan(instance, iterations=500_000) for instance in (small, large)]
    costs = [f"{1e6 * plan.seconds / plan.iterations:.1f} µs" for plan in plans]
    yield "an iteration at 500 and at 5,000 retailers", " and ".join(costs)


def unused_constraints(folder: Path) -> Rows:
    """Against a copy of the package from which the code for time windows is compiled out."""
    copy = folder / "plain" / "stackelberg"
    shutil.copytree(HERE.parent / "toolkit", copy, ignore=shutil.ignore_patterns("__pycache__"))
    for source in (copy / "planning" / "search").glob("*.py"):
        source.write_text(re.sub(r"(?<![.\w])network\.timed\b", "False", source.read_text()))
    arguments = "plan", shared("planning", "bipr", "bipr10.json"), "--iterations", 300_000, "--json"
    seconds = [
        [
            json.loads(command(*arguments, PYTHONPATH=path)[0])["seconds"]
            for path in ("", str(copy.parent))
        ]
        for _ in range(12)  # one run's time swings by more than the difference
    ]
    whole, plain = np.min(seconds, axis=0)
    yield (
        "bipr10: speed lost to the code for time windows, best of 12 runs",
        f"{1 - plain / whole:.1%}",
    )


def second_core(title: str, names: list[str], seeds: int, seconds: float) -> Rows:
    for workers, limit in ((1, 2 * seconds), (2, seconds)):
        plans = [
            (sb.plan(instance_named(name), time_limit=limit, workers=workers, seed=seed), name)
            for name in names
            for seed in range(1, seeds + 1)
        ]
        gap = np.mean([(plan.leader_cost or np.nan) / best_cost(name) - 1 for plan, name in plans])
        iterations = np.mean([plan.iterations for plan, _ in plans])
        label = f"{title}, {seeds} seeds: `--workers {workers}` for {limit:g} s"
        yield label, f"mean gap {gap:.3%}, {iterations:,.0f} iterations"


def main() -> None:
    flags = parser(__doc__, seeds=3).parse_args()
    sb.plan("valley", iterations=1)
    with tempfile.TemporaryDirectory() as name:
        parts = start_up, large_instance, unused_constraints
        rows = [row for part in parts for row in part(Path(name))]
    rows += second_core("the five hardest bipr", HARD, flags.seeds, seconds=2)
    rows += second_core("X-n1001-k43", ["X-n1001-k43"], flags.seeds, seconds=5)
    publish(
        "planning-costs", f"# Planning: running costs\n\n{table(['what', 'measured'], rows)}", flags
    )


if __name__ == "__main__":
    main()
