"""The ``stackelberg`` command. Subcommands import their work lazily, so that it starts quickly."""

from stackelberg.cli.process import run

__all__ = ["main"]


def main() -> None:
    run(_load_and_run)


def _load_and_run() -> None:
    from stackelberg.cli import application

    application.main()
