"""The ``stackelberg`` command. Each subcommand has a module, which imports its work lazily."""

from stackelberg.cli.application import main

__all__ = ["main"]
