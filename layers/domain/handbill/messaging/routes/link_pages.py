"""The small page that a link in an e-mail opens."""

from handbill.kit.http.routes import Media, Reply
from handbill.messaging.brand import NO_BRAND, Brand
from handbill.messaging.rendering import layouts

HTML = Media("text/html")
_HEADERS = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": (
        "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"
    ),
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


def notice(
    status: int,
    heading: str,
    text: str,
    *,
    button: str | None = None,
    action: str | None = None,
    brand: Brand = NO_BRAND,
) -> Reply:
    """The button posts to `action`, or else to the page's own address."""
    page = layouts.fill(
        "notice.html",
        heading=heading,
        text=text,
        button=button,
        action=action,
        **layouts.brand_values(brand),
    )
    if not brand.logo_url:
        return Reply(status, page, _HEADERS)
    policy = f"{_HEADERS['content-security-policy']}; img-src https: http:"
    return Reply(status, page, _HEADERS | {"content-security-policy": policy})


def broken_link() -> Reply:
    return notice(
        404, "This link does not work", "It may be incomplete. Try the one in the e-mail."
    )
