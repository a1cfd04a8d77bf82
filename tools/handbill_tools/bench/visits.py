"""Requests to a serving function, as a crowd of visitors would make them."""

import random
from collections import Counter
from collections.abc import Sequence

from handbill_tools.bench.harness import FunctionProcess, check
from handbill_tools.local.events import Event, http_event
from handbill_tools.local.inline import InlineSystem

COUNTRIES = ["SG", "KE", "DE", "BR", "IN"]
LANGUAGES = ["en", "de", "pt", "sw"]
SIGNED_IN_SHARE = 0.1
AGENTS = [
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/{}.0.0.0 Safari/537.36",
    "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/{}.0.0.0 Mobile Safari/537.36",
    "Mozilla/5.0 (iPad; CPU OS 17_5 like Mac OS X) AppleWebKit/605.1.15 CriOS/{}.0 Safari/604.1",
]


def visit(
    system: InlineSystem,
    path: str,
    chance: random.Random,
    body: bytes = b"",
    *,
    users: Sequence[str] = (),
    signed_in_share: float = SIGNED_IN_SHARE,
) -> Event:
    """A visitor who is signed in is one of `users`, or else new. Their device has their id."""
    headers = {
        "accept": "application/json",
        "accept-language": f"{chance.choice(LANGUAGES)},fr;q=0.8",
        "origin": "https://example.com",
        "referer": f"https://example.com/products/{chance.randrange(200)}",
        "user-agent": chance.choice(AGENTS).format(chance.randrange(110, 140)),
        "x-country-code": chance.choice(COUNTRIES),
        "x-device-id": chance.randbytes(8).hex(),
    }
    if chance.random() < signed_in_share:
        if users:
            headers["x-device-id"] = chance.choice(users)
        token = system.token(sub=headers["x-device-id"], role="USER")
        headers["authorization"] = f"Bearer {token}"
    address = f"198.51.100.{chance.randrange(1, 255)}"
    return http_event("POST" if body else "GET", path, headers, body, address)


def stranger(path: str, body: bytes = b"") -> Event:
    """A request from an IP address that no visitor has."""
    return http_event("POST" if body else "GET", path, body=body, source_ip="192.0.2.1")


def check_logged(process: FunctionProcess, requests: int) -> None:
    """One line for each request, and no warning of a store that failed."""
    logged = Counter(line["message"] for line in process.log_lines())
    check("the log lines", logged, {"request": requests})


def check_limited(process: FunctionProcess, request: Event, limit: int, status: int = 200) -> None:
    _, flood = process.invoke([request] * (limit + 1))
    check("the rate limit", [answer["statusCode"] for answer in flood[-2:]], [status, 429])
