"""The ``stackelberg`` command. Subcommands import their work lazily, so that it starts quickly."""

from stackelberg.cli.process import main

__all__ = ["main"]
