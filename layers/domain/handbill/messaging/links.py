"""The signed links in an e-mail.

A link must still work after its user is erased, so its token holds everything that it needs.
"""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from handbill.kit import public_url, signing

CLICK = "/messages/click/"
UNSUBSCRIBE = "/messages/unsubscribe/"
RESUBSCRIBE = "/messages/resubscribe/"
CONFIRM = "/messages/confirm/"
_HASH_BYTES = 32


class Click(NamedTuple):
    campaign_id: UUID
    user_id: str
    destination: str


def click_url(click: Click) -> str:
    payload = click.campaign_id.bytes + f"{click.user_id}\n{click.destination}".encode()
    return public_url.base() + CLICK + signing.sign("email-click", payload)


def read_click(token: str) -> Click | None:
    payload = signing.verify("email-click", token)
    return Click(UUID(bytes=payload[:16]), *payload[16:].decode().split("\n")) if payload else None


def unsubscribe_url(address_hash: bytes) -> str:
    return public_url.base() + UNSUBSCRIBE + signing.sign("unsubscribe", address_hash)


def read_unsubscribe(token: str) -> bytes | None:
    return signing.verify("unsubscribe", token)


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
