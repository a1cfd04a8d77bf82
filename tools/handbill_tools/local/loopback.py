"""Tells this machine's own requests from those that a web page elsewhere sends to it."""

import re

from handbill_tools.local.gateway import Request

LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)


def is_foreign(request: Request) -> bool:
    """Any web page can send to loopback, directly or through a name that it points there."""
    host, origin = request.header("host"), request.header("origin")
    return not LOOPBACK_HOST.fullmatch(host) or origin not in ("", f"http://{host}")
