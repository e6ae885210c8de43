"""Progress on standard error, and results on standard output."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float | None, str], None]]:
    """Yield ``update(share_done, text)``. Off a terminal, nothing is drawn."""
    if not sys.stderr.isatty():
        yield lambda share_done, text: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(title), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def update(share_done: float | None, text: str) -> None:
            total = None if share_done is None else 1
            bar.update(task, total=total, completed=share_done, description=text)

        yield update


def check_outputs(*outputs: Path | None, inputs: tuple[str | Path, ...] = ()) -> None:
    """Refuse, before any work, outputs that cannot be written or would overwrite something."""
    from stackelberg.files.output import check_writable

    for output in outputs:
        if output is not None:
            check_writable(output, inputs=inputs)
            inputs = (*inputs, output)


def deliver(result: Any, *, as_json: bool, out: Path | None, report: Path | None) -> None:
    """Print and save anything that has ``summary``, ``to_json``, ``save`` and ``report``."""
    try:
        if out is not None:
            result.save(out)
    finally:
        print(result.to_json() if as_json else result.summary())
    if report is not None:
        result.report(report)
