"""The ``stackelberg`` command. Subcommands import their work lazily, so that it starts quickly."""

from stackelberg.cli.application import main

__all__ = ["main"]
