"""``stackelberg solve``."""

import json
import sys
from typing import Annotated, Any

import typer

from stackelberg.cli.display import check_outputs, deliver, progress_bar
from stackelberg.cli.options import Json, Out, Report, Seed, TieRule, TimeLimit, Workers
from stackelberg.errors import InputError


def command(
    problem: Annotated[
        str, typer.Argument(metavar="PROBLEM", help="A TOML file, or a name from `list`.")
    ],
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="A method from `list`, if not the default.")
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option of the method. May be repeated."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    max_evaluations: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Stop after this many of the leader's evaluations."),
    ] = None,
    ties: TieRule = None,
    workers: Workers = 1,
    out: Out = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Solve a single-level, bilevel, min-max or Nash problem."""
    from stackelberg.games.job import Progress
    from stackelberg.games.solving import solve

    check_outputs(out, report, inputs=(problem,))
    rule: Any = ties
    with progress_bar("Solving") as update:

        def show(progress: Progress) -> None:
            feasible = progress.violation == 0 and progress.objective is not None
            best = f"best {progress.objective:.8g}" if feasible else "nothing feasible yet"
            count = progress.evaluations.leader + progress.evaluations.follower
            update(progress.share_done, f"{best}, {count:,} evaluations")

        result = solve(
            problem,
            method,
            options=_options(option or []),
            seed=seed,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            ties=rule,
            workers=workers,
            callback=show if sys.stderr.isatty() else None,
        )
    deliver(result, as_json=as_json, out=out, report=report)
    raise typer.Exit(0 if result.valid else 1)


def _options(assignments: list[str]) -> dict[str, Any]:
    """A value is JSON, or else text. A dotted name reaches into a nested option."""
    options: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not (name and equals):
            raise InputError(f"--option: should be NAME=VALUE, not '{assignment}'")
        *parents, last = name.strip().replace("-", "_").split(".")
        table = options
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"--option: {parent} is given both whole and in parts")
        if last in table:
            raise InputError(f"--option: {name} is given twice")
        try:
            table[last] = json.loads(text)
        except (ValueError, RecursionError):
            table[last] = text
    return options
