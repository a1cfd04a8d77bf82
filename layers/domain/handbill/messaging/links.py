"""The signed links in an e-mail.

A link must still work after its user is erased, so its token holds everything that it needs.
"""

import zlib
from datetime import datetime
from struct import Struct
from typing import NamedTuple
from uuid import UUID

import orjson

from handbill.kit import public_url, signing
from handbill.messaging.results.link_events import Click
from handbill.messaging.tables import SourceKind

CLICK = "/messages/click/"
OPEN = "/messages/open/"
UNSUBSCRIBE = "/messages/unsubscribe/"
RESUBSCRIBE = "/messages/resubscribe/"
CONFIRM = "/messages/confirm/"
_HASH_BYTES = 32
_DELIVERY_ID = Struct("!Q")
_KIND_BY_INITIAL = {kind[0]: kind for kind in SourceKind}
_RAW_DEFLATE = -10  # No header or checksum, since the token is signed, and a window of 1 KB.


class FirstReleaseClick(NamedTuple):
    campaign_id: UUID
    user_id: str
    destination: str


class Unsubscribe(NamedTuple):
    address_hash: bytes
    delivery_id: int | None


def click_url(click: Click) -> str:
    # The link mostly repeats the destination, so compressed it adds only a few bytes.
    fields = orjson.dumps([click.source_kind[0], *click[2:]])
    payload = click.source_id.bytes + zlib.compress(fields, wbits=_RAW_DEFLATE)
    return public_url.base() + CLICK + signing.sign("message-click", payload)


def read_click(token: str) -> Click | FirstReleaseClick | None:
    if payload := signing.verify("message-click", token):
        initial, *fields = orjson.loads(zlib.decompress(payload[16:], wbits=_RAW_DEFLATE))
        return Click(_KIND_BY_INITIAL[initial], UUID(bytes=payload[:16]), *fields)
    if payload := signing.verify("email-click", token):
        return FirstReleaseClick(UUID(bytes=payload[:16]), *payload[16:].decode().split("\n"))
    return None


def open_url(delivery_id: int) -> str:
    return public_url.base() + OPEN + signing.sign("message-open", _DELIVERY_ID.pack(delivery_id))


def read_open(token: str) -> int | None:
    payload = signing.verify("message-open", token)
    return _DELIVERY_ID.unpack(payload)[0] if payload else None


def unsubscribe_url(address_hash: bytes, delivery_id: int) -> str:
    payload = address_hash + _DELIVERY_ID.pack(delivery_id)
    return public_url.base() + UNSUBSCRIBE + signing.sign("message-unsubscribe", payload)


def read_unsubscribe(token: str) -> Unsubscribe | None:
    if payload := signing.verify("message-unsubscribe", token):
        return Unsubscribe(payload[:_HASH_BYTES], *_DELIVERY_ID.unpack(payload[_HASH_BYTES:]))
    # The first release's links name no delivery.
    hashed = signing.verify("unsubscribe", token)
    return Unsubscribe(hashed, None) if hashed else None


def test_unsubscribe_url() -> str:
    return public_url.base() + UNSUBSCRIBE + signing.sign("test-unsubscribe", b"test")


def is_test_unsubscribe(token: str) -> bool:
    return signing.verify("test-unsubscribe", token) is not None


def confirmation_url(address_hash: bytes, sent_at: datetime) -> str:
    payload = address_hash + sent_at.isoformat().encode()
    return public_url.base() + CONFIRM + signing.sign("resubscribe", payload)


def read_confirmation(token: str) -> tuple[bytes, datetime] | None:
    if (payload := signing.verify("resubscribe", token)) is None:
        return None
    return payload[:_HASH_BYTES], datetime.fromisoformat(payload[_HASH_BYTES:].decode())
