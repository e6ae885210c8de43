"""Gathers the subcommands, and turns bad input into a message and exit status 2."""

import atexit
import gc
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from stackelberg import __version__
from stackelberg.cli import check, inputs, listing, plan, solve, studies, validate
from stackelberg.common.errors import InputError

COMMANDS: dict[str, Callable[..., None]] = {
    "plan": plan.command,
    "check": check.command,
    "solve": solve.command,
    "validate": validate.command,
    "study": studies.study_command,
    "compare": studies.compare_command,
    "template": inputs.template_command,
    "convert": inputs.convert_command,
    "generate": inputs.generate_command,
    "list": listing.command,
}

application = typer.Typer(
    help="Decisions that someone else answers, with the follower's reply audited.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name, _command in COMMANDS.items():
    application.command(_name)(_command)


@application.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    if version:
        print(f"stackelberg {__version__}")
        raise typer.Exit


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):  # an accented name must not fail in an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    # Garbage collection over the many objects that numba loads would take most of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        application(prog_name="stackelberg")
    except InputError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(2)
