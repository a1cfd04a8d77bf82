"""Turns a page into HTML, in which every value is escaped, and serves what it links to."""

from collections.abc import Mapping
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from handbill.console import changes, charts, formats, navigation
from handbill.console.forms import errors, image_field
from handbill.kit import clock, host_site, money, public_url
from handbill.kit.errors import NotFound
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply

_HERE = Path(__file__).parent
_ASSETS = {
    "console.css": "text/css; charset=utf-8",
    "console.js": "text/javascript; charset=utf-8",
    "picker.js": "text/javascript; charset=utf-8",
    "images.js": "text/javascript; charset=utf-8",
    "editor.js": "text/javascript; charset=utf-8",
    "icon.svg": "image/svg+xml",
}


def html(template: str, status: int = 200, /, **values: Any) -> Reply:
    page = _environment().get_template(f"{template}.html").render(values)
    return Reply(status, page, {"content-type": "text/html; charset=utf-8"})


def see_other(path: str, *cookies: str) -> Reply:
    return Reply(303, headers={"location": path}, cookies=cookies)


def image_origins() -> str:
    sites = (urlsplit(url) for url in (public_url.base(), host_site.base()))
    plain = "".join(sorted({f" http://{site.netloc}" for site in sites if site.scheme == "http"}))
    return f"https:{plain}"


def security_headers() -> Mapping[str, str]:
    """Allow images from any https site or a chosen file, and nothing else from other origins."""
    return {
        "content-security-policy": (
            "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
            f"img-src 'self' blob: {image_origins()}; frame-src 'self'; "
            "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
        ),
        "referrer-policy": "same-origin",
        "x-frame-options": "DENY",
    }


def asset(request: Request, name: str) -> Reply:
    if name not in _ASSETS:
        raise NotFound("File")
    text, version = _read(name)
    cache_control = (
        "public, max-age=31536000, immutable" if request.raw_query == version else "no-cache"
    )
    return Reply(200, text, {"content-type": _ASSETS[name], "cache-control": cache_control})


@cache
def _read(name: str) -> tuple[str, str]:
    text = (_HERE / "static" / name).read_text("utf-8")
    return text, sha256(text.encode()).hexdigest()[:12]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= formats.FILTERS
    environment.globals |= {
        "asset": lambda name: f"/console/static/{name}?{_read(name)[1]}",
        "changes_of": changes.changes_of,
        "chart": charts.chart,
        "currency": money.currency,
        "host_site": host_site.base,
        "image_field": image_field,
        "navigation": navigation,
        "messages_by_input": errors.messages_by_input,
        "refusals": errors,
        "public_url": public_url.base,
        "zip": zip,
        "zone": clock.zone,
    }
    return environment
