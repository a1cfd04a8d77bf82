"""An API Gateway event (payload 2.0), read only as far as a route needs it."""

from base64 import b64decode
from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl

from handbill.kit import rate_limit
from handbill.kit.auth import tokens
from handbill.kit.auth.access import Actor
from handbill.kit.cache import Command
from handbill.kit.errors import Problem, Unauthorized, Unavailable
from handbill.kit.http import edge
from handbill.kit.text import is_id


class Viewer:
    """Who a public request is for. A `SERVICE` token speaks for the visitor that it names."""

    def __init__(self, actor: Actor | None, headers: dict[str, str]) -> None:
        self.is_relayed_by_host = actor is not None and "SERVICE" in actor.roles
        self.user_id = actor.id if actor else None
        self.segments = actor.segments if actor else frozenset()
        if self.is_relayed_by_host:
            named = headers.get("x-user-id", "").strip()
            self.user_id = named if is_id(named) else None
            self.segments = frozenset(
                filter(None, map(str.strip, headers.get("x-user-segments", "").split(",")))
            )


class Request:
    def __init__(self, event: dict[str, Any], now: datetime) -> None:
        context = event["requestContext"]
        self._event = event
        self.id: str = context["requestId"]
        self.method: str = context["http"]["method"]
        self.ip: str = context["http"]["sourceIp"]
        self.path: str = event["rawPath"]  # An HTTP API has decoded it already.
        self.headers: dict[str, str] = event.get("headers") or {}
        self.now = now
        self.route = "unmatched"

    @property
    def raw_query(self) -> str:
        return self._event.get("rawQueryString") or ""

    def cookies(self) -> dict[str, str]:
        pairs = (cookie.partition("=") for cookie in self._event.get("cookies") or ())
        return {name: value for name, _, value in pairs}

    def query(self) -> dict[str, str]:
        """Of a parameter that is repeated, the last value counts."""
        return dict(self.query_pairs())

    def query_pairs(self) -> list[tuple[str, str]]:
        """From the raw string, since the gateway's own parse confuses repeats with commas."""
        raw = self._event.get("rawQueryString")
        return parse_qsl(raw, errors="surrogateescape") if raw else []

    def body(self, limit: int) -> bytes:
        text = self._event.get("body") or ""
        encoded = self._event.get("isBase64Encoded")
        data = b64decode(text) if encoded else text.encode(errors="surrogatepass")
        if len(data) > limit:
            message = f"The body is {len(data):,} bytes, and the limit here is {limit:,}."
            raise Problem(413, "PAYLOAD_TOO_LARGE", message, {"limit": limit})
        return data

    def actor(self) -> Actor:
        scheme, _, token = self.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthorized("Send a token in the header Authorization: Bearer <token>.")
        return tokens.verify(token.strip(), self.now)

    def viewer(self) -> Viewer:
        """On a public route a bad token is no error: the visitor is anonymous."""
        try:
            actor = self.actor() if "authorization" in self.headers else None
        except (Unauthorized, Unavailable):
            actor = None
        return Viewer(actor, self.headers)

    def rate_limit_commands(
        self, viewer: Viewer, bucket: str, limit: int, cost: int = 1
    ) -> tuple[Command, ...]:
        """The command that counts this address's request, or none if the host is relaying it."""
        if viewer.is_relayed_by_host:
            return ()
        address = edge.visitor_address(self.headers, self.ip)
        return (rate_limit.count_command(bucket, address, limit, self.now, cost=cost),)
