"""Gathers the subcommands, and turns bad input into a message and exit status 2."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from stackelberg.errors import InputError

application = typer.Typer(
    help="Decisions that someone else answers, with the follower's reply audited.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@application.callback()
def _options() -> None:
    pass


for _name in [
    "plan",
    "solve",
    "validate",
    "list",
    "generate",
    "template",
    "convert",
    "study",
    "compare",
]:
    _module = f"stackelberg.cli.{'listing' if _name == 'list' else _name}"
    if find_spec(_module):
        application.command(_name)(import_module(_module).command)


def main() -> None:
    try:
        application(prog_name="stackelberg")
    except InputError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(2)
