"""The function of `/v1/*`, which answers as Segment's clients expect."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import orjson
from typing_extensions import TypedDict

from handbill.host.connections import envelope, receiving, write_keys
from handbill.host.connections.items import ItemType, ProtocolBatch, ProtocolItem
from handbill.kit.db.work import transaction
from handbill.kit.errors import Problem
from handbill.kit.http.function import HttpFunction
from handbill.kit.http.request import Request
from handbill.kit.http.routes import ErrorBody, Reply, Route, json_reply


class ProtocolReceipt(TypedDict):
    success: bool
    skipped: int


class ProtocolRefusal(ErrorBody):
    code: str


class ProtocolFunction(HttpFunction):
    """A write key can change anybody's address, so no page is allowed to call with one."""

    def __call__(self, event: dict[str, Any], context: object) -> dict[str, Any]:
        if event.get("rawPath") == "/v1/import/":  # Segment's Java client ends this path so.
            event = event | {"rawPath": "/v1/import"}
        return super().__call__(event, context)

    def common_headers(self, request: Request) -> Mapping[str, str]:
        return {}

    def preflight(self, request: Request) -> Reply:
        return Reply(204)

    def refuse(self, request: Request, problem: Problem) -> Reply:
        """Some clients crash on an error that has no `code`."""
        reply = super().refuse(request, problem)
        body = orjson.dumps({"code": problem.code, **orjson.loads(reply.body)})
        return reply._replace(body=body.decode())


def _receive(only: ItemType | None, request: Request) -> Reply:
    document = envelope.document(request)
    key = envelope.key_in_header(request) or document.get("writeKey")
    if not key or not isinstance(key, str):
        raise _unauthorized("Send a write key as the user name of Basic auth, or as writeKey.")
    with transaction() as work:
        key_id = write_keys.use(work, key)
    if key_id is None:
        raise _unauthorized("This write key is unknown, or has been revoked.")
    sent: list[Any] = [document | {"type": only}] if only else envelope.items_of(document)
    skipped = receiving.receive(key_id, sent, document.get("sentAt"), request.now)
    return json_reply(200, ProtocolReceipt(success=True, skipped=skipped))


def _unauthorized(message: str) -> Problem:
    return Problem(401, "UNAUTHORIZED", message, headers={"www-authenticate": "Basic"})


def _route(only: ItemType | None, summary: str, name: str = "") -> Route:
    replies = {200: ProtocolReceipt, **dict.fromkeys((400, 401, 413, 503), ProtocolRefusal)}
    body = ProtocolItem if only else ProtocolBatch
    path = f"/v1/{only or name}"
    return Route("POST", path, partial(_receive, only), summary, replies=replies, body=body)


ROUTES = [
    _route(None, "Take a batch of calls from a Segment or RudderStack client.", "batch"),
    _route(None, "Take a batch, at the path that Segment's Ruby and Java clients use.", "import"),
    _route(ItemType.IDENTIFY, "Create or update a user from their traits."),
    _route(ItemType.TRACK, "Record what someone did, and any order or refund that it tells of."),
    _route(ItemType.PAGE, "Record that someone saw a page."),
    _route(ItemType.SCREEN, "Record that someone saw a screen of an app."),
    _route(ItemType.ALIAS, "Give an anonymous id's activity to a user."),
    _route(ItemType.GROUP, "Record that someone joined a group."),
]
