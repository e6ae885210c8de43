"""Reports and figures, for every kind of result."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

from stackelberg.errors import InputError
from stackelberg.files.output import write_text
from stackelberg.models import FilePath
from stackelberg.reports.page import Page
from stackelberg.reports.rendering import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By name, so that one kind of report does not import what the others need.
_BUILDERS = {
    "Plan": "plan_page:plan_page",
    "PlanValidation": "plan_page:validation_page",
    "Result": "problem_page:result_page",
    "Validation": "problem_page:validation_page",
    "Study": "study_page:study_page",
    "Comparison": "comparison_page:comparison_page",
}


def report(result: Any, path: FilePath | None = None) -> str:
    """One self-contained HTML page, also written to ``path`` if that is given."""
    html = render(_page(result), whole_document=True)
    if path is not None:
        write_text(path, html)
    return html


def figures(result: Any) -> dict[str, Figure]:
    """The pictures of the report, by name."""
    return {picture.name: picture.draw() for picture in _page(result).pictures()}


def notebook_html(result: Any) -> str:
    """The top of the report: the verdict, the key figures and the first section."""
    try:
        page = _page(result)
    except InputError:  # a loaded plan, which cannot be drawn without its instance
        return f"<pre>{escape(result.summary())}</pre>"
    first = next(section for section in page.sections if section.blocks)
    return render(replace(page, sections=[first]), whole_document=False)


def _page(result: Any) -> Page:
    for kind in type(result).__mro__:
        if kind.__name__ in _BUILDERS:
            module, builder = _BUILDERS[kind.__name__].split(":")
            return getattr(import_module(f"{__name__}.{module}"), builder)(result)
    raise InputError(f"there is no report for a {type(result).__name__}; pass a result")
