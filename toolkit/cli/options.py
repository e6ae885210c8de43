"""Flags that several subcommands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")]
Workers = Annotated[int, Option(min=1, metavar="N", help="Cores to use.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Save the result here.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Write a report here.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
TieRule = Annotated[
    str | None,
    Option(metavar="RULE", help="How a follower breaks ties: optimistic or pessimistic."),
]
