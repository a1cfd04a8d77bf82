"""The frame in which the console shows an e-mail.

An e-mail is made of inline styles, and a designer's may hold scripts and forms. A `srcdoc` frame
would inherit the console's policy, which allows no inline style. So the e-mail is a response of its
own, with a policy of its own. A draft is too long for an address, so it waits in Redis for the
browser to fetch it, and only the person who previewed it can.
"""

import zlib
from hashlib import sha256

from handbill.console import rendering, session
from handbill.kit import cache
from handbill.kit.auth.access import Actor
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply

PATH = "/console/previews"
KEPT_SECONDS = 300
# The sandbox allows no new window, so a click on a link does nothing.
_DEAD_LINKS = '<base target="_blank">'
_GONE = "<!doctype html><title>Preview</title><p>This preview is out of date. Preview it again.</p>"


def address_of(actor: Actor, html: str) -> str | None:
    """Keep an e-mail for its frame. There is no address while Redis is away."""
    document = (html + _DEAD_LINKS).encode(errors="replace")
    name = sha256(document).hexdigest()[:32]
    [stored] = cache.run(("SET", _key(actor, name), zlib.compress(document), "EX", KEPT_SECONDS))
    return f"{PATH}/{name}" if stored else None


def show(request: Request, name: str) -> Reply:
    [kept] = cache.run(("GET", _key(session.actor_of(request), name)))
    headers = {
        "content-type": "text/html; charset=utf-8",
        # The sandbox is in the policy too, for when the address is opened outside the frame.
        "content-security-policy": (
            "sandbox; default-src 'none'; style-src 'unsafe-inline' https:; font-src https: data:; "
            f"img-src 'self' data: {rendering.image_origins()}; "
            "form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
        ),
        "referrer-policy": "no-referrer",
        "x-frame-options": "SAMEORIGIN",
    }
    if not kept:
        return Reply(404, _GONE, headers)
    return Reply(200, zlib.decompress(kept).decode(), headers)


def _key(actor: Actor, name: str) -> str:
    return "console:preview:" + sha256(repr((actor.id, name)).encode()).hexdigest()
