"""The runner's links and the demo's requests to paste: a page for a browser, and text for curl."""

from collections.abc import Mapping
from pathlib import Path

from handbill_tools.local import pages
from handbill_tools.local.gateway import Request, Response

PATH = "/_local/try"


def show(request: Request, url: str, data: Path, token: str, demo: Mapping[str, str]) -> Response:
    """`demo` has a text for each product, in which a paragraph of commands is indented."""
    sections = {"This runner": _about_the_runner(url, data, token), **demo}
    if pages.wants_html(request):
        answer = pages.render("try.html", sections=sections)
    else:
        text = "\n".join(f"{name}\n{'=' * len(name)}\n{body}" for name, body in sections.items())
        headers = [("content-type", "text/plain; charset=utf-8"), ("cache-control", "no-store")]
        answer = Response(200, headers, text.encode(errors="replace"))
    answer.headers.append(("vary", "accept"))
    return answer


def _about_the_runner(url: str, data: Path, token: str) -> str:
    return f"""\
The console, as an admin: {url}/_local/console/admin
The console, as an advertiser: {url}/_local/console/advertiser
Sent e-mail, pushes and texts: {url}/_local/outbox
Webhooks that arrived: {url}/_local/receiver
Every route: {url}/openapi.json
Data and logs: {data}

Paste this first, to sign your requests in as an admin:

  export TOKEN={token}
"""
