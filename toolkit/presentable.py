"""What every result can do: become JSON, a report, figures, or a notebook's output."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stackelberg.models import FilePath, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presentable(Model):
    """``source`` names the input, where that was a file."""

    source: str | None = None

    def to_json(self) -> str:
        return self.model_dump_json(indent=1)

    def report(self, path: FilePath | None = None) -> str:
        """One self-contained HTML page, also written to ``path`` if that is given."""
        from stackelberg.reports import report

        return report(self, path)

    def figures(self) -> dict[str, Figure]:
        """The report's pictures, by name."""
        from stackelberg.reports import figures

        return figures(self)

    def _repr_html_(self) -> str:
        from stackelberg.reports import notebook_html

        return notebook_html(self)
