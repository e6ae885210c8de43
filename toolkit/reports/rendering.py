"""A page as HTML that needs no other file, no script and no network."""

from base64 import b64encode
from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template

from stackelberg.reports.drawing import as_svg
from stackelberg.reports.page import Page, Picture


def render(page: Page, *, whole_document: bool) -> str:
    html = _template().render(page=page, whole_document=whole_document)
    return html.encode(errors="replace").decode()  # a file name may hold undecodable bytes


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(embedded=_embedded, kind=lambda block: type(block).__name__)
    source, style = (
        files("stackelberg.reports").joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css")
    )
    return environment.from_string(source, globals={"style": style})


def _embedded(picture: Picture) -> str:
    """As an image rather than inline, so that the pictures' ids and styles cannot meet."""
    return "data:image/svg+xml;base64," + b64encode(as_svg(picture.draw())).decode()
