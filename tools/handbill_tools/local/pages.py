"""Renders the runner's own pages."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from handbill_tools.local.gateway import Request, Response

_HEADERS = (
    ("content-type", "text/html; charset=utf-8"),
    ("cache-control", "no-store"),
    # The outbox's frames inherit it, and an e-mail has inline styles and images from anywhere.
    ("content-security-policy", "default-src 'none'; style-src 'unsafe-inline'; img-src * data:"),
)
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
)


def wants_html(request: Request) -> bool:
    """Whether a browser is asking. A script gets the same facts as JSON or text."""
    return "text/html" in request.header("accept").lower()


def render(template: str, /, **values: object) -> Response:
    html = _TEMPLATES.get_template(template).render(values)
    return Response(200, list(_HEADERS), html.encode(errors="replace"))
